package listpack_test

import (
	"bytes"
	"encoding/hex"
	"errors"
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
		for _, blob := range [][]byte{usual, short} {
			it := listpack.ShortBackLengths.Iterate(blob)
			it.Prev()
			if !it.Prev() || it.Value().Len() != size || !it.Next() || it.Value().String() != "7" || it.Next() || it.Err() != nil {
				t.Errorf("a string of %d bytes in a blob of %d: %v", size, len(blob), it.Err())
			}
		}
	}
}

func TestIteratorAndBuilderDoNotAllocate(t *testing.T) { rdbbytes.RequireNoAllocations(t, build, walk) }

func BenchmarkBlob(b *testing.B) { rdbbytes.BenchmarkBlob(b, build, walk, listpack.Validate) }
