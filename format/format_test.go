package format_test

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
)

func TestOneByteMeansAnotherThingInEachDialect(t *testing.T) {
	dragonfly := format.Version{Dialect: format.Dragonfly, Number: 9}
	for _, c := range []struct {
		version format.Version
		code    byte
		want    string
	}{
		{format.RDB(11), 20, "set-listpack"}, {format.RDB(80), 20, "set-listpack"}, {dragonfly, 20, "dragonfly-old-json"},
		{format.RDB(12), 22, "hash-expiry-rc"}, {format.RDB(80), 22, "valkey-hash-expiry"}, {dragonfly, 22, ""},
		{format.RDB(12), 24, "hash-expiry"}, {format.RDB(80), 24, ""}, {format.RDB(82), 24, "set with member expiry"},
		{format.RDB(15), 30, "hash-template-listpack-ref"}, {format.RDB(9), 30, ""}, {dragonfly, 30, "dragonfly-json"},
		{format.RDB(15), 33, "GCRA rate limiter"}, {format.RDB(16), 33, "bitmap"}, {dragonfly, 33, "dragonfly-bloom"},
		{format.RDB(13), 243, "key-metadata"}, {format.RDB(80), 243, "slot-import"}, {format.RDB(12), 243, ""},
	} {
		got, _ := c.version.Unreadable(c.code)
		if encoding, ok := c.version.Encoding(c.code); ok {
			got = encoding.String()
		} else if op, ok := c.version.Opcode(c.code); ok {
			got = op.String()
		}
		if got != c.want {
			t.Errorf("%d in %s is %q, not %q", c.code, c.version, got, c.want)
		}
	}
}

func TestParseTarget(t *testing.T) {
	for name, want := range map[string]int{
		"redis-2.8": 6, "redis-3.2": 7, "redis-4.0": 8, "redis-5.0": 9, "redis-6.2.16": 9, "redis-7.0": 10, "redis-7.2": 11, "redis-7.4": 12,
		"redis-8.4": 12, "redis-8.6": 13, "redis-8.8": 14, "redis-8.10": 15, "Valkey-8.1": 11, "valkey-9.0": 80, "6": 6, "80": 80,
		"redis-7": 10, "redis-8": 12, "valkey-8": 11, "valkey-9": 80, "valkey-9.2": 81, "81": 81, "redis-9": 0, "redis": 0,
		"5": 0, "16": 0, "82": 0, "redis-8.1": 0, "redis-77": 0, "redis-6.20": 0, "": 0,
	} {
		if got, err := format.ParseTarget(name); got.Version.Number != want || (err == nil) != (want != 0) {
			t.Errorf("%q gives %v (%v)", name, got, err)
		}
	}
}

func TestValueIsAnIntegerOnlyIfItPrintsBack(t *testing.T) {
	for text, want := range map[string]bool{
		"0": true, "-1": true, "9223372036854775807": true, "-9223372036854775808": true, "9223372036854775808": false,
		"-9223372036854775809": false, "99999999999999999999": false, "": false, "-": false, "-0": false, "00": false, "+1": false, "1 0": false,
	} {
		n, got := format.Text(text).Int()
		if number := format.Int(n); got != want || got != number.Equal(format.Text(text)) || got && (number.String() != text || number.Len() != len(text)) {
			t.Errorf("%q gives %d, %t", text, n, got)
		}
	}
	if format.Bytes([]byte{}).IsInt() || !format.Int(0).Clone().IsInt() {
		t.Error("the empty string and the integer 0 are mixed up")
	}
}

func TestErrorIsSafeToPrint(t *testing.T) {
	err := &format.Error{Class: format.ErrTruncated, Reason: "why", Offset: 7, DB: 2, Key: []byte("\x1b[2J" + strings.Repeat("k", 999)), HasKey: true}
	if text := err.Error(); !strings.HasPrefix(text, `truncated data at byte 7 (db 2, key "\x1b[2Jkk`) || len(text) > 200 || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Fatal(text)
	}
}
