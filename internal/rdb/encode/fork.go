package encode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/dbselect"
)

// fork is the state of an Encoder that writes runs of records for another.
type fork struct {
	parent *Encoder
	// wait blocks until the parent has all that comes before the current run.
	wait func() error
	run  dbselect.Run
}

// Fork returns an Encoder that can work on another goroutine. Its records reach
// e at each Flush, and are the bytes that e would have written itself. It changes
// nothing of e before wait has returned nil.
func (e *Encoder) Fork(wait func() error, onLoss func(format.Loss) error) *Encoder {
	const forkBuffer = 2 << 20
	options := e.options
	options.OnLoss = onLoss
	return &Encoder{
		output: newOutput(nil, forkBuffer), version: e.version, has: e.has, target: e.target, backLengths: e.backLengths, options: options,
		nowMS: e.nowMS, names: e.names,
		fork: &fork{parent: e, wait: wait},
	}
}

// Flush ends a fork's run of records and hands it to the parent.
func (e *Encoder) Flush() error {
	e.flush()
	e.fork.run = dbselect.Run{}
	return e.err
}

func (e *Encoder) flushFork() {
	f := e.fork
	e.exclusive()
	if e.err == nil && e.keys != nil {
		e.stop(e.keys.Take(&e.unchecked))
	}
	if e.err != nil {
		return
	}
	f.parent.census.Add(e.census)
	e.census = Census{}
	e.stop(f.run.Splice(e.buf, &f.parent.selected, appendSelect, f.parent.adopt))
}

// adopt writes a fork's bytes, without copying them if they are many.
func (e *Encoder) adopt(run []byte) error {
	if len(e.buf)+len(run) < e.limit {
		e.buf = append(e.buf, run...)
	} else {
		e.flush()
		e.send(run)
	}
	return e.err
}

// exclusive waits until the state that forks share is this Encoder's to use.
func (e *Encoder) exclusive() {
	if e.fork != nil {
		e.stop(e.fork.wait())
	}
}
