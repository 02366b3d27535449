// Package migrate rewrites snapshots: it filters, transforms, merges and splits
// them on the way from the decoder to the encoder.
package migrate

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// A Plan says what to do with the inputs.
type Plan struct {
	Filter    *filter.Filter
	Transform Transform
	// OnConflict is empty if the user has not chosen. Then a single input whose
	// keys keep their names is trusted to have none twice, which takes no memory.
	OnConflict Policy
	// Version is nil to keep the newest among the inputs.
	Version *format.Version
	Encoder encode.Options
	Losses  *loss.Tally
}

// A Job is a Plan with its inputs open.
type Job struct {
	Plan
	inputs   []*source.Source
	decoders []*decode.Decoder
	version  format.Version
	resolver *resolver
}

// Start opens the inputs and settles the version. Close the Job afterwards.
func Start(plan Plan, inputs []*source.Source) (_ *Job, err error) {
	j := &Job{Plan: plan, inputs: inputs}
	defer func() {
		if err != nil {
			j.Close()
		}
	}()
	if len(inputs) > 1 || plan.Transform.mayCollide() || plan.OnConflict != "" {
		j.resolver = newResolver(cmp.Or(plan.OnConflict, Fail))
	}
	for _, in := range inputs {
		if plan.OnConflict == Last {
			if err := j.preview(in); err != nil {
				return nil, err
			}
		}
		d, err := in.Open()
		if err != nil {
			return nil, err
		}
		j.decoders = append(j.decoders, d)
	}
	if plan.OnConflict == Last {
		j.resolver.names.Reset()
	}
	j.Encoder.OnLoss, j.Encoder.KeepForks = plan.Losses.Add, plan.Version == nil
	return j, j.chooseVersion()
}

// preview reads an input ahead of the real pass, to learn which names repeat.
func (j *Job) preview(in *source.Source) error {
	if err := in.Keep(); err != nil {
		return err
	}
	return in.Silent().Read(func(d *decode.Decoder) error {
		return j.each(d, 1, func(*Transform, *parallel.Turn) (handler, func() error) { return j.resolver.preview, nil })
	})
}

func (j *Job) chooseVersion() error {
	if j.Version != nil {
		j.version = *j.Version
		return nil
	}
	const newestShared = 11
	for _, d := range j.decoders {
		a, b := j.version, d.Version().Writable()
		if a.Dialect != b.Dialect && min(a.Number, b.Number) > newestShared {
			return fmt.Errorf("the inputs are %s and %s, and neither server loads the other's; choose with the option Target", a, b)
		}
		if b.Number > a.Number {
			j.version = b
		}
	}
	return nil
}

// OutputVersion returns the version that is written.
func (j *Job) OutputVersion() format.Version { return j.version }

// ChangesVersion reports whether any input has another version than the output.
func (j *Job) ChangesVersion() bool {
	return slices.ContainsFunc(j.decoders, func(d *decode.Decoder) bool { return d.Version() != j.version })
}

// Conflicts returns how many records OnConflict has dropped.
func (j *Job) Conflicts() uint64 {
	if j.resolver == nil {
		return 0
	}
	return j.resolver.dropped
}

// Close closes the inputs.
func (j *Job) Close() {
	for _, d := range j.decoders {
		_ = d.Close() // they were only read
	}
}

type handler func(*format.Record, *decode.Decoder) error

// A stage is the worker between the filter and a handler.
type stage struct {
	transform *Transform
	buf       []byte
	handle    handler
	commit    func() error
}

func (s *stage) Record(r *format.Record, d *decode.Decoder) error {
	if !s.transform.apply(r, &s.buf) {
		return nil
	}
	return s.handle(r, d)
}

func (s *stage) Commit() error {
	if s.commit == nil {
		return nil
	}
	return s.commit()
}

// A setup gives one worker its handler and, if it has one, its commit.
type setup func(*Transform, *parallel.Turn) (handler, func() error)

// each runs the records of d through the filter and the transform.
func (j *Job) each(d *decode.Decoder, workers int, prepare setup) error {
	transform, err := j.Transform.forInput(d.Header())
	if err != nil {
		return err
	}
	return parallel.Run(d, workers, func(turn *parallel.Turn) parallel.Worker {
		s := &stage{transform: transform}
		s.handle, s.commit = prepare(transform, turn)
		return j.Filter.Around(s)
	})
}

// inOrder gives write, on one goroutine, each record that wins its conflicts.
func (j *Job) inOrder(write func(*Transform, *format.Record, *decode.Decoder) error) error {
	for i, d := range j.decoders {
		err := j.each(d, 1, func(transform *Transform, _ *parallel.Turn) (handler, func() error) {
			writeOne := func(r *format.Record, d *decode.Decoder) error { return write(transform, r, d) }
			if j.resolver == nil {
				return writeOne, nil
			}
			return func(r *format.Record, d *decode.Decoder) error { return j.resolver.settle(r, d, writeOne) }, nil
		})
		err = errors.Join(err, d.Close())
		if err != nil {
			return j.inputs[i].Blame(err)
		}
	}
	return nil
}

// Convert writes one snapshot to w. It calls accept before the trailer, so
// that a refused output is no whole snapshot even where it cannot be undone.
func (j *Job) Convert(w io.Writer, accept func() error) error {
	out, err := encode.New(w, j.version, j.Encoder)
	if err != nil {
		return err
	}
	defer out.Abandon()
	if j.resolver == nil {
		err = j.inputs[0].Blame(j.convertInParallel(out))
	} else {
		err = j.inOrder(func(t *Transform, r *format.Record, d *decode.Decoder) error { return t.write(out, r, d) })
	}
	if err != nil {
		return err
	}
	if err := accept(); err != nil {
		return err
	}
	return out.Close()
}

func (j *Job) convertInParallel(out *encode.Encoder) error {
	return j.each(j.decoders[0], j.inputs[0].Group.Workers(), func(transform *Transform, turn *parallel.Turn) (handler, func() error) {
		losses := new(loss.Tally)
		fork := out.Fork(turn.Wait, losses.Add)
		hintsHold := !transform.StripModules && !transform.DropExpiry // the filter drops its own
		write := func(r *format.Record, d *decode.Decoder) error {
			if hintsHold && (r.Type == format.TypeSizeHint || r.Type == format.TypeSlotInfo) {
				return fork.WriteRecord(r)
			}
			return transform.write(fork, r, d)
		}
		return write, func() error {
			j.Losses.Take(losses)
			return fork.Flush()
		}
	})
}
