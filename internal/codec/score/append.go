package score

import (
	"math"
	"strconv"
)

// Append appends the shortest decimal that reads back as value, or "inf" or
// "-inf". Finite values are valid JSON numbers.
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
	dst = strconv.AppendInt(dst, scaled/1000, 10)
	if fraction := scaled % 1000; fraction != 0 {
		dst = append(dst, '.', byte('0'+fraction/100), byte('0'+fraction/10%10), byte('0'+fraction%10))
		for dst[len(dst)-1] == '0' {
			dst = dst[:len(dst)-1]
		}
	}
	return dst, true
}
