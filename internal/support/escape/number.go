package escape

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// ShortLimit bounds the numbers that have at most eight digits.
const ShortLimit = 100_000_000

// AppendUint appends n in decimal. It may overwrite dst up to its capacity.
func AppendUint(dst []byte, n uint64) []byte {
	start := len(dst)
	if n >= ShortLimit || cap(dst)-start < 8 {
		return appendLong(dst, n)
	}
	digits, count := ShortDigits(n)
	binary.LittleEndian.PutUint64(dst[start:start+8], digits)
	return dst[:start+count]
}

func appendLong(dst []byte, n uint64) []byte {
	if n < ShortLimit {
		return AppendUint(slices.Grow(dst, 8), n)
	}
	return binary.LittleEndian.AppendUint64(AppendUint(dst, n/ShortLimit), digitsOf(n%ShortLimit)|'0'*ones)
}

// AppendInt is like AppendUint for a signed number.
func AppendInt(dst []byte, n int64) []byte {
	if n < 0 {
		dst, n = append(dst, '-'), -n
	}
	return AppendUint(dst, uint64(n))
}

// ShortDigits returns the text of n, which is below ShortLimit, as a little-endian
// word, and its length.
func ShortDigits(n uint64) (text uint64, length int) {
	digits := digitsOf(n)
	zeros := bits.TrailingZeros64(digits|1<<56) & 56
	return (digits | '0'*ones) >> zeros, 8 - zeros/8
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
