package load

import (
	"cmp"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/resp"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// pieceSize bounds what one command carries of a value, so that none blocks the
// server or fills its buffers.
const pieceSize = 256 << 10

// A wrapper puts the filter around a worker.
type wrapper = func(parallel.Worker) parallel.Worker

// scan gives workers the records of an input, filtered and transformed.
func (j *job) scan(in *source.Source, around wrapper, newWorker func() parallel.Worker) error {
	return in.Read(func(d *decode.Decoder) error {
		editor, err := j.Transform.For(d.Header())
		if err != nil {
			return err
		}
		return parallel.Run(d, j.workers(), func(*parallel.Turn) parallel.Worker { return around(editor.Around(newWorker())) })
	})
}

func (j *job) hasExpired(r *format.Record) bool { return r.HasExpiry && r.ExpireMS <= j.nowMS }

// A sink takes the commands that one worker makes.
type sink interface {
	// piece gets expireMS apart from the commands, or 0.
	piece(p *resp.Piece, expireMS int64) error
	expiredKey()
	// finish comes after the input's last record, for one sink at a time.
	finish() error
}

// convert turns an input into commands.
func (j *job) convert(in *source.Source, around wrapper, losses *loss.Tally, newSink func() sink) error {
	var sinks []sink
	err := j.scan(in, around, func() parallel.Worker {
		sinks = append(sinks, newSink())
		return j.newConverter(sinks[len(sinks)-1], losses)
	})
	for i := 0; i < len(sinks) && err == nil; i++ {
		err = sinks[i].finish()
	}
	return err
}

type converter struct {
	job                   *job
	sink                  sink
	byCommands, byRestore *resp.Pieces
	losses                loss.Tally
	allLosses             *loss.Tally
	record                format.Record
	expireMS              int64
	_                     parallel.Padding
}

func (j *job) newConverter(to sink, losses *loss.Tally) *converter {
	c := &converter{job: j, sink: to, allLosses: losses}
	send := func(p *resp.Piece) error { return to.piece(p, c.expireMS) }
	options := resp.Options{Target: j.target, MaxRestore: pieceSize, MaxString: pieceSize}
	for _, n := range j.primaries {
		options.MaxArgument = min(cmp.Or(options.MaxArgument, n.longestString), cmp.Or(n.longestString, options.MaxArgument))
	}
	c.byCommands = resp.NewPieces(options, &c.losses, send)
	options.Restore = j.restoring
	c.byRestore = resp.NewPieces(options, &c.losses, send)
	return c
}

func (c *converter) Record(r *format.Record, d *decode.Decoder) error {
	if c.job.hasExpired(r) {
		c.sink.expiredKey()
		return nil
	}
	c.expireMS = 0
	if r.HasExpiry {
		c.expireMS, c.record = r.ExpireMS, *r
		c.record.HasExpiry, r = false, &c.record
	}
	// SET is the fastest way for a string, where it can set the expiry. RESTORE
	// may refuse a hash whose fields have all expired.
	isPlain := r.Type == format.TypeString && (c.expireMS == 0 || c.job.target.Server.AtLeast(6, 2))
	if isPlain || decode.HasExpiringElements(r.Encoding) {
		return c.byCommands.Record(r, d)
	}
	return c.byRestore.Record(r, d)
}

func (c *converter) Commit() error {
	c.allLosses.Take(&c.losses)
	return c.job.failure()
}
