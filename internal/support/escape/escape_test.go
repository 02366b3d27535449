package escape

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/words"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestEachEscaperStaysInBoundsAndAgrees(t *testing.T) { testenv.WithEachWidth(t, compareEscapers) }

func compareEscapers(t *testing.T) {
	const pattern = `{"id":"a\b"} """""""""\\\\\\\\\ plain text that needs nothing at all~""""""""""""""""""""""""""""""""`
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
					if read != wantRead || read > at && odd != 'x' || words.Wide && odd == 'x' && read != size || !bytes.Equal(fast[:written], portable[:wantWritten]) {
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
	with := func(escape func(dst, src []byte) (int, int)) func(*testing.B) {
		return func(b *testing.B) {
			b.SetBytes(int64(len(src)))
			for b.Loop() {
				escape(dst, src)
			}
		}
	}
	b.Run("portable", with(escapePrintablePortable))
	testenv.WithEachWidth(b, with(escapePrintable))
}

// The standard library judges, with each byte at each place of each length that
// the word and block loops treat apart.
func TestJSONReadsBackForEachByteAtEachPlace(t *testing.T) {
	for _, pattern := range []string{"abcdefghijklmnopqrs", `"\"a""\\b"c"d\e"f"g`} {
		for size := 1; size <= len(pattern); size++ {
			for at := range size {
				for _, c := range []byte("\x00\n\x1f !\"#[\\]~\x7f\x80\xc2\xff") {
					raw := []byte(pattern[:size])
					raw[at] = c
					var text string
					testenv.Check(t, json.Unmarshal(AppendJSON([]byte(" "), raw), &text))
					if want := testenv.Text(string(raw)); text != want {
						t.Fatalf("%q reads back as %q", want, text)
					}
					dst := make([]byte, 2*size+escapeSlack)
					read, written := escapePrintablePortable(dst, raw)
					if want := AppendEscaped(nil, raw[:read]); !bytes.Equal(dst[:written], want) || c >= ' ' && c <= '~' != (read == size) {
						t.Fatalf("of %q, the portable escaper takes %d bytes and gives %q", raw, read, dst[:written])
					}
				}
			}
		}
	}
}

func TestNumbersAreThoseOfStrconv(t *testing.T) {
	numbers := []int64{math.MinInt64, math.MaxInt64, 1234567890123456}
	for power := int64(1); power <= 1e18 && power > 0; power *= 10 {
		numbers = append(numbers, power-1, power, power+1, -power, 9*power)
	}
	for _, n := range numbers {
		if got := string(AppendInt([]byte("x"), n)); got != "x"+strconv.FormatInt(n, 10) {
			t.Errorf("%d gives %s", n, got)
		}
		if got := string(AppendUint(nil, uint64(n))); got != strconv.FormatUint(uint64(n), 10) {
			t.Errorf("%d gives %s", uint64(n), got)
		}
	}
}

func TestDecodeTakesOnlyExactBase64(t *testing.T) {
	for text, want := range map[string]string{"plain": "plain", "base64": "base64", "base64:": "", "base64:/wA=": "\xff\x00"} {
		if got, err := Decode([]byte(text)); err != nil || string(got) != want {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
	for _, text := range []string{"base64:/wA", "base64:/wB=", "base64:_wA=", "base64:%"} {
		if got, err := Decode([]byte(text)); err == nil {
			t.Errorf("%q gives %q", text, got)
		}
	}
}

func TestToUTF8(t *testing.T) {
	for _, c := range []struct{ raw, want, failure string }{
		{raw: "", want: ""},
		{raw: "{}", want: "{}"},
		{raw: "\xef\xbb\xbf{}", want: "{}"},
		{raw: "\xff\xfe{\x00\x3d\xd8\x11\xdd", want: "{🔑"},
		{raw: "\xfe\xff\x00{\x00\xf6", want: "{ö"},
		{raw: "{\x00}\x00", want: "{}"},
		{raw: "\x00{\x00}", want: "{}"},
		{raw: "{\x00\x3d\xd8}\x00", failure: "half a character"},
		{raw: "{\x00}", failure: "half a character"},
		{raw: "\xff\xfe\x00\x00{\x00\x00\x00", failure: "UTF-32"},
		{raw: "REDIS0011", failure: "a snapshot"},
		{raw: "VALKEY080", failure: "a snapshot"},
		{raw: "REDIRECT", want: "REDIRECT"},
	} {
		var got []byte
		r, err := ToUTF8(strings.NewReader(c.raw))
		if err == nil {
			got, err = io.ReadAll(r)
		}
		if (err != nil) != (c.failure != "") || err != nil && !strings.Contains(err.Error(), c.failure) || err == nil && string(got) != c.want {
			t.Errorf("%q gives %q, %v", c.raw, got, err)
		}
	}
}

func TestAppendJSONValues(t *testing.T) {
	values := []format.Value{
		format.Text("a"), format.Int(0), format.Int(99999999), format.Int(100000000), format.Int(math.MinInt64),
		format.Text(""), format.Text("base64:"), format.Text("\"\xff"), format.Text("\"é\n"),
	}
	const want = `x,"a":"0","99999999":"100000000","-9223372036854775808":"","base64:YmFzZTY0Og==":"base64:Iv8=","\"é\n"`
	if got := string(AppendJSONValues([]byte("x"), values, [2]byte{',', ':'})); got != want {
		t.Errorf("got %s", got)
	}
}

func TestAShortValueIsJudgedByItsOwnBytesAlone(t *testing.T) {
	for _, pattern := range []string{"abcdefghijklmnopqrs", "base64:abcdefghijkl"} {
		for size := range len(pattern) {
			for at := range len(pattern) {
				for _, c := range []byte("\x00\x1f \"\\~\x7f\x80\xff") {
					raw := []byte(pattern)
					raw[at] = c
					var got []string
					testenv.Check(t, json.Unmarshal(append(AppendJSONValues(nil, []format.Value{format.Bytes(raw[:size])}, [2]byte{'['}), ']'), &got))
					if want := testenv.Text(string(raw[:size])); got[0] != want {
						t.Fatalf("%q reads back as %q", want, got[0])
					}
				}
			}
		}
	}
}
