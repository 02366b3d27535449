// Package words helps the hot loops to work on several bytes at a time. A word
// is a uint64 that holds eight bytes, the first lowest.
package words

import (
	"encoding/binary"

	"golang.org/x/sys/cpu"
)

// Wide says that assembly may work on 64 bytes at a time, with the byte
// instructions of AVX-512: Intel's since Ice Lake and AMD's since Zen 4. Only tests
// change it, to try both paths.
var Wide = cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL &&
	cpu.X86.HasAVX512VBMI && cpu.X86.HasAVX512VBMI2 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT

const (
	// Ones times a byte is a word full of that byte.
	Ones = 0x0101010101010101
	// HighBits has the top bit of each byte.
	HighBits = 0x80 * Ones
	// PairSize is the size of two words.
	PairSize = 16
)

// Masks has for each length the two words with all bits set in that many bytes.
var Masks = func() (masks [PairSize + 1][2]uint64) {
	for size := range masks {
		masks[size] = [2]uint64{1<<(8*size) - 1, 1<<(8*max(size-8, 0)) - 1}
	}
	return masks
}()

// Pair returns a text of at most PairSize bytes, padded with zeros. Given that
// much capacity, it has no branch on the length, which would be mispredicted.
func Pair(text []byte) (lo, hi uint64) {
	if cap(text) < PairSize {
		return tightPair(text)
	}
	mask, roomy := &Masks[len(text)], text[:PairSize]
	return binary.LittleEndian.Uint64(roomy) & mask[0], binary.LittleEndian.Uint64(roomy[8:]) & mask[1]
}

func tightPair(text []byte) (lo, hi uint64) {
	switch size := len(text); {
	case size >= 8:
		return binary.LittleEndian.Uint64(text), binary.LittleEndian.Uint64(text[size-8:]) >> (8 * (PairSize - size))
	case size >= 4:
		return uint64(binary.LittleEndian.Uint32(text)) | uint64(binary.LittleEndian.Uint32(text[size-4:]))<<(8*(size-4)), 0
	case size > 0:
		return uint64(text[0]) | uint64(text[size/2])<<(size/2*8) | uint64(text[size-1])<<(8*(size-1)), 0
	}
	return 0, 0
}
