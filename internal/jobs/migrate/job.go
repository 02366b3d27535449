// Package migrate rewrites snapshots: it filters, transforms, merges and splits
// them on the way from the decoder to the encoder.
//
// Inputs are read one after the other, each on all cores. A record passes the
// filter, the transform and the search for conflicts, and then goes to a sink,
// which writes it through a fork of an output's encoder.
package migrate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
)

// A Plan says what to do with the inputs.
type Plan struct {
	Filter    *filter.Selection
	Transform Transform
	// OnConflict is empty if the user has not chosen. Then a single input whose
	// keys keep their names is trusted to have no duplicates, unless Target is set.
	OnConflict Policy
	// Target is nil to write for the newest server among the inputs.
	Target *servers.Target
	// IgnoreDuplicateKeys is for sinks that rename keys and find duplicates
	// themselves. The other records still conflict. OnConflict must be empty.
	IgnoreDuplicateKeys bool
	// Workers is how many sinks take an input. The default is the group's number.
	Workers int
}

// A Job is a Plan with its inputs open. Its Target is set.
type Job struct {
	Plan
	group    *source.Group
	inputs   []*source.Source
	decoders []*decode.Decoder
	// conflicts is nil where none are searched for.
	conflicts *conflicts
}

// Start opens the inputs, of which there must be some, and settles the target.
// Close the Job afterwards.
func Start(plan Plan, inputs []*source.Source) (_ *Job, err error) {
	j := &Job{Plan: plan, group: inputs[0].Group, inputs: inputs}
	j.Workers = cmp.Or(j.Workers, j.group.Workers())
	defer func() {
		if err != nil {
			j.Close()
		}
	}()
	if len(inputs) > 1 || plan.Transform.mayCollide() || plan.OnConflict != "" || plan.Target != nil {
		j.conflicts = newConflicts(j)
	}
	for _, in := range inputs {
		if plan.OnConflict.drops() {
			if err := in.Keep(); err != nil {
				return nil, err
			}
		}
		d, err := in.Open()
		if err != nil {
			return nil, err
		}
		j.decoders = append(j.decoders, d)
	}
	if j.Target == nil {
		headers := make([]format.Header, len(inputs))
		for i, d := range j.decoders {
			headers[i] = d.Header()
		}
		j.Target, err = OwnTarget(headers...)
	}
	return j, err
}

// OwnTarget returns the target for inputs that the user has named none for: the
// server that wrote them, with the newest of their versions.
func OwnTarget(headers ...format.Header) (*servers.Target, error) {
	const newestShared = 11
	var own *servers.Target
	for _, header := range headers {
		t := servers.ForHeader(header)
		t.Version = header.Version.Writable()
		switch {
		case own != nil && own.Version.Dialect != t.Version.Dialect && min(own.Version.Number, t.Version.Number) > newestShared:
			return nil, fmt.Errorf("the inputs are %s and %s, and neither server loads the other's; choose with the option Target", own.Version, t.Version)
		case own == nil || t.Version.Number > own.Version.Number:
			own = t
		case t.Version == own.Version && *t != *own:
			own = servers.ForHeader(format.Header{Version: t.Version})
		}
	}
	return own, nil
}

// MayLose reports whether the target differs from an input in a way that can
// cost data.
func (j *Job) MayLose() bool {
	return j.Target.Modules.Given() || slices.ContainsFunc(j.decoders, func(d *decode.Decoder) bool { return d.Version() != j.Target.Version })
}

// Conflicts returns how many records OnConflict has dropped.
func (j *Job) Conflicts() uint64 {
	if j.conflicts == nil {
		return 0
	}
	return j.conflicts.dropped
}

// Close closes the inputs.
func (j *Job) Close() {
	for _, d := range j.decoders {
		_ = d.Close() // they were only read
	}
	if j.conflicts != nil {
		j.conflicts.close()
	}
}

// A NewSink makes what takes the records of one worker, as they are to be written
// but for the expiries of their elements.
type NewSink func(*Editor, *parallel.Turn) parallel.Worker

// Run gives the sinks each record that passes the filter and wins its conflicts,
// exactly once. Each input gets sinks of its own.
func (j *Job) Run(sink NewSink) error {
	c := j.conflicts
	if c != nil {
		if err := c.prepare(); err != nil {
			return err
		}
	}
	for i, d := range j.decoders {
		guarded := sink
		if c != nil {
			guarded = c.guard(i, sink)
		}
		if err := errors.Join(j.scan(d, j.Filter.Around, guarded), d.Close()); err != nil {
			return j.inputs[i].Blame(err)
		}
	}
	if c != nil {
		return c.finish()
	}
	return nil
}

// preview reads all inputs in a pass of its own, which repeats no note or count.
// begin gives the sinks for each input.
func (j *Job) preview(begin func(input int) NewSink) error {
	for i, in := range j.inputs {
		if err := in.Silent().Read(func(d *decode.Decoder) error { return j.scan(d, j.Filter.Again, begin(i)) }); err != nil {
			return err
		}
	}
	return nil
}

func (j *Job) scan(d *decode.Decoder, filtered func(parallel.Worker) parallel.Worker, sink NewSink) error {
	editor, err := j.Transform.For(d.Header())
	if err != nil {
		return err
	}
	return parallel.Run(d, j.Workers, func(turn *parallel.Turn) parallel.Worker {
		worker := sink(editor, turn)
		if !editor.idle() {
			worker = &editing{Worker: worker, editor: editor}
		}
		return filtered(worker)
	})
}
