package layout

import (
	"cmp"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A Run holds items back until their count, which comes first in a file, is known.
type Run struct {
	spool.Spool
	Count uint64
}

// Flush writes the count and then the items to w, and empties the Run.
func (r *Run) Flush(w io.Writer) error {
	defer r.Reset()
	var count [9]byte
	if _, err := w.Write(AppendLengths(count[:0], r.Count)); err != nil {
		return err
	}
	_, err := r.WriteTo(w)
	return err
}

// Reset empties the Run.
func (r *Run) Reset() {
	r.Spool.Reset()
	r.Count = 0
}

// A StreamWriter spells what follows the nodes of a stream, one element at a
// time and in bounded memory.
type StreamWriter struct {
	out      io.Writer
	encoding format.Encoding
	err      error
	// inMemory keeps the runs from using temporary files.
	inMemory bool

	groups, pending, consumers, owned, unowned, producers, produced Run
	settings, totals                                                []byte
}

// Start begins a stream, whose elements must come in the decoder's order.
func (w *StreamWriter) Start(out io.Writer, encoding format.Encoding) {
	w.out, w.encoding, w.err = out, encoding, nil
}

// Add takes any element but an entry. Close reports a failure to write.
func (w *StreamWriter) Add(kind format.ElementKind, p *format.StreamPart) {
	var buffer [96]byte
	item, name := buffer[:0], Field{Value: p.Name}
	switch kind {
	case format.StreamState:
		item = AppendLengths(item, p.Length, p.ID.MS, p.ID.Seq)
		if rules.StreamHasCounters(w.encoding) {
			item = AppendLengths(item, p.FirstID.MS, p.FirstID.Seq, p.MaxDeletedID.MS, p.MaxDeletedID.Seq, p.EntriesAdded)
		}
		w.write(item)
	case format.StreamGroup:
		w.endGroup()
		item = AppendLengths(name.AppendTo(item), p.ID.MS, p.ID.Seq)
		if rules.StreamHasCounters(w.encoding) {
			item = AppendLengths(item, uint64(p.EntriesRead))
		}
		w.add(&w.groups, item)
	case format.StreamPending:
		w.add(&w.pending, AppendLengths(appendLittle(wire.AppendStreamID(item, p.ID), p.DeliveryMS, 8), p.DeliveryCount))
	case format.StreamConsumer:
		w.nest(&w.owned, &w.consumers)
		item = appendLittle(name.AppendTo(item), p.SeenMS, 8)
		if rules.StreamHasActiveTimes(w.encoding) {
			item = appendLittle(item, p.ActiveMS, 8)
		}
		w.add(&w.consumers, item)
	case format.StreamOwned:
		w.add(&w.owned, wire.AppendStreamID(item, p.ID))
	case format.StreamUnowned:
		w.add(&w.unowned, wire.AppendStreamID(item, p.ID))
	case format.StreamIdempotency:
		w.settings = AppendLengths(w.settings[:0], p.DurationSeconds, p.MaxEntries)
	case format.StreamProducer:
		w.nest(&w.produced, &w.producers)
		w.add(&w.producers, name.AppendTo(item))
	case format.StreamProduced:
		w.add(&w.produced, AppendLengths(name.AppendTo(item), p.ID.MS, p.ID.Seq))
	case format.StreamIdempotencyTotals:
		w.totals = AppendLengths(w.totals[:0], p.IDsAdded, p.Duplicates)
	}
}

func (w *StreamWriter) write(p []byte) {
	_, err := w.out.Write(p)
	w.err = cmp.Or(w.err, err)
}

func (w *StreamWriter) add(run *Run, item []byte) {
	run.Tail, run.Count = append(run.Tail, item...), run.Count+1
	if !w.inMemory {
		w.err = cmp.Or(w.err, run.Settle())
	}
}

// nest ends the last item of outer, if it has one, with inner.
func (w *StreamWriter) nest(inner, outer *Run) {
	switch {
	case outer.Count == 0:
	case w.inMemory:
		outer.Tail = append(AppendLengths(outer.Tail, inner.Count), inner.Tail...)
		inner.Reset()
	default:
		w.err = cmp.Or(w.err, inner.Flush(outer))
	}
}

func (w *StreamWriter) endGroup() {
	w.nest(&w.owned, &w.consumers)
	w.nest(&w.pending, &w.groups)
	w.nest(&w.consumers, &w.groups)
	if rules.StreamHasUnowned(w.encoding) {
		w.nest(&w.unowned, &w.groups)
	}
}

// Close writes all that was held back, and returns the first failure.
func (w *StreamWriter) Close() error {
	w.endGroup()
	w.err = cmp.Or(w.err, w.groups.Flush(w.out))
	if rules.StreamHasIdempotency(w.encoding) {
		w.write(w.settings)
		w.nest(&w.produced, &w.producers)
		w.err = cmp.Or(w.err, w.producers.Flush(w.out))
		w.write(w.totals)
	}
	return w.err
}
