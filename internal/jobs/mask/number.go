package mask

import (
	"bytes"
	"hash/maphash"
	"math"
	"slices"
	"strconv"
)

// bandsOf returns the least magnitude of each band of integers. The integers of a
// band have as many digits, and take the same form in every container. Negative
// ones reach one further in each form.
func bandsOf(further uint64) []uint64 {
	starts := []uint64{further, 13}
	for power := uint64(10); len(starts) < 2+19; power *= 10 {
		starts = append(starts, power)
	}
	for _, bits := range []int{7, 12, 15, 23, 31, 53, 63} { // 53 bits are exact in a score
		starts = append(starts, 1<<bits+further)
	}
	slices.Sort(starts)
	return starts
}

var positiveBands, negativeBands = bandsOf(0), bandsOf(1)

// longestBanded is the most digits that an integer in a band has.
const longestBanded = 19

// integer masks a magnitude within its band.
func (m *Masker) integer(t tweak, x uint64, bands []uint64) uint64 {
	i, isStart := slices.BinarySearch(bands, x)
	if !isStart {
		i--
	}
	if i < 0 || m.keeps(x) { // the 0 of "-0" is in no band
		return x
	}
	for {
		x = bands[i] + m.substitute(t, x-bands[i], bands[i+1]-bands[i])
		if !m.keeps(x) {
			return x
		}
	}
}

func (m *Masker) keeps(x uint64) bool {
	return len(m.keep) > 0 && m.keep[strconv.FormatUint(x, 10)]
}

// Score returns the masked score. A whole number is masked like its text. Any
// other keeps its sign, its magnitude and the number of its digits.
func (m *Masker) Score(score float64) float64 {
	bits := math.Float64bits(score)
	recent := &m.scores[maphash.Comparable(m.seed, bits)%uint64(len(m.scores))]
	if recent.plain != bits || bits == 0 {
		recent.plain, recent.masked = bits, math.Float64bits(m.newScore(score))
	}
	return math.Float64frombits(recent.masked)
}

func (m *Masker) newScore(score float64) float64 {
	size := math.Abs(score)
	switch {
	case math.IsInf(size, 0) || math.IsNaN(size):
		return score
	case isWhole(size) && score >= 0:
		return float64(m.integer(tweak{}, uint64(size), positiveBands))
	case isWhole(size):
		for {
			size = float64(m.integer(negativeTweak, uint64(size), negativeBands))
			if isWhole(size) { // -2^53 ends a band, but is masked as the scores beyond it
				return -size
			}
		}
	}
	const alwaysExact = 15 // no two decimals of so many digits are the same float64
	digits, exponent := decimalOf(size)
	if len(digits) <= alwaysExact {
		return math.Copysign(m.shortScore(digits, exponent), score)
	}
	return math.Copysign(m.longScore(size, len(digits)), score)
}

func isWhole(size float64) bool { return size < 1<<53 && size == math.Trunc(size) }

// decimalOf returns the shortest digits that read back as size, and the exponent
// of the first.
func decimalOf(size float64) (digits []byte, exponent int) {
	mantissa, power, _ := bytes.Cut(strconv.AppendFloat(make([]byte, 0, 32), size, 'e', -1, 64), []byte("e"))
	exponent, _ = strconv.Atoi(string(power))
	return slices.DeleteFunc(mantissa, func(c byte) bool { return c == '.' }), exponent
}

// shortScore substitutes the digits until they are again the shortest form of a
// score that is masked this way.
func (m *Masker) shortScore(digits []byte, exponent int) float64 {
	t := m.mix(tweak{}, uint64(exponent), forScore)
	x, _ := strconv.ParseUint(string(digits), 10, 64)
	least := uint64(math.Pow10(len(digits) - 1))
	for {
		x = least + m.substitute(t, x-least, 9*least)
		text := strconv.FormatUint(x, 10)
		size, err := strconv.ParseFloat(text+"e"+strconv.Itoa(exponent-len(digits)+1), 64)
		if err != nil || isWhole(size) {
			continue
		}
		if shortest, power := decimalOf(size); string(shortest) == text && power == exponent {
			return size
		}
	}
}

// longScore does the same with the bits of the mantissa.
func (m *Masker) longScore(size float64, digits int) float64 {
	const mantissas = 1 << 52
	bits := math.Float64bits(size)
	t := m.mix(tweak{}, bits/mantissas, forScore|1)
	for {
		bits = bits&^(mantissas-1) | m.substitute(t, bits%mantissas, mantissas)
		size = math.Float64frombits(bits)
		if shortest, _ := decimalOf(size); len(shortest) == digits && !isWhole(size) {
			return size
		}
	}
}
