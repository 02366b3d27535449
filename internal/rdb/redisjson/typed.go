package redisjson

import (
	"encoding/binary"
	"math"
	"strconv"
)

// A numberType is the type of the numbers in a typed array.
type numberType struct {
	width    int
	appendTo func(dst []byte, bits uint64) []byte
}

// numberTypes is indexed by tag. The one for bfloat16 is RedisJSON's own.
var numberTypes = map[uint64]numberType{
	64: unsigned(1), 69: unsigned(2), 70: unsigned(4), 71: unsigned(8),
	72: signed(1), 77: signed(2), 78: signed(4), 79: signed(8),
	84: half(float16), 0x10000: half(bfloat16),
	85: {4, func(dst []byte, bits uint64) []byte {
		return appendFloat(dst, float64(math.Float32frombits(uint32(bits))), 32)
	}},
	86: {8, func(dst []byte, bits uint64) []byte { return appendFloat(dst, math.Float64frombits(bits), 64) }},
}

func unsigned(width int) numberType {
	return numberType{width, func(dst []byte, bits uint64) []byte { return strconv.AppendUint(dst, bits, 10) }}
}

func signed(width int) numberType {
	unused := 64 - 8*width
	return numberType{width, func(dst []byte, bits uint64) []byte {
		return strconv.AppendInt(dst, int64(bits<<unused)>>unused, 10)
	}}
}

// half prints a 16-bit float as JSON.GET does: with the fewest digits that are
// nearer to it than to either neighbour.
func half(value func(bits uint64) float64) numberType {
	const mostDigits = 5
	return numberType{2, func(dst []byte, bits uint64) []byte {
		exact := value(bits)
		for digits := 1; digits <= mostDigits && exact != math.Trunc(exact); digits++ {
			rounded, _ := strconv.ParseFloat(strconv.FormatFloat(exact, 'g', digits, 64), 64)
			if off := math.Abs(rounded - exact); off < math.Abs(rounded-value(bits-1)) && off < math.Abs(rounded-value(bits+1)) {
				return appendFloat(dst, rounded, 64)
			}
		}
		return appendFloat(dst, exact, 64)
	}}
}

func bfloat16(bits uint64) float64 { return float64(math.Float32frombits(uint32(bits << 16))) }

func float16(bits uint64) (f float64) {
	switch exponent, fraction := int(bits>>10&0x1F), float64(bits&0x3FF); exponent {
	case 0:
		f = math.Ldexp(fraction, -24)
	case 0x1F:
		f = math.Inf(1) // or NaN, which JSON lacks too
	default:
		f = math.Ldexp(0x400+fraction, exponent-25)
	}
	if bits&0x8000 != 0 {
		return -f
	}
	return f
}

func (t *transcoder) typedArray(tag uint64) bool {
	number, known := numberTypes[tag]
	packed, ok := t.content(majorBytes)
	if !known || !ok || len(packed)%number.width != 0 {
		return false
	}
	return t.list('[', ']', uint64(len(packed)/number.width), func() bool {
		var word [8]byte
		packed = packed[copy(word[:number.width], packed):]
		t.out = number.appendTo(t.out, binary.LittleEndian.Uint64(word[:]))
		return true
	})
}
