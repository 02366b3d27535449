package escape

import (
	"bytes"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestBothEscapersStayInBoundsAndAgree(t *testing.T) {
	const pattern = `{"id":"a\b"} """""""""\\\\\\\\\ plain text that needs nothing~`
	guarded := testenv.BeforeGuard(t, make([]byte, len(pattern)))
	room := testenv.BeforeGuard(t, make([]byte, 2*len(pattern)+escapeSlack))
	for size := range len(pattern) {
		for _, odd := range []byte{'x', 0, 0x1F, 0x7F, 0x80, 0xFF} {
			for at := range size {
				for _, src := range [][]byte{guarded[len(guarded)-size:], make([]byte, size)} {
					copy(src, pattern)
					src[at] = odd
					fast, portable := room[len(room)-2*size-escapeSlack:], make([]byte, 2*size+escapeSlack)
					read, written := escapePrintable(fast, src)
					wantRead, wantWritten := escapePrintablePortable(portable, src[:read])
					if read != wantRead || !bytes.Equal(fast[:written], portable[:wantWritten]) {
						t.Fatalf("%q: fast gives %q, portable %q", src, fast[:written], portable[:wantWritten])
					}
				}
			}
		}
	}
}

func TestTextStaysText(t *testing.T) {
	for _, c := range []struct{ raw, json, csv, display string }{
		{"plain", `"plain"`, "plain", "plain"},
		{"", `""`, "", `""`},
		{`a,"b"`, `"a,\"b\""`, `"a,""b"""`, `a,"b"`},
		{"=1+1", `"=1+1"`, "'=1+1", "=1+1"},
		{"'x", `"'x"`, "''x", "'x"},
		{"\rx", `"\rx"`, "\"'\rx\"", `"\rx"`},
		{"\x1b[2J\u009b\x7f", `"\u001b[2J\u009b\u007f"`, "\x1b[2J\u009b\x7f", `"\x1b[2J\u009b\x7f"`},
		{"größe ©", `"größe ©"`, "größe ©", "größe ©"},
		{"\xff\x00", `"base64:/wA="`, "base64:/wA=", `"\xff\x00"`},
		{"base64:", `"base64:YmFzZTY0Og=="`, "base64:YmFzZTY0Og==", "base64:"},
	} {
		raw := []byte(c.raw)
		if json, csv, display := string(AppendJSON(nil, raw)), string(AppendCSV(nil, raw)), Display(raw); json != c.json || csv != c.csv || display != c.display {
			t.Errorf("%q gives %s, %q and %s", c.raw, json, csv, display)
		}
	}
	if got := Defuse("a\x1b[2J\u009b\xff\rb\r\nö\n"); got != `a\x1b[2J\u009b\xff\rb`+"\r\nö\n" {
		t.Errorf("got %q", got)
	}
}

func BenchmarkEscape(b *testing.B) {
	src := []byte(strings.Repeat(`{"id":123456,"state":"shipped","ref":"0a1b2c3d"},`, 16))
	dst := make([]byte, 2*len(src)+escapeSlack)
	for name, escape := range map[string]func(dst, src []byte) (int, int){"fast": escapePrintable, "portable": escapePrintablePortable} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(src)))
			for b.Loop() {
				escape(dst, src)
			}
		})
	}
}
