package salvage

import (
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
)

// A style is what the keys so far have looked like. Bytes that parse as a
// record by chance rarely look the same.
type style struct {
	keys, values habit
	longestKey   int
	sawEviction  bool
	// prefixes has those of all keys, and expiring those of keys with an expiry.
	prefixes, expiring prefixSet
}

const prefixSize = 3

// A habit counts how many strings were text, and how many were not.
type habit struct{ text, binary int }

// settled is how many make a habit. Fewer binary strings prove nothing, since
// damage makes them too.
const settled = 8

// add reports whether this string breaks a habit that had no exception.
func (h *habit) add(text bool) (odd bool) {
	if text {
		h.text++
		return false
	}
	h.binary++
	return h.text >= settled && h.binary == 1
}

func isText(b []byte) bool {
	for _, c := range b {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' {
			return false
		}
	}
	return utf8.Valid(b)
}

func isName(key []byte) bool { return len(key) >= prefixSize && isText(key) }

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
	odd = len(r.Key) > 0 && s.keys.add(isText(r.Key))
	if r.Type == format.TypeString {
		odd = s.values.add(value.IsInt() || isText(value.Bytes())) || odd
	}
	s.sawEviction = s.sawEviction || r.HasIdle || r.HasFrequency
	if !odd {
		s.prefixes.add(r.Key)
		s.longestKey = max(s.longestKey, len(r.Key))
	}
	if r.HasExpiry {
		s.expiring.add(r.Key)
	}
	return odd
}

// forgive forgets the exceptions that damage has made, so that the habits still
// hold at the next damage.
func (s *style) forgive() {
	for _, h := range []*habit{&s.keys, &s.values} {
		if h.binary < settled {
			h.binary = 0
		}
	}
}

// fits reports whether key could be one of this file's.
func (s *style) fits(key []byte) bool {
	return len(key) > 0 && !s.overlong(key) && (isText(key) || s.keys.binary >= settled || s.keys.text < settled)
}

// overlong reports whether key looks like a stretch of other records that a
// false length has swallowed.
func (s *style) overlong(key []byte) bool {
	const usualLongest = 32
	return len(key) > max(2*s.longestKey, usualLongest) && s.longestKey > 0 && !isText(key)
}
