package console

import (
	"math"
	"testing"
)

func TestUnits(t *testing.T) {
	for _, c := range [][2]string{
		{Bytes(1023), "1023 B"}, {Bytes(1024), "1.0 KiB"}, {Bytes(1<<20 - 1), "1.0 MiB"}, {Bytes(math.MaxUint64), "16.0 EiB"},
		{BytesChange(1536), "+1.5 KiB"}, {BytesChange(-1), "-1 B"}, {BytesChange(0), "0 B"}, {BytesChange(math.MinInt64), "-8.0 EiB"},
		{Count(999), "999"}, {Count(1234567), "1,234,567"}, {CountChange(-123456), "-123,456"}, {CountChange(1), "+1"},
		{Share(1, 3), "33.3%"}, {Share(0, 0), "0.0%"},
		{Fit("abcdefgh", 8), "abcdefgh"}, {Fit("abcdefghi", 8), "abcde..."}, {Fit("日本語です", 8), "日本..."},
		{FitMiddle("abcdefgh", 8), "abcdefgh"}, {FitMiddle("abcdefghi", 8), "abc...hi"}, {FitMiddle("日本語ですか", 9), "日本...か"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
