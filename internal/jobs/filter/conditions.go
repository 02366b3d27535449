package filter

import (
	"fmt"
	"math"
	"regexp"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/format"
)

// A test is one item of a Filter, such as one pattern.
type test struct {
	// label names the item in the note that it matches nothing. An item without
	// a label gets no note.
	label   string
	matches func(*format.Record) bool
	// index is the item's place in a tally.
	index int
}

// A condition holds if any of its tests matches or, if it drops, if none does.
type condition struct {
	tests []test
	drops bool
}

func label[T int64 | string](option string, value T) string {
	return fmt.Sprintf("the option Filter.%s %v", option, value)
}

// require adds a condition, unless it has no tests.
func (s *Selection) require(drops bool, tests ...test) {
	for i := range tests {
		tests[i].index = s.addLabel(tests[i].label)
	}
	if len(tests) > 0 {
		s.conditions = append(s.conditions, condition{tests, drops})
	}
}

func (s *Selection) addLabel(text string) (index int) {
	s.labels = append(s.labels, text)
	return len(s.labels) - 1
}

func testsOf[T any](option, verb string, items []T, matches func(T, *format.Record) bool) (tests []test) {
	for _, item := range items {
		tests = append(tests, test{label: label(option, fmt.Sprintf(verb, item)), matches: func(r *format.Record) bool { return matches(item, r) }})
	}
	return tests
}

// requireName adds the conditions that need only a key's database and name.
func (s *Selection) requireName() {
	f := s.filter
	matchesGlob := func(pattern string, r *format.Record) bool { return MatchGlob(pattern, r.Key) }
	s.require(false, testsOf("DB", "%d", f.DB, func(db int, r *format.Record) bool { return r.DB == db })...)
	s.require(false, testsOf("Match", "%q", f.Match, matchesGlob)...)
	s.require(true, testsOf("Exclude", "%q", f.Exclude, matchesGlob)...)
	s.require(false, testsOf("Regex", "%q", f.Regex, func(re *regexp.Regexp, r *format.Record) bool { return re.Match(r.Key) })...)
	if f.Key != nil {
		s.names = newNameList(f.Key)
		s.require(false, test{matches: func(r *format.Record) bool { return s.names.find(r.Key) }})
	}
	if f.Sample > 0 && f.Sample < 1 {
		// The hash has no seed and must never change: users compare samples of
		// files that were taken at different times.
		bound := uint64(math.Ldexp(f.Sample, 64))
		s.require(false, test{label: "the option Filter.Sample", matches: func(r *format.Record) bool { return xxh3.Hash(r.Key) < bound }})
	}
}

// requireRecord adds the conditions on a key's type and expiry.
func (s *Selection) requireRecord() {
	f := s.filter
	s.firstType = len(s.labels)
	s.require(false, testsOf("Type", "%v", f.Type, func(t format.Type, r *format.Record) bool { return r.Type == t })...)
	if f.Expiring {
		s.require(false, test{label: "the option Filter.Expiring", matches: func(r *format.Record) bool { return r.HasExpiry }})
	}
	if f.Persistent {
		s.require(false, test{label: "the option Filter.Persistent", matches: func(r *format.Record) bool { return !r.HasExpiry }})
	}
	if t := f.ExpiresBefore; t != nil {
		s.require(false, test{label: label("ExpiresBefore", t.UTC().Format(time.RFC3339)), matches: expiresBefore(t.UnixMilli())})
	}
	if t := f.ExpiresAfter; t != nil {
		ms := t.UnixMilli()
		s.require(false, test{label: label("ExpiresAfter", t.UTC().Format(time.RFC3339)), matches: func(r *format.Record) bool { return r.HasExpiry && r.ExpireMS > ms }})
	}
	if t := f.DropExpired; t != nil { // that nothing has expired is no sign of a slip
		s.require(true, test{matches: expiresBefore(t.UnixMilli())})
	}
}

func expiresBefore(ms int64) func(*format.Record) bool {
	return func(r *format.Record) bool { return r.HasExpiry && r.ExpireMS < ms }
}

// passes reports whether a key meets all conditions. Once that is settled it
// goes on only with the tests that have not matched any key yet.
func (s *Selection) passes(r *format.Record, matched []bool) bool {
	kept := true
	for _, c := range s.conditions {
		hit := false
		for i := range c.tests {
			t := &c.tests[i]
			if (kept && !hit || !matched[t.index] || t.label == "") && t.matches(r) {
				hit, matched[t.index] = true, true
			}
		}
		kept = kept && hit != c.drops
	}
	return kept
}
