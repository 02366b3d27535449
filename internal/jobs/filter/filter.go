// Package filter selects the keys that a job works on.
package filter

import (
	"regexp"
	"slices"
	"time"

	"github.com/rdbzl/rdbzl/format"
)

// A Filter is snapshot.Filter, which documents it. The two have the same fields,
// so that one converts to the other.
type Filter struct {
	Match, Exclude []string
	Regex          []*regexp.Regexp
	Key            []string
	Sample         float64
	DB             []int
	Type           []format.Type
	ValueRegex     []*regexp.Regexp
	MinSize        int64
	MaxSize        *int64

	Expiring, Persistent        bool
	ExpiresBefore, ExpiresAfter *time.Time
	DropExpired                 *time.Time
	KeysOnly                    bool
}

func (f *Filter) keepsType(t format.Type) bool {
	return len(f.Type) == 0 || slices.Contains(f.Type, t)
}
