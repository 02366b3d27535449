package fuzz

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/codec/crc64"
	"github.com/rdbzl/rdbzl/internal/codec/lzf"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// plainLZF decodes one byte at a time.
func plainLZF(src []byte) (out []byte, ok bool) {
	for len(src) > 0 {
		control := int(src[0])
		src = src[1:]
		if control < 32 {
			if len(src) <= control {
				return out, false
			}
			out, src = append(out, src[:control+1]...), src[control+1:]
			continue
		}
		length := control>>5 + 2
		if length == 9 && len(src) > 0 {
			length, src = length+int(src[0]), src[1:]
		}
		if len(src) == 0 || control&31<<8+int(src[0]) >= len(out) {
			return out, false
		}
		for distance := control&31<<8 + int(src[0]) + 1; length > 0; length-- {
			out = append(out, out[len(out)-distance])
		}
		src = src[1:]
	}
	return out, true
}

func FuzzLZF(f *testing.F) {
	var compressor lzf.Compressor
	for _, plain := range []string{"", "a", strings.Repeat("a", 700), strings.Repeat(`{"id":12,"state":"paid"},`, 30), strings.Repeat("0123456789abcdefghij", 9)} {
		compressed, _ := compressor.Append(nil, []byte(plain), math.MaxInt32)
		f.Add(compressed, int8(0), uint8(64))
		f.Add([]byte(plain), int8(-1), uint8(0))
	}
	f.Fuzz(func(t *testing.T, data []byte, sizeError int8, spare uint8) {
		src := slices.Clip(append(bytes.Clone(data), bytes.Repeat([]byte{spare}, int(spare))...))[:len(data)]
		want, valid := plainLZF(src)
		size := max(len(want)+int(sizeError), 0)
		valid = valid && size == len(want)
		fast, fastOK := lzf.Decompress(nil, src, size)
		portable, portableOK := lzf.DecompressPortable(nil, src, size)
		if fastOK != valid || portableOK != valid || lzf.Valid(src, size) != valid || lzf.ValidPortable(src, size) != valid {
			t.Fatalf("not all say that valid is %t", valid)
		}
		if valid && (!bytes.Equal(fast, want) || !bytes.Equal(portable, want)) {
			t.Fatalf("want %q, fast %q, portable %q", want, fast, portable)
		}
		compressed, fits := compressor.Append(nil, want, len(want)-int(spare%8))
		if back, ok := plainLZF(compressed); fits && (!ok || !bytes.Equal(back, want) || len(compressed) > len(want)-int(spare%8)) {
			t.Fatalf("%q was compressed to %q", want, compressed)
		}
	})
}

func FuzzCRC64(f *testing.F) {
	f.Add([]byte("123456789"), uint16(0), uint8(1))
	f.Add([]byte(strings.Repeat("abcdefg", 40)), uint16(77), uint8(30))
	f.Fuzz(func(t *testing.T, data []byte, cut uint16, times uint8) {
		data = bytes.Repeat(data[:min(len(data), 512)], int(times))
		head, tail := data[:int(cut)%(len(data)+1)], data[int(cut)%(len(data)+1):]
		want := rdbbytes.Checksum(data)
		if fast, portable := crc64.Update(crc64.Update(0, head), tail), crc64.UpdatePortable(crc64.UpdatePortable(0, head), tail); fast != want || portable != want {
			t.Fatalf("want %x, fast %x, portable %x", want, fast, portable)
		}
	})
}

func FuzzText(f *testing.F) {
	for _, s := range []string{"", `a"b\c"""""""""""""""""\\\\`, "base64:AAAA", "größe\u009b\x7f\n", "\xff", "12345.625", "-.5", "1e400"} {
		f.Add([]byte(s), 12345.625, int64(-99999999))
	}
	f.Fuzz(func(t *testing.T, data []byte, number float64, integer int64) {
		var got string
		testenv.Check(t, json.Unmarshal(escape.AppendJSON(nil, data), &got))
		if back, err := escape.Decode([]byte(got)); got != testenv.Text(string(data)) || err != nil || !bytes.Equal(back, data) {
			t.Fatalf("%q came back as %q (%v)", data, got, err)
		}
		if got := string(escape.AppendInt(nil, integer)); got != strconv.FormatInt(integer, 10) {
			t.Fatalf("%d is printed as %s", integer, got)
		}
		if want, err := strconv.ParseFloat(string(data), 64); err == nil && !math.IsNaN(want) && !bytes.ContainsRune(data, '_') && len(data) < 255 {
			if got, used := score.Parse(data); math.Float64bits(got) != math.Float64bits(want) || used != len(data) {
				t.Fatalf("%q is read as %v", data, got)
			}
		}
		for _, number := range []float64{number, float64(integer) / 1000} {
			printed := string(score.Append(nil, number))
			back, _ := strconv.ParseFloat(printed, 64)
			if !math.IsNaN(number) && (math.Float64bits(back) != math.Float64bits(number) || len(printed) > len(strconv.FormatFloat(number, 'f', -1, 64)) && !strings.Contains(printed, "e")) {
				t.Fatalf("%v is printed as %s", number, printed)
			}
		}
	})
}
