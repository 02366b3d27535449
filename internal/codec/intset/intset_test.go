package intset_test

import (
	"math"
	"slices"
	"testing"

	"github.com/rdbzl/rdbzl/internal/codec/intset"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
)

func members(s intset.Set) (all []int64) {
	for i := range s.Len() {
		all = append(all, s.At(i))
	}
	return all
}

func TestEachWidthIsTheNarrowest(t *testing.T) {
	for blob, want := range map[string][]int64{
		U32(2) + U32(2) + "\xff\xff\x05\x00":                      {-1, 5},
		U32(2) + U32(2) + "\x00\x80\xff\x7f":                      {math.MinInt16, math.MaxInt16},
		U32(4) + U32(2) + U32(0) + U32(math.MaxInt16+1):           {0, math.MaxInt16 + 1},
		U32(4) + U32(2) + U32(math.MinInt16-1) + U32(0):           {math.MinInt16 - 1, 0},
		U32(4) + U32(2) + U32(math.MinInt32) + U32(math.MaxInt32): {math.MinInt32, math.MaxInt32},
		U32(8) + U32(1) + I64(math.MaxInt32+1):                    {math.MaxInt32 + 1},
		U32(8) + U32(2) + I64(math.MinInt64) + I64(1):             {math.MinInt64, 1},
	} {
		s, err := intset.Parse([]byte(blob))
		if err != nil || !slices.Equal(members(s), want) || s.Width() != int(blob[0]) {
			t.Errorf("%x gives %d, %v", blob, members(s), err)
		}
		if got := intset.Append([]byte("before"), want); string(got) != "before"+blob {
			t.Errorf("%d gives %x", want, got)
		}
	}
}

func TestFaults(t *testing.T) {
	for name, c := range map[string]struct {
		blob   string
		offset int64
		before []int64
	}{
		"no header":          {U32(2) + "\x01\x00\x00", 0, nil},
		"an odd width":       {U32(3) + U32(1) + "abc", 0, nil},
		"no members":         {U32(2) + U32(0), 4, nil},
		"too large a count":  {U32(2) + U32(2) + U16(1), 4, nil},
		"too small a count":  {U32(2) + U32(1) + U16(1) + U16(2), 4, nil},
		"a count that wraps": {U32(8) + U32(1<<29+1) + I64(1), 4, nil},
		"a duplicate":        {U32(2) + U32(3) + U16(1) + U16(2) + U16(2), 12, []int64{1, 2}},
		"unsigned order":     {U32(4) + U32(2) + U32(1) + U32(-1), 12, []int64{1}},
	} {
		s, err := intset.Parse([]byte(c.blob))
		if fault := rdberr.As(err); fault == nil || fault.Offset != c.offset || !slices.Equal(members(s), c.before) {
			t.Errorf("%s gives %d, %v", name, members(s), err)
		}
	}
}
