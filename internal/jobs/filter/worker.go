package filter

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// A sizeBound is Filter.MinSize or Filter.MaxSize.
type sizeBound struct {
	least, most int64
	index       int
}

func (s *Selection) newWorker(inner parallel.Worker, t *tally) parallel.Worker {
	if s.keepsAll() {
		return &counter{inner, t}
	}
	return &worker{
		Worker: inner, selection: s, tally: t, needsValue: s.needsValue(),
		searcher: searcher{patterns: s.patterns, matched: t.matched},
	}
}

// A counter is the worker of a Filter that keeps everything.
type counter struct {
	parallel.Worker
	tally *tally
}

func (c *counter) Record(r *format.Record, d *decode.Decoder) error {
	if r.Type.IsKey() {
		c.tally.Read++
		c.tally.Kept++
	}
	return c.Worker.Record(r, d)
}

type worker struct {
	parallel.Worker
	selection  *Selection
	tally      *tally
	needsValue bool
	replay     decode.Replay
	searcher   searcher
	keptLast   bool
	_          parallel.Padding
}

func (w *worker) Record(r *format.Record, d *decode.Decoder) error {
	if w.selection.invalid != nil {
		return w.selection.invalid
	}
	if !r.Type.IsKey() {
		if !w.keepsOther(r) {
			return nil
		}
		return w.Worker.Record(r, d)
	}
	w.tally.Read++
	w.keptLast = w.selection.passes(r, w.tally.matched)
	if w.keptLast && w.needsValue {
		defer w.replay.Release()
		kept, err := w.keepsValue(r, d)
		if err != nil {
			return err
		}
		w.keptLast, d = kept, w.replay.Rewind()
	}
	if !w.keptLast {
		return nil
	}
	w.tally.Kept++
	return w.Worker.Record(r, d)
}

// keepsValue sets the value aside, and tries its size and the patterns.
func (w *worker) keepsValue(r *format.Record, d *decode.Decoder) (bool, error) {
	if err := w.replay.Hold(d); err != nil {
		return false, err
	}
	w.tally.sized++
	kept := true
	for _, bound := range w.selection.sizes {
		if d.Size() >= bound.least && d.Size() <= bound.most {
			w.tally.matched[bound.index] = true
		} else {
			kept = false
		}
	}
	if !kept || len(w.searcher.patterns) == 0 {
		return kept, nil
	}
	w.tally.searched++
	return w.searcher.search(r.Type, w.replay.Rewind())
}

func (w *worker) keepsOther(r *format.Record) bool {
	switch f := w.selection.filter; r.Type {
	case format.TypeFunction:
		w.matchType(format.TypeFunction)
		return !f.KeysOnly && f.keepsType(format.TypeFunction)
	case format.TypeModuleAux:
		w.matchType(format.TypeModule)
		return !f.KeysOnly && f.keepsType(format.TypeModule)
	case format.TypeSizeHint, format.TypeSlotInfo:
		return !w.selection.SelectsKeys()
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

// matchType counts a record that is no key as a match of Filter.Type.
func (w *worker) matchType(t format.Type) {
	for i, listed := range w.selection.filter.Type {
		if listed == t {
			w.tally.matched[w.selection.firstType+i] = true
		}
	}
}
