package score

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/words"
)

// IsPlain reports whether text is digits, with perhaps a minus and a point. Any
// such text is a number, so a check need not read it.
func IsPlain(text []byte) bool {
	if len(text) > 1 && text[0] == '-' {
		text = text[1:]
	}
	if len(text) > words.PairSize { // as the 17 digits that older servers write
		first, rest := countPoints(text[:words.PairSize]), text[words.PairSize:]
		return len(rest) <= words.PairSize && first+countPoints(rest) <= 1
	}
	return countPoints(text) < min(len(text), 2)
}

// IsShortest reports whether a score's text is certain to be what Append gives
// for it, so that it can be printed without being read.
func IsShortest(v format.Value) bool {
	if v.IsInt() {
		n, _ := v.Int()
		return n > -1<<53 && n < 1<<53
	}
	text := v.Bytes()
	// From 1 up, since small numbers get an exponent.
	return len(text) >= 3 && len(text) < len(exactPowers) && text[0]-'1' <= 8 && text[len(text)-1]-'1' <= 8 && countPoints(text) <= 1
}

// countPoints counts the points among up to 16 digits. If the text has anything
// else, it returns more than 1.
func countPoints(text []byte) int {
	lo, hi := words.Pair(text)
	mask := &words.Masks[len(text)]
	loPoints, loOthers := classify(lo, mask[0])
	hiPoints, hiOthers := classify(hi, mask[1])
	if loOthers|hiOthers != 0 {
		return 2
	}
	return int((loPoints + hiPoints) * words.Ones >> 56)
}

// classify returns a 1 in each byte under the mask that is no digit, and any bits
// at all in those that are no point either.
func classify(word, mask uint64) (points, others uint64) {
	values := (word ^ '0'*words.Ones) & mask
	points = (values + (0x80-10)*words.Ones | values) & words.HighBits >> 7
	return points, (values ^ ('.'^'0')*words.Ones) & (points * 0xFF)
}
