package ziplist_test

import (
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/ziplist"
)

func TestValidateGivesTheOffset(t *testing.T) {
	const valid = -1
	for name, c := range map[string]struct {
		blob   string
		offset int64
	}{
		"sound":                 {"0f000000 0c000000 0200 00f3 02f6 ff", valid},
		"small in long prevlen": {"13000000 0c000000 0200 00f3 fe02000000f6 ff", valid},
		"count to be walked":    {"0f000000 0c000000 ffff 00f3 02f6 ff", valid},
		"too short":             {"0a000000 0a000000 0000", 0},
		"size":                  {"10000000 0c000000 0200 00f3 02f6 ff", 0},
		"tail outside":          {"0f000000 ffffffff 0200 00f3 02f6 ff", 4},
		"tail on another entry": {"0f000000 0a000000 0200 00f3 02f6 ff", 4},
		"count":                 {"0f000000 0c000000 0300 00f3 02f6 ff", 8},
		"first prevlen":         {"0f000000 0c000000 0200 01f3 02f6 ff", 10},
		"prevlen":               {"0f000000 0c000000 0200 00f3 03f6 ff", 12},
		"encoding":              {"0f000000 0c000000 0200 00f3 02c1 ff", 13},
		"string overruns":       {"0f000000 0c000000 0200 00f3 0201 ff", 12},
		"huge string":           {"11000000 0a000000 0100 0080ffffffff ff", 10},
		"integer overruns":      {"0f000000 0c000000 0200 00f3 02c0 ff", 12},
		"early end":             {"0f000000 0a000000 0100 00f3 fff6 ff", 12},
		"terminator":            {"0f000000 0c000000 0200 00f3 02f6 00", 14},
	} {
		blob, err := hex.DecodeString(strings.ReplaceAll(c.blob, " ", ""))
		testenv.Check(t, err)
		count, err := ziplist.Validate(blob)
		if c.offset == valid && (err != nil || count != 2) || c.offset != valid && (!errors.Is(err, format.ErrCorrupt) || rdberr.As(err).Offset != c.offset) {
			t.Errorf("%s: %d entries, %v", name, count, err)
		}
	}
}

func build(dst []byte, values []format.Value) []byte {
	var b ziplist.Builder
	b.Reset(dst)
	for _, v := range values {
		b.Append(v)
	}
	blob, _ := b.Finish()
	return blob
}

func walk(blob []byte) (size int) {
	for it := ziplist.Iterate(blob); it.Next(); {
		if v := it.Value(); !v.IsInt() {
			size += v.Len()
		}
	}
	return size
}

func TestIteratorAndBuilderDoNotAllocate(t *testing.T) { rdbbytes.RequireNoAllocations(t, build, walk) }

func BenchmarkBlob(b *testing.B) { rdbbytes.BenchmarkBlob(b, build, walk, ziplist.Validate) }
