package score

import (
	"bytes"
	"math"
	"strconv"

	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// Append appends the shortest decimal that reads back as value, or "inf" or
// "-inf". Finite values are valid JSON numbers. It may overwrite dst up to its
// capacity.
func Append(dst []byte, value float64) []byte {
	if out, ok := appendThousandths(dst, value); ok {
		return out
	}
	switch size := math.Abs(value); {
	case math.IsInf(value, 1):
		return append(dst, "inf"...)
	case math.IsInf(value, -1):
		return append(dst, "-inf"...)
	case size != 0 && size < 1e-6, size >= 1<<53:
		// In full, the large ones would read as integers that are not the score.
		return strconv.AppendFloat(dst, value, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, value, 'f', -1, 64)
}

// appendThousandths takes the common scores: counts, times and prices. No two
// decimals of up to 15 digits read as the same float64, so one that reads back
// is the shortest once its trailing zeros are gone.
func appendThousandths(dst []byte, value float64) ([]byte, bool) {
	if !(value > 0 && value < 1e12) {
		return dst, false
	}
	scaled := int64(value*1000 + 0.5)
	if float64(scaled)/1000 != value {
		return dst, false
	}
	dst = escape.AppendUint(dst, uint64(scaled)/1000)
	f := &fractions[uint64(scaled)%1000]
	return append(dst, f.text[0], f.text[1], f.text[2], f.text[3])[:len(dst)+int(f.length)], true
}

type fraction struct {
	text   [4]byte
	length uint8
}

// fractions has the text of each number of thousandths, from "" to ".999".
var fractions = func() (table [1000]fraction) {
	for i := range table {
		text := [4]byte{'.', byte('0' + i/100), byte('0' + i/10%10), byte('0' + i%10)}
		table[i].text, table[i].length = text, uint8(len(bytes.TrimRight(text[:], ".0")))
	}
	return table
}()
