package encode

import (
	"github.com/rdbzl/rdbzl/format"
)

// fork is the state of an Encoder that writes runs of records for another.
type fork struct {
	parent *Encoder
	// wait blocks until the parent has all that comes before the current run.
	wait func() error
	// firstDB is the database of the run's first key, which starts at firstKey
	// in the buffer. Only the parent knows whether it must be selected.
	firstDB, firstKey int
}

// Fork returns an Encoder that can work on another goroutine. Its records reach
// e at each Flush, and are the bytes that e would have written itself.
func (e *Encoder) Fork(wait func() error, onLoss func(format.Loss) error) *Encoder {
	const forkBuffer = 2 << 20
	options := e.options
	options.OnLoss = onLoss
	return &Encoder{
		output: newOutput(nil, forkBuffer), version: e.version, options: options, db: noDB, names: e.names,
		fork: &fork{parent: e, wait: wait, firstDB: noDB},
	}
}

// Flush ends a fork's run of records and hands it to the parent.
func (e *Encoder) Flush() error {
	e.flush()
	e.db = noDB
	return e.err
}

func (e *Encoder) flushFork() {
	f := e.fork
	e.exclusive()
	if e.err != nil {
		return
	}
	run := e.buf
	if f.firstDB != noDB {
		f.parent.adopt(run[:f.firstKey])
		f.parent.selectDB(f.firstDB)
		run, f.firstDB = run[f.firstKey:], noDB
	}
	f.parent.adopt(run)
	if e.db != noDB {
		f.parent.db = e.db
	}
	e.stop(f.parent.err)
}

// adopt writes a fork's bytes, without copying them if they are many.
func (e *Encoder) adopt(run []byte) {
	if len(e.buf)+len(run) < e.limit {
		e.buf = append(e.buf, run...)
		return
	}
	e.flush()
	e.send(run)
}

// exclusive waits until the state that forks share is this Encoder's to use.
func (e *Encoder) exclusive() {
	if e.fork != nil {
		e.stop(e.fork.wait())
	}
}
