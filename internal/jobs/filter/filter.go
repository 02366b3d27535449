// Package filter selects the keys that a command works on.
package filter

import (
	"regexp"
	"slices"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// A Filter keeps the keys that pass all of its conditions. Of a condition that
// is a list, any one item will do. The zero Filter keeps everything.
type Filter struct {
	Match, Exclude []string
	Regex          []*regexp.Regexp
	DBs            []int
	// Types may also name TypeFunction. If it is set, libraries and module aux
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

// SelectsKeys reports whether the Filter may drop any key.
func (f *Filter) SelectsKeys() bool {
	return len(f.Match)+len(f.Exclude)+len(f.Regex)+len(f.DBs)+len(f.Types) > 0 || f.needsSize() ||
		f.Expiring || f.Persistent || f.ExpiresBefore != nil || f.ExpiresAfter != nil || f.ExpiredAt != nil
}

func (f *Filter) needsSize() bool { return f.MinSize > 0 || f.MaxSize != nil }

func (f *Filter) keepsKey(r *format.Record) bool {
	matches := func(pattern string) bool { return MatchGlob(pattern, r.Key) }
	return (len(f.DBs) == 0 || slices.Contains(f.DBs, r.DB)) && f.keepsType(r.Type) && f.keepsExpiry(r) &&
		(len(f.Match) == 0 || slices.ContainsFunc(f.Match, matches)) && !slices.ContainsFunc(f.Exclude, matches) &&
		(len(f.Regex) == 0 || slices.ContainsFunc(f.Regex, func(re *regexp.Regexp) bool { return re.Match(r.Key) }))
}

func (f *Filter) keepsType(t format.Type) bool {
	return len(f.Types) == 0 || slices.Contains(f.Types, t)
}

func (f *Filter) keepsExpiry(r *format.Record) bool {
	if !r.HasExpiry {
		return !f.Expiring && f.ExpiresBefore == nil && f.ExpiresAfter == nil
	}
	return !f.Persistent &&
		(f.ExpiresBefore == nil || r.ExpireMS < f.ExpiresBefore.UnixMilli()) &&
		(f.ExpiresAfter == nil || r.ExpireMS > f.ExpiresAfter.UnixMilli()) &&
		(f.ExpiredAt == nil || r.ExpireMS >= f.ExpiredAt.UnixMilli())
}

// Around returns a Worker that gives inner only what the Filter keeps.
func (f *Filter) Around(inner parallel.Worker) parallel.Worker {
	if !f.SelectsKeys() && !f.KeysOnly {
		return inner
	}
	return &worker{Worker: inner, filter: f}
}

type worker struct {
	parallel.Worker
	filter   *Filter
	replay   decode.Replay
	keptLast bool
	_        parallel.Padding
}

func (w *worker) Record(r *format.Record, d *decode.Decoder) error {
	f := w.filter
	if !r.Type.IsKey() {
		if !w.keepsOther(r) {
			return nil
		}
		return w.Worker.Record(r, d)
	}
	w.keptLast = f.keepsKey(r)
	if w.keptLast && f.needsSize() {
		defer w.replay.Release()
		if err := w.replay.Hold(d); err != nil {
			return err
		}
		w.keptLast = d.Size() >= f.MinSize && (f.MaxSize == nil || d.Size() <= *f.MaxSize)
		d = w.replay.Rewind()
	}
	if !w.keptLast {
		return nil
	}
	return w.Worker.Record(r, d)
}

func (w *worker) keepsOther(r *format.Record) bool {
	switch f := w.filter; r.Type {
	case format.TypeFunction:
		return !f.KeysOnly && f.keepsType(format.TypeFunction)
	case format.TypeModuleAux:
		return !f.KeysOnly && f.keepsType(format.TypeModule)
	case format.TypeSizeHint, format.TypeSlotInfo:
		return !f.SelectsKeys()
	case format.TypeAux:
		role := rules.RoleOf(r.Name)
		if role == rules.MemberExpiry {
			return w.keptLast
		}
		return !f.KeysOnly || !role.IsContent()
	default:
		return !f.KeysOnly
	}
}
