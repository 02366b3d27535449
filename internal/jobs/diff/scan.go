package diff

import (
	"cmp"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/recordname"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// A worker turns records into items.
type worker struct {
	// take, if set, gets the items in the order of the input.
	take func(*item) error
	// wants, if set, passes over the other names.
	wants func(dedup.Digest) bool
	// scale, if set, gets each item at once, for the side that inB tells.
	scale *scale
	inB   bool
	// elements, if set, takes the elements of the keys in detailed.
	elements *elementLog
	detailed *nameBits

	turn     *parallel.Turn
	digester digester
	items    []item
	names    []byte
	_        parallel.Padding
}

func (c *comparison) scan(in *source.Source, around func(parallel.Worker) parallel.Worker, prepare func(*worker)) error {
	return in.Read(func(d *decode.Decoder) error {
		return parallel.Run(d, c.group.Workers(), func(turn *parallel.Turn) parallel.Worker {
			w := &worker{turn: turn}
			prepare(w)
			return around(w)
		})
	})
}

func (w *worker) Record(r *format.Record, d *decode.Decoder) (err error) {
	db, name, named := recordname.Of(r)
	if !named || r.Type == format.TypeModuleAux && servers.ModuleAuxIsEmpty(r.Data) {
		return nil
	}
	digest := dedup.Key(db, name)
	if w.wants != nil && !w.wants(digest) {
		return nil
	}
	start := len(w.names)
	if w.take != nil {
		w.names = append(w.names, name...)
	}
	var elements extent
	if w.detailed != nil && w.detailed.has(digest) {
		elements, err = w.digestAndLog(r, d)
	} else {
		err = w.digester.digest(r, d)
	}
	if err != nil || r.Type.IsKey() && d.Empty() {
		return err
	}
	it := item{content: w.digester.sum, db: db, name: w.names[start:], digest: digest, elements: elements}
	it.weigh()
	if w.scale != nil {
		w.scale.add(&it, w.inB)
	}
	if w.take != nil {
		w.items = append(w.items, it)
	}
	return nil
}

// digestAndLog waits for its turn, since all workers share the log.
func (w *worker) digestAndLog(r *format.Record, d *decode.Decoder) (extent, error) {
	if err := w.turn.Wait(); err != nil {
		return extent{}, err
	}
	start := w.elements.Len()
	w.digester.log = w.elements
	err := w.digester.digest(r, d)
	w.digester.log = nil
	return extent{start, w.elements.Len()}, cmp.Or(err, w.elements.err)
}

func (w *worker) Commit() error {
	for i := range w.items {
		if err := w.take(&w.items[i]); err != nil {
			return err
		}
	}
	w.items, w.names = w.items[:0], w.names[:0]
	return nil
}
