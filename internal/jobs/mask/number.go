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

// negativeTweak is for a string that is a negative integer.
var negativeTweak = tweak{'-'}

// signed masks n as its text would be.
func (m *masker) signed(n int64) int64 {
	if n < 0 {
		return -int64(m.integer(negativeTweak, -uint64(n), negativeBands))
	}
	return int64(m.integer(tweak{}, uint64(n), positiveBands))
}

// integer masks a magnitude within its band.
func (m *masker) integer(t tweak, x uint64, bands []uint64) uint64 {
	i, isStart := slices.BinarySearch(bands, x)
	if !isStart {
		i--
	}
	if i < 0 || m.keeps(x) { // the 0 of "-0" is in no band
		return x
	}
	band := domain{t, bands[i+1] - bands[i]}
	for {
		if t == (tweak{}) || t == negativeTweak { // any other depends on the text before the number
			x = bands[i] + m.substituteOften(band, x-bands[i])
		} else {
			x = bands[i] + m.substitute(band, x-bands[i])
		}
		if !m.keeps(x) {
			return x
		}
	}
}

func (m *masker) keeps(x uint64) bool {
	return len(m.keep) > 0 && m.keep[strconv.FormatUint(x, 10)]
}

// Score returns the masked score. A whole number is masked like its text. Any
// other keeps its sign, its magnitude and the number of its digits.
func (m *masker) Score(score float64) float64 {
	bits := math.Float64bits(score)
	recent := &m.scores[maphash.Comparable(m.seed, bits)%uint64(len(m.scores))]
	if recent.plain != bits || bits == 0 {
		recent.plain, recent.masked = bits, math.Float64bits(m.newScore(score))
	}
	return math.Float64frombits(recent.masked)
}

func (m *masker) newScore(score float64) float64 {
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
	plain := decimalOf(size)
	if plain.count <= alwaysExact {
		return math.Copysign(m.shortScore(plain), score)
	}
	return math.Copysign(m.longScore(size, plain.count), score)
}

func isWhole(size float64) bool { return size < 1<<53 && size == math.Trunc(size) }

// A decimal is count digits, the first of which stands for a power of ten.
type decimal struct {
	digits       uint64
	count, power int
}

// decimalOf returns the shortest decimal that reads back as size.
func decimalOf(size float64) (d decimal) {
	mantissa, power, _ := bytes.Cut(strconv.AppendFloat(make([]byte, 0, 32), size, 'e', -1, 64), []byte("e"))
	d.power, _ = strconv.Atoi(string(power))
	for _, c := range mantissa {
		if c != '.' {
			d.digits, d.count = d.digits*10+uint64(c-'0'), d.count+1
		}
	}
	return d
}

// shortScore substitutes the digits until they are again the shortest form of a
// score that is masked this way.
func (m *masker) shortScore(d decimal) float64 {
	least := uint64(math.Pow10(d.count - 1))
	alike := domain{m.mix(tweak{}, uint64(d.power), forScore), 9 * least}
	for {
		d.digits = least + m.substituteOften(alike, d.digits-least)
		text := append(strconv.AppendUint(make([]byte, 0, 32), d.digits, 10), 'e')
		size, err := strconv.ParseFloat(string(strconv.AppendInt(text, int64(d.power-d.count+1), 10)), 64)
		if err == nil && !isWhole(size) && decimalOf(size) == d {
			return size
		}
	}
}

// longScore does the same with the bits of the mantissa.
func (m *masker) longScore(size float64, digits int) float64 {
	const mantissas = 1 << 52
	bits := math.Float64bits(size)
	t := m.mix(tweak{}, bits/mantissas, forScore|1)
	for {
		bits = bits&^(mantissas-1) | m.substitute(domain{t, mantissas}, bits%mantissas)
		size = math.Float64frombits(bits)
		if decimalOf(size).count == digits && !isWhole(size) {
			return size
		}
	}
}
