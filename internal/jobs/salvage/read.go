package salvage

import (
	"errors"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

const (
	// closeReading is how much of a stretch is read record by record before all
	// cores skim the rest. It bounds what their reading ahead wastes at each fault.
	closeReading = 1 << 20
	// rereading is how much is read again, at least, where skimming has stopped.
	rereading = 64 << 10
)

// readStretch reads from s.at up to a fault, or to the end if it returns none.
// Both ends of the stretch are read closely, which learns the style of its keys
// and leaves the last records in s.recent.
func (s *survey) readStretch() (*fault, error) {
	for d := s.decoder; ; {
		if key, err := s.readClosely(d, s.at.offset+closeReading, 0); err != nil {
			return s.asFault(d, key, err)
		}
		skimmed := s.skim()
		again := d.Probe() // which does not define templates a second time
		if key, err := s.readClosely(again, skimmed+1, skimmed); err != nil {
			return s.asFault(again, key, err)
		}
	}
}

// readClosely reads from s.at until it has reached an offset. The keys before
// screened are known already. If a key's value fails, it also returns the key.
func (s *survey) readClosely(d *decode.Decoder, until, screened int64) (*format.Record, error) {
	d.ResetRecords(s.from(s.at.offset), s.at.offset, s.at.db)
	// A stretch must not end between a key and its expiry.
	for s.at.offset < until {
		r, err := d.Next()
		for err == nil && d.AwaitsKey() {
			r, err = d.Next()
		}
		if err != nil {
			return nil, err
		}
		if err := s.validate(r, d); err != nil {
			return r, err
		}
		if err := s.accept(r, place{d.Offset(), d.DB()}); err != nil {
			return nil, err
		}
		if r.Type.IsKey() && d.Offset() > screened {
			s.lane.Add(dedup.Key(r.DB, r.Key))
		}
	}
	return nil, nil
}

// validate reads the value of a key, and fails if the output cannot have it.
func (s *survey) validate(r *format.Record, d *decode.Decoder) error {
	if !r.Type.IsKey() {
		return nil
	}
	if err := d.Skip(); err != nil {
		return err
	}
	return s.checkWritable(r, d, func() *decode.Decoder {
		_, value := s.reread(record{start: s.at, end: place{offset: d.Offset()}})
		return value
	})
}

// accept takes in a record that ends at end, unless it is the sign of damage.
func (s *survey) accept(r *format.Record, end place) error {
	entry := record{start: s.at, end: end, blank: isBlank(r, end.offset)}
	if entry.blank && len(s.recent) > 0 && s.recent[len(s.recent)-1].blank && end.db == s.at.db {
		return rdberr.At(format.ErrCorrupt, r.Offset, "a run of zero bytes")
	}
	if s.replacement != "" && s.holds(s.at.offset, end.offset, s.replacement) {
		return rdberr.At(format.ErrCorrupt, r.Offset, "the record holds a replacement")
	}
	for s.needsNewer(r) {
		s.needed.Number++
	}
	if r.Type.IsKey() {
		entry.look, entry.packed, entry.overlong = lookOf(r), isPacked(r.Encoding), s.style.isOverlong(r.Key)
	}
	if s.wary && s.swallowsKeys(entry) {
		return rdberr.At(format.ErrCorrupt, r.Offset, "a false length makes the record run over other keys")
	}
	if len(s.recent) == lookBack {
		s.style.learn(s.recent[0].look)
		s.recent = append(s.recent[:0], s.recent[1:]...)
	}
	s.recent, s.at = append(s.recent, entry), end
	return nil
}

// isBlank reports whether r is three zero bytes: an empty string with an empty
// name. A database can hold one, so a second right after it is damage.
func isBlank(r *format.Record, end int64) bool {
	return len(r.Key) == 0 && r.Type == format.TypeString && end-r.Offset == 3
}

// skim validates records on all cores until anything is out of the ordinary, and
// returns the end of the last valid key. It moves s.at to a little before that.
func (s *survey) skim() (reached int64) {
	if s.wary || s.replacement != "" { // each record then needs a close look
		return s.at.offset
	}
	shared := &skimming{survey: s, runs: []place{s.at}, reached: s.at.offset}
	// The close reading that follows meets the same error.
	_ = parallel.Run(s.decoder, s.workers, func(*parallel.Turn) parallel.Worker { return &skimmer{skimming: shared} })
	if shared.runs[0] != s.at {
		s.at, s.recent = shared.runs[0], s.recent[:0]
	}
	return shared.reached
}

// skimming is what skimmers share, each in its turn.
type skimming struct {
	*survey
	// runs has where the last runs of records start.
	runs    []place
	reached int64
}

type skimmer struct {
	*skimming
	// first is where the run's first key starts, and end where its last ends.
	first   place
	end     int64
	digests []dedup.Digest
	_       parallel.Padding
}

var errUnusual = errors.New("the record needs a closer look")

func (w *skimmer) Record(r *format.Record, d *decode.Decoder) error {
	if w.guessed && w.needsNewer(r) {
		return errUnusual
	}
	if !r.Type.IsKey() {
		return nil
	}
	if err := d.Skip(); err != nil {
		return err
	}
	if isBlank(r, d.Offset()) || mayBeUnwritable(r, d) {
		return errUnusual
	}
	if len(w.digests) == 0 {
		w.first = place{r.Offset, r.DB}
	}
	w.end, w.digests = d.Offset(), append(w.digests, dedup.Key(r.DB, r.Key))
	return nil
}

func (w *skimmer) Commit() error {
	if len(w.digests) == 0 {
		return nil
	}
	for _, digest := range w.digests {
		w.lane.Add(digest)
	}
	w.runs, w.reached, w.digests = append(w.runs, w.first), w.end, w.digests[:0]
	for len(w.runs) > 2 && w.runs[1].offset <= w.first.offset-rereading {
		w.runs = w.runs[1:]
	}
	return nil
}
