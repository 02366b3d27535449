package listpack_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/listpack"
)

func build(dst []byte, values []format.Value) []byte {
	var b listpack.Builder
	b.Reset(dst)
	for _, v := range values {
		b.Append(v)
	}
	blob, _ := b.Finish()
	return blob
}

func walk(blob []byte) (size int) {
	for it := listpack.Iterate(blob); it.Next(); {
		if v := it.Value(); !v.IsInt() {
			size += v.Len()
		}
	}
	return size
}

func TestValidateGivesTheOffset(t *testing.T) {
	for name, c := range map[string]struct {
		blob   string
		offset int64
	}{
		"too short":   {"06000000 0000", 0},
		"size":        {"0e000000 0200 0201 82686903 ff", 0},
		"count":       {"0d000000 0300 0201 82686903 ff", 4},
		"low count":   {"0d000000 0100 0201 82686903 ff", 4},
		"back-length": {"0d000000 0200 0202 82686903 ff", 7},
		"encoding":    {"0d000000 0200 0201 f5686903 ff", 8},
		"overrun":     {"0d000000 0200 0201 83686903 ff", 8},
		"huge string": {"0d000000 0100 f0ffffffff01 ff", 6},
		"early end":   {"0d000000 0100 0201 ff686903 ff", 8},
		"terminator":  {"0d000000 0200 0201 82686903 00", 12},
	} {
		blob, err := hex.DecodeString(strings.ReplaceAll(c.blob, " ", ""))
		testenv.Check(t, err)
		_, err = listpack.Validate(blob)
		if !errors.Is(err, format.ErrCorrupt) || rdberr.As(err).Offset != c.offset {
			t.Errorf("%s: %v", name, err)
		}
		it := listpack.Iterate(blob)
		for it.Next() {
		}
		if fmt.Sprint(it.Err()) != fmt.Sprint(err) {
			t.Errorf("%s: the walk gives %v", name, it.Err())
		}
	}
}

func TestShortBackLengthIsOnlyForItsVariant(t *testing.T) {
	for _, size := range []int{16378, 2097146} {
		usual := build(nil, []format.Value{format.Text(strings.Repeat("x", size)), format.Int(7)})
		short := bytes.Replace(usual, []byte("x\x00\xff"), []byte("x\x7f"), 1)
		copy(short, rdbbytes.U32(len(short)))
		if _, err := listpack.Validate(short); err == nil || len(short) != len(usual)-1 {
			t.Fatal("the standard variant takes the short form")
		}
		b := listpack.Builder{Variant: listpack.ShortBackLengths}
		for range 2 { // it keeps its variant
			b.Append(format.Text(strings.Repeat("x", size)))
			b.Append(format.Int(7))
			if built, err := b.Finish(); err != nil || !bytes.Equal(built, short) {
				t.Errorf("the short form of a string of %d bytes is built otherwise (%v)", size, err)
			}
		}
		for _, near := range []int{size - 1, size, size + 1} {
			if listpack.HasTwoForms(format.Bytes(make([]byte, near))) != (near == size) {
				t.Errorf("HasTwoForms is wrong about %d bytes", near)
			}
		}
		for _, blob := range [][]byte{usual, short} {
			it := listpack.ShortBackLengths.Iterate(blob)
			it.Prev()
			if !it.Prev() || it.Value().Len() != size || !it.Next() || it.Value().String() != "7" || it.Next() || it.Err() != nil {
				t.Errorf("a string of %d bytes in a blob of %d: %v", size, len(blob), it.Err())
			}
		}
	}
}

func TestEachEncodingAtItsBounds(t *testing.T) {
	var values []format.Value
	for _, c := range []struct{ text, head string }{
		{"0", "0001"}, {"127", "7f01"}, {"128", "c08002"}, {"-1", "dfff02"}, {"4095", "cfff02"}, {"-4096", "d00002"}, {"4096", "f1001003"},
		{"-32768", "f1008003"}, {"32768", "f200800004"}, {"-8388608", "f200008004"}, {"8388608", "f30000800005"},
		{"-2147483648", "f30000008005"}, {"2147483648", "f4000000800000000009"}, {"", "8001"}, {"01", "82303103"},
		{strings.Repeat("x", 63), "bf78"}, {strings.Repeat("x", 64), "e04078"}, {strings.Repeat("x", 4095), "efff78"}, {strings.Repeat("x", 4096), "f00010000078"},
	} {
		values = append(values, format.Text(c.text))
		if got := hex.EncodeToString(build(nil, values[len(values)-1:])[6:]); !strings.HasPrefix(got, c.head) {
			t.Errorf("%.12q starts as %.24s, not as %s", c.text, got, c.head)
		}
	}
	it := listpack.Iterate(build(nil, values))
	for _, want := range values {
		if !it.Next() || !it.Value().Equal(want) {
			t.Errorf("%.12q comes back as %.12q (%v)", want, it.Value(), it.Err())
		}
	}
}

func TestIteratorAndBuilderDoNotAllocate(t *testing.T) { rdbbytes.RequireNoAllocations(t, build, walk) }

func BenchmarkBlob(b *testing.B) { rdbbytes.BenchmarkBlob(b, build, walk, listpack.Validate) }
