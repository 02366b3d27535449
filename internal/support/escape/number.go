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

// digitsOf spreads the eight digits of n over the bytes of a word, the first lowest.
func digitsOf(n uint64) uint64 {
	const mask = uint32(len(threeDigits) - 1) // which spares the bounds checks
	millions, thousands := uint32(n)/1_000_000, uint32(n)/1000
	return uint64(threeDigits[millions&mask])>>8 | uint64(threeDigits[(thousands-1000*millions)&mask])<<16 | uint64(threeDigits[(uint32(n)-1000*thousands)&mask])<<40
}

// threeDigits is the same for the numbers below 1000.
var threeDigits = func() (table [1024]uint32) {
	for n := range uint32(1000) {
		table[n] = n/100 | n/10%10<<8 | n%10<<16
	}
	return table
}()
