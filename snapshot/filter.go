package snapshot

import (
	"regexp"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
)

// A Filter keeps the keys that pass all of its conditions. Of a condition that
// is a list, any one item will do. The zero Filter keeps everything.
type Filter struct {
	Match, Exclude []string
	Regex          []*regexp.Regexp
	DBs            []int
	// Types may also name [format.TypeFunction]. If it is set, libraries and module aux
	// data stay only if it names them or their modules' values.
	Types []format.Type
	// MinSize and MaxSize bound the bytes that a key takes in the file.
	MinSize int64
	MaxSize *int64

	Expiring, Persistent        bool
	ExpiresBefore, ExpiresAfter *time.Time
	// ExpiredAt, if set, drops the keys that have expired by then.
	ExpiredAt *time.Time
	// KeysOnly drops all records that are no keys.
	KeysOnly bool
}

// internal compiles only while the two types have the same fields.
func (f Filter) internal() *filter.Filter { return new(filter.Filter(f)) }
