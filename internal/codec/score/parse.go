// Package score converts sorted-set scores to and from text.
package score

import (
	"bytes"
	"errors"
	"math"
	"strconv"
)

// exactPowers are the powers of ten that a float64 holds exactly.
var exactPowers = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// Parse reads text as C's strtod does for a server: it takes the longest
// prefix that is a number, and gives 0 if there is none. used is the length
// of that prefix.
func Parse(text []byte) (value float64, used int) {
	if value, ok := parseShort(text); ok {
		return value, len(text)
	}
	if len(text) > 0 && text[len(text)-1] <= '9' && bytes.IndexByte(text, '_') < 0 {
		if value, err := strconv.ParseFloat(string(text), 64); err == nil {
			return value, len(text)
		}
	}
	return parsePrefix(text)
}

// parseShort reads up to 15 digits with an optional sign and point. Both the
// digits and the power of ten are exact, so one division rounds correctly.
func parseShort(text []byte) (float64, bool) {
	digits := text
	if len(text) > 0 && text[0] == '-' {
		digits = text[1:]
	}
	if len(digits) == 0 || len(digits) >= len(exactPowers) {
		return 0, false
	}
	var mantissa int64
	decimals := 0
	for i, c := range digits {
		switch {
		case c-'0' <= 9:
			mantissa = mantissa*10 + int64(c-'0')
		case c == '.' && decimals == 0 && i < len(digits)-1:
			decimals = len(digits) - 1 - i
		default:
			return 0, false
		}
	}
	value := float64(mantissa) / exactPowers[decimals]
	if len(digits) < len(text) {
		value = -value
	}
	return value, true
}

func parsePrefix(text []byte) (value float64, used int) {
	const serverBuffer = 255
	text = text[:min(len(text), serverBuffer)]
	if i := bytes.IndexByte(text, '_'); i >= 0 { // a digit separator to Go only
		text = text[:i]
	}
	start := len(text) - len(bytes.TrimLeft(text, " \t\n\v\f\r"))
	unsigned := text[start:]
	if len(unsigned) > 0 && (unsigned[0] == '-' || unsigned[0] == '+') {
		unsigned = unsigned[1:]
	}
	if len(unsigned) >= 3 && bytes.EqualFold(unsigned[:3], []byte("nan")) {
		return math.NaN(), len(text) - len(unsigned) + 3
	}
	hex := len(unsigned) > 2 && bytes.EqualFold(unsigned[:2], []byte("0x"))
	for end := len(text); end > start; end-- {
		value, err := strconv.ParseFloat(string(text[start:end]), 64)
		if err != nil && hex && !errors.Is(err, strconv.ErrRange) { // Go insists on an exponent
			value, err = strconv.ParseFloat(string(text[start:end])+"p0", 64)
		}
		if err == nil || errors.Is(err, strconv.ErrRange) {
			return value, end
		}
	}
	return 0, 0
}
