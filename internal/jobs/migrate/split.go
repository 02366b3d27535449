package migrate

import (
	"cmp"
	"io"
	"maps"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/keyslot"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// A Part is one output of a split.
type Part struct {
	// Number is the shard's index, or the database.
	Number int
	encode.Census

	out *encode.Encoder
}

// A Split says how to divide the keys, and where they go.
type Split struct {
	// Shards is empty for a part for each database that has keys.
	Shards  []Shard
	Encoder encode.Options
	Create  func(number int) (io.Writer, error)
	// Accept is called before any trailer is written.
	Accept func() error
}

// A splitter is what the workers of a split share. Each changes it only in its turn.
type splitter struct {
	Split
	job *Job
	// owners is nil for a split by database. Otherwise all parts are made at the start.
	owners []int
	parts  map[int]*Part
	// shared holds the records that every part gets.
	shared []sharedRecord
}

type sharedRecord struct {
	*format.Record
	source *decode.Decoder
}

// Split writes the parts whole. Function libraries and module aux data go into
// all of them.
func (j *Job) Split(how Split) (parts []*Part, err error) {
	s := &splitter{Split: how, job: j, parts: map[int]*Part{}}
	defer func() {
		for _, part := range s.parts {
			part.out.Abandon()
		}
	}()
	if err := s.write(); err != nil {
		return nil, err
	}
	parts = slices.SortedFunc(maps.Values(s.parts), func(a, b *Part) int { return cmp.Compare(a.Number, b.Number) })
	for _, part := range parts {
		part.Census = part.out.Census()
		if err := part.out.Close(); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

func (s *splitter) write() (err error) {
	if len(s.Shards) > 0 {
		s.owners, err = SlotOwners(s.Shards)
		if err != nil {
			return err
		}
	}
	for number := range s.Shards {
		if _, err := s.part(number); err != nil {
			return err
		}
	}
	err = s.job.Run(func(editor *Editor, turn *parallel.Turn) parallel.Worker {
		return &dealer{splitter: s, editor: editor, turn: turn, forks: map[int]*partFork{}}
	})
	if err == nil && len(s.parts) == 0 { // or the libraries of a snapshot with no keys would be lost
		_, err = s.part(0)
	}
	if err != nil {
		return err
	}
	return s.Accept()
}

func (s *splitter) part(number int) (*Part, error) {
	if part := s.parts[number]; part != nil {
		return part, nil
	}
	w, err := s.Create(number)
	if err != nil {
		return nil, err
	}
	options, first := s.Encoder, len(s.parts) == 0
	options.BufferSize = 32 << 10 // there may be thousands of parts
	options.OnLoss = func(l format.Loss) error {
		if first { // keys go through forks, and what all parts share counts once
			return s.job.group.Losses.Add(l)
		}
		return nil
	}
	part := &Part{Number: number}
	part.out, err = encode.New(w, s.job.Target.Version, options)
	if err != nil {
		return nil, err
	}
	s.parts[number] = part
	for _, r := range s.shared {
		if err := part.out.Copy(r.Record, r.source); err != nil {
			return nil, err
		}
	}
	return part, nil
}

func (s *splitter) share(r *format.Record, d *decode.Decoder) error {
	s.shared = append(s.shared, sharedRecord{r.Clone(), d})
	for _, part := range s.parts {
		if err := part.out.Copy(r, d); err != nil {
			return err
		}
	}
	return nil
}

// A dealer is one worker's sink for a split. It deals keys to forks of the parts.
type dealer struct {
	*splitter
	editor *Editor
	turn   *parallel.Turn
	losses loss.Tally
	forks  map[int]*partFork
	// last took the key before, if any did.
	last *partFork
	_    parallel.Padding
}

type partFork struct {
	*encode.Encoder
	number int
	// used is set if the current run has a key for it.
	used bool
}

func (w *dealer) Record(r *format.Record, d *decode.Decoder) (err error) {
	if !r.Type.IsKey() {
		return w.other(r, d)
	}
	number := r.DB
	if w.owners != nil {
		number = w.owners[keyslot.Of(r.Key)]
	}
	if number == Unassigned {
		w.last = nil
		if d.Empty() {
			return nil
		}
		return w.losses.Add(format.Loss{Kind: loss.Unassigned, Count: 1, DB: r.DB, Key: r.Key, HasKey: true})
	}
	if w.last == nil || w.last.number != number {
		w.last, err = w.fork(number)
		if err != nil {
			return err
		}
	}
	w.last.used = true
	return w.editor.write(w.last.Encoder, r, d)
}

func (w *dealer) fork(number int) (*partFork, error) {
	if fork := w.forks[number]; fork != nil {
		return fork, nil
	}
	if w.owners == nil { // the part may be new
		if err := w.takeTurn(); err != nil {
			return nil, err
		}
	}
	part, err := w.part(number)
	if err != nil {
		return nil, err
	}
	w.forks[number] = &partFork{Encoder: part.out.Fork(w.turn.Wait, w.losses.Add), number: number}
	return w.forks[number], nil
}

func (w *dealer) other(r *format.Record, d *decode.Decoder) error {
	switch role := rules.RoleOfRecord(r); {
	case isHint(r), r.Type == format.TypeAux && role == rules.Transient:
		return nil
	case r.Type == format.TypeAux && role == rules.MemberExpiry:
		if w.last == nil {
			return nil
		}
		w.last.used = true
		return w.last.Copy(r, d)
	}
	if err := w.takeTurn(); err != nil {
		return err
	}
	return w.share(r, d)
}

// takeTurn waits for the worker's turn and hands over all that it holds.
func (w *dealer) takeTurn() error {
	if err := w.turn.Wait(); err != nil {
		return err
	}
	w.job.group.Losses.Take(&w.losses)
	for _, fork := range w.forks {
		if err := fork.Flush(); err != nil {
			return err
		}
	}
	return nil
}

// Commit also drops the forks that the run had no key for. In a file that is
// ordered by slot or database, each of them would keep a buffer of a whole run.
func (w *dealer) Commit() error {
	err := w.takeTurn()
	for number, fork := range w.forks {
		if !fork.used && fork != w.last {
			delete(w.forks, number)
		}
		fork.used = false
	}
	return err
}
