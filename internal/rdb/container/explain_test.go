package container_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// explained returns what becomes of a fault in file.
func explained(file string) *format.Error {
	stream, err := container.Options{MaxWindow: window}.Open(iotest.OneByteReader(strings.NewReader(file)))
	if err != nil {
		return rdberr.As(err)
	}
	defer stream.Close()
	_, _ = io.Copy(io.Discard, stream) // a wrapper may be damaged
	fault := rdberr.At(format.ErrUnsupported, 7, "original")
	stream.Explain(fault)
	return fault
}

func TestAFaultIsExplained(t *testing.T) {
	const (
		redis  = "REDIS0010\xfa\x09redis-ver\x067.0.15\xfa\x0aredis-bits\xc0\x40\xff"
		valkey = "VALKEY080\xfa\x0avalkey-ver\x059.1.0\xff"
		old    = "REDIS0006\xfe\x00\x00\x0aten bytes!\x01v\xff"
		lost   = "cannot be restored"
		mend   = "rdbzl salvage"
	)
	crlf := strings.NewReplacer("\n", "\r\n").Replace
	replaced := func(file, with string) string { return strings.ReplaceAll(string([]rune(file)), "\uFFFD", with) }
	gzip := func(file string) string { return string(compress(t, "gzip", []byte(file), 1, 100)) }
	zstd := string(compress(t, "zstd", []byte(redis), 1, 100))
	for name, c := range map[string]struct {
		file string
		says []string
	}{
		"CRLF":                             {crlf(redis), []string{"LF to CRLF,", mend}},
		"CRLF in Valkey's file":            {crlf(valkey), []string{"LF to CRLF,", mend}},
		"CRLF twice":                       {crlf(crlf(redis)), []string{"2 times over"}},
		"CRLF with no aux field":           {crlf(old), []string{"original", "perhaps", "LF to CRLF"}},
		"CRLF in an AOF":                   {crlf("*1\r\n$5\r\nMULTI\r\n"), []string{"LF to CRLF,"}},
		"CRLF inside gzip":                 {gzip(crlf(redis)), []string{"LF to CRLF,"}},
		"text":                             {"\n{\"level\":\"info\"} REDIS0009 is old\n" + valkey, []string{`there is text before the snapshot ("{\"level\"`, mend}},
		"text that starts alike":           {"REDISCLI_AUTH is set\n" + redis, []string{"there is text before"}},
		"long text":                        {strings.Repeat("progress 1%\r", 1000) + old, []string{"there is text before"}},
		"text before zstd":                 {"-- sending\n" + zstd, []string{"there is text before"}},
		"text and CRLF":                    {crlf("copying\n" + redis), []string{`("copying")`, "LF to CRLF,"}},
		"text, and CRLF with no aux field": {"copying\n" + crlf(old), []string{`("copying")`, "perhaps its line endings"}},
		"a byte-order mark":                {"\uFEFF" + redis, []string{"byte-order mark", mend}},
		"U+FFFD":                           {replaced(redis, "\uFFFD"), []string{"U+FFFD", lost}},
		"U+FFFD, text and CRLF":            {crlf(replaced("x\n"+valkey, "\uFFFD")), []string{"U+FFFD", "text before", "LF to CRLF,", lost}},
		"U+FFFD in gzip data":              {replaced(gzip(redis), "\uFFFD"), []string{"U+FFFD", lost}},
		"U+FFFD in zstd data":              {replaced(zstd, "\uFFFD"), []string{"U+FFFD", lost}},
		"question marks":                   {replaced(old, "?"), []string{"question mark", lost}},
		"dropped bytes":                    {replaced(redis, ""), []string{"dropped or changed", lost}},
		"Latin-1":                          {"REDIS0010ú\x09redis-ver\u0080", []string{"Latin-1 to UTF-8", mend}},
		"Windows-1252":                     {"REDIS0010ú\x09redis-ver€", []string{"Windows-1252", mend}},
		"UTF-16 from the console":          {"\xff\xfeR\x00E\x00D\x00I\x00S\x000\x000\x001\x000\x00\xb7\x00\x09\x00", []string{"code page 437 to UTF-16", "PowerShell"}},
		"UTF-16 with replacements":         {"\xfe\xff\x00R\x00E\x00D\x00I\x00S\x000\x000\x001\x000\xff\xfd\x00\x09", []string{"UTF-16", "U+FFFD", lost}},
	} {
		fault := explained(c.file)
		for _, want := range c.says {
			if !strings.Contains(fault.Reason, want) {
				t.Errorf("%s does not say %q: %v", name, want, fault)
			}
		}
		if isCertain := c.says[0] != "original"; container.IsExplained(fault) != isCertain || errors.Is(fault, format.ErrCorrupt) != isCertain {
			t.Errorf("%s: %v", name, fault)
		}
	}
	for name, file := range map[string]string{
		"sound": redis, "cut": redis[:10], "old": old, "text only": "REDIS0006\x00\x01a\x05café", "gzip": gzip(redis),
		"CRLF in a value": redis + "a\r\nb", "framing": fmt.Sprintf("$%d\r\n%s", len(redis), redis), "zeros": "\x00\x00" + redis,
		"a snapshot in an AOF": "*1\r\n$9\r\n" + redis, "a message": "cannot load REDIS0011\n", "one damaged byte": strings.Replace(redis, "\xfa", "?", 1),
	} {
		if fault := explained(file); fault.Reason != "original" {
			t.Errorf("%s: %v", name, fault)
		}
	}
}

// iconv is the judge of the code pages.
func TestNarrowUndoesAConversionToUnicode(t *testing.T) {
	all := []byte("REDIS0010\xfa\xfe")
	for b := range 256 {
		all = append(all, byte(b))
	}
	for _, from := range []string{"LATIN1", "CP1252", "CP437", "CP850"} {
		file := all
		if from == "CP1252" { // iconv refuses the five bytes that it leaves undefined
			file = slices.DeleteFunc(bytes.Clone(all), func(b byte) bool { return strings.IndexByte("\x81\x8d\x8f\x90\x9d", b) >= 0 })
		}
		for _, to := range []string{"UTF-8", "UTF-16LE", "UTF-16BE"} {
			converted := testenv.Filtered(t, file, "iconv -f "+from+" -t "+to)
			var back bytes.Buffer
			testenv.Check(t, container.Examine(converted).Narrow(&back, bytes.NewReader(converted)))
			if !bytes.Equal(back.Bytes(), file) {
				t.Errorf("%s to %s comes back as %q", from, to, back.Bytes())
			}
		}
	}
}

func TestOtherFormatsAreIdentified(t *testing.T) {
	for start, want := range map[string]string{
		strings.Repeat("\x00", 257) + "ustar": "tar archive", "PK\x03\x04": "zip", "BZh9": "bzip2", "UkVESVMwMDEw": "base64 -d", "*2\r\n": "plain AOF",
		"\uFEFF {": "JSON", "<html>": "HTML", "-NOAUTH x\r\n": `"-NOAUTH x"`, strings.Repeat("\x00", 600) + "x": "zero bytes", "hello": "text", "\x80\x01": "80 01",
	} {
		if got := container.Identify([]byte(start)); !strings.Contains(got, want) {
			t.Errorf("%.20q: %s", start, got)
		}
	}
}
