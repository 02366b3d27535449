// Package parallel reads one snapshot on all cores, with results in the order of
// the file.
//
// Workers take turns at the input. Each reads a window, finds where its last
// whole record ends, lets the next worker at the input, and only then
// decompresses, validates and handles its records, which are still in its own
// cache. A record that is larger than a window, damaged, or changes how later
// ones are read is handled straight from the input, after all before it.
package parallel

import (
	"io"
	"runtime"
	"sync"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

const (
	// allRuns is how many bytes of input the workers hold together. What they make
	// of it is in proportion. Memory still grows with their number where records
	// are larger than a run, since each such worker then holds up to decode.MaxRun.
	allRuns = 6 << 20
	// Shorter runs cost more in turns at the input, and longer ones in cache misses.
	leastRun, usualRun = 128 << 10, 512 << 10
	// directRun is how many records are read straight from the input for one Commit.
	directRun = 4096
)

// A Worker handles runs of records.
type Worker interface {
	// Record handles a record, at the same time as other workers handle theirs.
	// It may leave the value unread.
	Record(*format.Record, *decode.Decoder) error
	// Commit ends a run, also one that failed. Commits happen one at a time, in
	// the order of the file.
	Commit() error
}

// Padding ends a struct that a worker writes to for each record. Workers are
// made one after the other, and would otherwise share cache lines, which can
// double their time.
type Padding [128]byte

// A Turn is a worker's place in the order of commits.
type Turn struct {
	scan   *scan
	ticket uint64
	held   bool
}

// Wait blocks until all earlier runs are committed, so that the worker may do
// now what it would otherwise do in Commit. It fails if one of them failed.
func (t *Turn) Wait() error {
	if t.held {
		return nil
	}
	s := t.scan
	s.order.Lock()
	defer s.order.Unlock()
	for s.serving != t.ticket && s.err == nil {
		s.turnPassed.Wait()
	}
	t.held = s.err == nil
	return s.err
}

func (t *Turn) pass(err error) (goOn bool) {
	s := t.scan
	s.order.Lock()
	defer s.order.Unlock()
	s.serving, s.err, t.held = s.serving+1, err, false
	s.turnPassed.Broadcast()
	return err == nil
}

type scan struct {
	// input guards the decoder and tickets.
	input   sync.Mutex
	decoder *decode.Decoder
	tickets uint64
	// cut is unset for a lone worker, which reads straight from the input.
	cut     bool
	runSize int

	// order guards serving and err, which is io.EOF after the last record.
	order      sync.Mutex
	turnPassed sync.Cond
	serving    uint64
	err        error
}

// Workers returns how many workers the machine has use for.
func Workers() int { return runtime.GOMAXPROCS(0) }

// Run gives each record of d to one of n workers. It returns the error that
// reading on one goroutine would have met first. All workers are made before any
// starts, so newWorker may use d and whatever the workers share.
func Run(d *decode.Decoder, n int, newWorker func(*Turn) Worker) error {
	s := &scan{decoder: d, cut: n > 1, runSize: min(max(allRuns/max(n, 1), leastRun), usualRun)}
	s.turnPassed.L = &s.order
	runners := make([]*runner, max(n, 1))
	for i := range runners {
		r := &runner{turn: Turn{scan: s}}
		r.worker, r.fork = newWorker(&r.turn), d.Fork(r.keepNote)
		runners[i] = r
	}
	var running sync.WaitGroup
	for _, r := range runners {
		running.Go(func() {
			for r.step() {
			}
		})
	}
	running.Wait()
	if s.err == io.EOF {
		return nil
	}
	return s.err
}

type runner struct {
	turn   Turn
	worker Worker
	fork   *decode.Decoder
	notes  []format.Note
}

func (r *runner) keepNote(note format.Note) { r.notes = append(r.notes, note) }

// step handles one run and reports whether there may be more.
func (r *runner) step() bool {
	s := r.turn.scan
	s.input.Lock()
	r.turn.ticket = s.tickets
	s.tickets++
	if s.cut && s.decoder.CanCut() && s.decoder.Cut(r.fork, s.runSize) {
		s.input.Unlock()
		return r.commit(r.handleFork())
	}
	defer s.input.Unlock()
	if r.turn.Wait() != nil {
		return false
	}
	return r.commit(r.handleDirect())
}

func (r *runner) handleFork() error {
	for {
		if err := r.handle(r.fork); err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// handleDirect reads from the input until a cut may succeed. It keeps the
// input to itself, so that records that belong together reach one worker.
func (r *runner) handleDirect() error {
	s := r.turn.scan
	for done := 1; ; done++ {
		err := r.handle(s.decoder)
		if err == nil && done%directRun == 0 {
			err = r.worker.Commit()
		}
		if err != nil || s.cut && s.decoder.CanCut() {
			return err
		}
	}
}

func (r *runner) handle(d *decode.Decoder) error {
	record, err := d.Next()
	if err != nil {
		return err
	}
	if err := r.worker.Record(record, d); err != nil {
		return err
	}
	return d.Skip()
}

func (r *runner) commit(err error) bool {
	if r.turn.Wait() != nil {
		return false
	}
	for _, note := range r.notes {
		r.turn.scan.decoder.Notify(note)
	}
	r.notes = r.notes[:0]
	if commitErr := r.worker.Commit(); commitErr != nil && (err == nil || err == io.EOF) {
		err = commitErr
	}
	return r.turn.pass(err)
}
