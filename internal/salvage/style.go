package salvage

import (
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
)

// A style is what the keys so far have looked like. Bytes that parse as a
// record by chance rarely look the same.
type style struct {
	// textKeys and textValues count how many in a row have been text.
	textKeys, textValues int
	binaryKeys           int
	sawEviction          bool
	// prefixes has those of all keys, and expiring those of keys with an expiry.
	prefixes, expiring prefixSet
}

const prefixSize = 3

// settled is how many in a row make a habit.
const settled = 8

func isText(b []byte) bool {
	for _, c := range b {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' {
			return false
		}
	}
	return utf8.Valid(b)
}

// A prefixSet has a bit for the first three bytes of a key.
type prefixSet []uint64

func prefixBit(key []byte) (word int, bit uint64) {
	n := int(key[0])<<16 | int(key[1])<<8 | int(key[2])
	return n / 64, 1 << (n % 64)
}

func (s *prefixSet) add(key []byte) {
	if len(key) < prefixSize {
		return
	}
	if *s == nil {
		*s = make(prefixSet, 1<<(8*prefixSize)/64)
	}
	word, bit := prefixBit(key)
	(*s)[word] |= bit
}

func (s prefixSet) has(key []byte) bool {
	if len(key) < prefixSize || s == nil {
		return false
	}
	word, bit := prefixBit(key)
	return s[word]&bit != 0
}

// learn takes in a key and, if it is a string, its value. It reports whether
// they break a habit.
func (s *style) learn(r *format.Record, value format.Value) (odd bool) {
	count := func(run *int, text bool) {
		if odd = odd || !text && *run >= settled; text {
			*run++
		} else {
			*run = 0
		}
	}
	keyIsText := len(r.Key) > 0 && isText(r.Key)
	if count(&s.textKeys, keyIsText); r.Type == format.TypeString {
		count(&s.textValues, value.IsInt() || isText(value.Bytes()))
	}
	if !keyIsText && len(r.Key) > 0 {
		s.binaryKeys++
	}
	s.sawEviction = s.sawEviction || r.HasIdle || r.HasFrequency
	if !odd {
		s.prefixes.add(r.Key)
	}
	if r.HasExpiry {
		s.expiring.add(r.Key)
	}
	return odd
}

// fits reports whether key could be one of this file's. A few binary keys
// prove nothing, since damage makes them too.
func (s *style) fits(key []byte) bool {
	return len(key) > 0 && (isText(key) || s.binaryKeys >= settled)
}
