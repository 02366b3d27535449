package generate

import (
	"cmp"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Options are those of rdbtest.Options, which documents them. The two have the
// same fields, so that one converts to the other.
type Options struct {
	Target        string
	Keys          int
	Small         bool
	Encodings     []format.Encoding
	EntryEncoding string
	PrevLenWidth  int
}

const (
	// DefaultTarget writes RDB 10, which every maintained server loads.
	DefaultTarget = "redis-7.0"
	// maxKeys bounds a file and its content, which are held in memory.
	maxKeys = 100_000
)

var badOption = rdberr.BadOptions

// EncodingsOf returns the encodings that a version holds and that need no module.
func EncodingsOf(version format.Version) (all []format.Encoding) {
	for e := range format.Encoding(math.MaxUint8) {
		if e.Type() != 0 && !rules.IsEncoded(e.Type()) && version.Holds(e) {
			all = append(all, e)
		}
	}
	return all
}

// Resolve checks the options, and returns the target and the encodings to pick from.
func (o *Options) Resolve() (*servers.Target, []format.Encoding, error) {
	target, err := servers.Parse(cmp.Or(o.Target, DefaultTarget))
	if err != nil {
		return nil, nil, err
	}
	available := EncodingsOf(target.Version)
	entryForms := slices.Compact(slices.Sorted(slices.Values(slices.Concat(layout.ZiplistForms, layout.ListpackForms))))
	missing := slices.IndexFunc(o.Encodings, func(e format.Encoding) bool { return !slices.Contains(available, e) })
	switch {
	case missing >= 0:
		err = badOption("the encoding %s cannot be generated for %s; use another target, or one of %s", o.Encodings[missing], target, Names(available))
	case o.Keys < 0 || o.Keys > maxKeys:
		err = badOption("the option Keys is %d, and must be from 1 to %d", o.Keys, maxKeys)
	case o.PrevLenWidth != 0 && o.PrevLenWidth != 1 && o.PrevLenWidth != 5:
		err = badPrevLenWidth(o.PrevLenWidth)
	case o.EntryEncoding != "" && layout.FormNamed(o.EntryEncoding, entryForms) == layout.Shortest:
		err = badOption("the option EntryEncoding is %q, not one of %s", o.EntryEncoding, Names(entryForms))
	case len(o.Encodings) > 0:
		available = o.Encodings
	}
	return target, available, err
}
