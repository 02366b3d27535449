package escape

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"strconv"
)

const eightDigits = 100_000_000

// AppendUint appends n in decimal. It may overwrite dst up to its capacity.
func AppendUint(dst []byte, n uint64) []byte {
	switch {
	case n < 10:
		return append(dst, byte('0'+n))
	case n < eightDigits:
		return appendDigits(dst, digitsOf(n), true)
	case n < eightDigits*eightDigits:
		return appendDigits(appendDigits(dst, digitsOf(n/eightDigits), true), digitsOf(n%eightDigits), false)
	}
	return strconv.AppendUint(dst, n, 10)
}

// AppendInt is like AppendUint for a signed number.
func AppendInt(dst []byte, n int64) []byte {
	if n < 0 {
		return AppendUint(append(dst, '-'), -uint64(n))
	}
	return AppendUint(dst, uint64(n))
}

// digitsOf spreads the eight digits of n over the bytes of a word, the first
// lowest. It halves all groups of digits at once, dividing by multiplication.
func digitsOf(n uint64) uint64 {
	fours := n/10000 | n%10000<<32
	hundreds := fours * 10486 >> 20 & 0x0000007F_0000007F
	twos := hundreds | (fours-100*hundreds)<<16
	tens := twos * 103 >> 10 & 0x000F_000F_000F_000F
	return tens | (twos-10*tens)<<8
}

func appendDigits(dst []byte, digits uint64, trim bool) []byte {
	zeros := 0
	if trim {
		zeros = bits.TrailingZeros64(digits) / 8
	}
	start := len(dst)
	if cap(dst)-start < 8 {
		dst = slices.Grow(dst, 8)
	}
	binary.LittleEndian.PutUint64(dst[start:start+8], (digits|0x30303030_30303030)>>(8*zeros&63))
	return dst[:start+8-zeros]
}
