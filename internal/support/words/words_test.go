package words_test

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/rdbzl/rdbzl/internal/support/words"
)

func TestPairPadsWithZerosWhateverFollows(t *testing.T) {
	const text = "abcdefghijklmnop"
	for size := range words.PairSize + 1 {
		var want [words.PairSize]byte
		copy(want[:], text[:size])
		for _, in := range [][]byte{[]byte(text)[:size], slices.Clip([]byte(text)[:size])} {
			if lo, hi := words.Pair(in); lo != binary.LittleEndian.Uint64(want[:]) || hi != binary.LittleEndian.Uint64(want[8:]) {
				t.Errorf("%q in %d bytes gives %x and %x", in, cap(in), lo, hi)
			}
		}
	}
}
