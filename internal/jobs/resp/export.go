package resp

import (
	"errors"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/dbselect"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// heldSize is how much of its start an Export keeps from its writer, so that an
// early refusal leaves the server as it was.
const heldSize = 1 << 20

// An Export writes the commands of one or more snapshots as one stream. Its
// workers share it. Call End after the last.
type Export struct {
	// StopAtLoss fails the scan with ErrStopped at the first loss of data, for an
	// output that cannot be taken back.
	StopAtLoss bool
	Facts      Facts

	options  Options
	losses   *loss.Tally
	w        io.Writer
	selected dbselect.State
	// held is all that has been written until started is set. That takes heldSize
	// bytes, and some of a key.
	held            []byte
	hasKey, started bool
}

// New returns an Export to w, which counts in losses what the commands do not carry.
func New(w io.Writer, options Options, losses *loss.Tally) *Export {
	return &Export{options: options.withDefaults(), losses: losses, w: w}
}

// Started reports whether any command has been written.
func (e *Export) Started() bool { return e.started }

// End writes what is held back, unless failure, the error of the job, is a
// refusal. The keys before a damaged place are good, and so are written.
func (e *Export) End(failure error) error {
	if len(e.held) == 0 || errors.Is(failure, format.ErrLoss) || errors.Is(failure, format.ErrLimit) {
		return failure
	}
	if err := e.release(); failure == nil {
		return err
	}
	return failure
}

// Write passes on further commands after End.
func (e *Export) Write(commands []byte) (int, error) {
	e.started = true
	return e.w.Write(commands)
}

func (e *Export) release() error {
	_, err := e.w.Write(e.held)
	e.held, e.started = nil, true
	return err
}

func (e *Export) write(p []byte) error {
	if !e.started {
		if !e.hasKey || len(e.held)+len(p) < heldSize {
			e.held = append(e.held, p...)
			return nil
		}
		if err := e.release(); err != nil {
			return err
		}
	}
	_, err := e.w.Write(p)
	return err
}

// NewWorker returns a worker of the Export.
func (e *Export) NewWorker(turn *parallel.Turn) parallel.Worker {
	x := &exporter{export: e}
	x.out = parallel.NewOutput(x, turn)
	x.start(e.options, x, &x.runLosses)
	x.stopAtLoss = e.StopAtLoss
	return x
}

// An exporter is a worker. While it is at a record, its builder has the buffer
// of out.
type exporter struct {
	export    *Export
	out       *parallel.Output
	run       dbselect.Run
	runLosses loss.Tally
	// committed is set once commands of the current key may have left the buffer.
	committed bool
	builder
}

func (x *exporter) Record(r *format.Record, d *decode.Decoder) error {
	x.buf, x.committed = x.out.Buf, false
	start := len(x.buf)
	var err error
	switch {
	case !r.Type.IsKey():
		err = x.addOther(r)
	case x.takes(r, d):
		x.buf = x.run.Select(x.buf, r.DB, appendSelect)
		start = len(x.buf)
		err = x.addKey(r, d)
	default:
		err = x.err
	}
	// A failure comes between two commands, so what stays is whole commands.
	if err != nil && !x.committed {
		x.buf = x.buf[:start]
	}
	x.out.Buf = x.buf
	if err != nil {
		return err
	}
	return x.out.Spill()
}

func (x *exporter) pause() error {
	x.out.Buf, x.committed = x.buf, true
	err := x.out.Spill()
	x.buf = x.out.Buf
	return err
}

func (x *exporter) write(p []byte) error {
	x.out.Buf, x.committed = x.buf, true
	_, err := x.out.Write(p)
	x.buf = x.out.Buf
	return err
}

// Write takes what out has gathered, at the worker's turn.
func (x *exporter) Write(p []byte) (int, error) {
	e := x.export
	e.hasKey = e.hasKey || x.facts.Keys > 0 || x.committed && x.key.Type.IsKey()
	return len(p), x.run.Splice(p, &e.selected, appendSelect, e.write)
}

func (x *exporter) Commit() error {
	err := x.out.Commit()
	x.export.losses.Take(&x.runLosses)
	x.export.Facts.Add(x.facts)
	x.run, x.facts = dbselect.Run{}, Facts{}
	return err
}
