package snapshot

import (
	"regexp"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
)

// A Filter keeps the keys that pass all of its conditions. Of a condition that
// is a list, any one item will do. The zero Filter keeps everything. A job sends
// a note to [ReadOptions.OnNote] for each item that matches no key.
type Filter struct {
	// Match keeps and Exclude drops the keys that match a glob, as in KEYS.
	Match, Exclude []string
	// Regex keeps the keys in whose name an expression matches.
	Regex []*regexp.Regexp
	// Key keeps the keys of exactly these names, in any database. A list that is
	// empty but not nil keeps no key.
	Key []string
	// Sample keeps about this share of the keys, such as 0.01, if it is not 0. It
	// goes by a hash of the name, so every file and run gives the same keys, and a
	// larger sample contains a smaller one.
	Sample float64
	// DB keeps the keys of these databases.
	DB []int
	// Type keeps the keys of these types, and may also name [format.TypeFunction].
	// If it is set, libraries and module aux data stay only if it names
	// [format.TypeFunction] or [format.TypeModule].
	Type []format.Type
	// ValueRegex keeps the keys in which an expression matches a string value,
	// an element, a member, a field's name or value, or a string that a module
	// saved. An expression with an escape from \x80 to \xff is matched byte by
	// byte, and any other as UTF-8.
	ValueRegex []*regexp.Regexp
	// MinSize and MaxSize bound the bytes that a key takes in the file.
	MinSize int64
	MaxSize *int64

	// Expiring keeps the keys that have an expiry, and Persistent those without.
	Expiring, Persistent bool
	// ExpiresBefore and ExpiresAfter keep the keys that have an expiry on that
	// side of a time.
	ExpiresBefore, ExpiresAfter *time.Time
	// DropExpired drops the keys that have expired by then.
	DropExpired *time.Time
	// KeysOnly drops function libraries, scripts and module aux data.
	KeysOnly bool
}

// internal compiles only while the two types have the same fields.
func (f Filter) internal() *filter.Filter { return new(filter.Filter(f)) }

// start returns the Filter at work in one job.
func (f Filter) start() *filter.Selection { return f.internal().Start() }
