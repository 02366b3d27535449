package aof

import (
	"errors"
	"fmt"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Replay is an AOF with its commands applied. It lasts until its Input is closed.
type Replay struct {
	Report
	in *Input
	virtual
	salvaging bool
	// header is the base's, or nil.
	header *format.Header
	// firstUses has the first command of each name.
	firstUses []firstUse
	// pass gives the commands to apply, the same ones each time.
	pass func(container.Progress, func(*keyspace.Command) error) (outcome, error)

	refusals     int64
	firstRefusal string
}

type firstUse struct {
	name string
	spec *keyspace.Spec
	keyspace.Place
}

// The bounds of what a Report lists. All is counted.
const mostFlushes, mostNames = 20, 200

// Replay applies the chosen commands of an AOF.
func (in *Input) Replay() (*Replay, error) {
	if faults := in.folderFaults(); len(faults) > 0 {
		return nil, faults[0]
	}
	r := &Replay{in: in, pass: in.each}
	return r, r.run()
}

func (r *Replay) run() error {
	r.HasBase = r.in.base != nil
	r.noteStrays()
	if r.in.baseErr != nil {
		return r.in.baseFault(r.in.baseErr)
	}
	plan := new(keyspace.Plan)
	seen, err := r.survey(plan)
	if r.in.folder != nil || seen.firstSeconds > 0 {
		plan.Evidence.AtLeastRedis7()
	}
	r.Version = plan.Evidence.Host(format.Header{}).Version
	if err != nil {
		return err
	}
	var keys *keyspace.Keyspace
	defer func() {
		if keys != nil {
			keys.Close()
		}
	}()
	start := func() (err error) {
		keys, err = r.newKeyspace(plan)
		return errors.Join(err, seen.reaches(r.in.options.Log.Until, r.header))
	}
	if r.HasBase {
		err = r.in.baseFault(r.in.readBase(r.noteBase, func(d *decode.Decoder) error {
			r.header = new(d.Header())
			if err := start(); err != nil {
				return err
			}
			return r.splice(d, keys)
		}))
	} else {
		err = start()
	}
	if err != nil {
		return err
	}
	return r.apply(keys)
}

// baseFault names the base's file in a fault, where the input has several.
func (in *Input) baseFault(err error) error {
	fault := rdberr.As(err)
	if fault == nil {
		return err
	}
	named := *fault
	if in.folder != nil {
		named.Reason += fmt.Sprintf(" (in %q)", in.base.name)
	}
	return &baseError{&named}
}

// A baseError is damage in the base, as opposed to the log.
type baseError struct{ fault *format.Error }

func (e *baseError) Error() string { return e.fault.Error() }

func (e *baseError) Unwrap() error { return e.fault }

func (r *Replay) survey(plan *keyspace.Plan) (outcome, error) {
	known, unknown := map[*keyspace.Spec]bool{}, map[string]bool{}
	var last *keyspace.Spec
	seen, err := r.pass(r.in.options.silent, func(c *keyspace.Command) error {
		plan.Observe(c)
		if c.IsFlush() {
			r.addFlush(c)
		}
		switch {
		case c.Spec.Name != "" && c.Spec != last && !known[c.Spec]:
			known[c.Spec], r.firstUses = true, append(r.firstUses, firstUse{c.Name(), c.Spec, c.Place})
		case c.Spec.Name == "" && len(unknown) < mostNames && !unknown[c.Name()]:
			unknown[c.Name()], r.firstUses = true, append(r.firstUses, firstUse{c.Name(), c.Spec, c.Place})
		}
		last = c.Spec
		return nil
	})
	r.Commands, r.Notes = seen.read, append(r.Notes, seen.notes...)
	return seen, err
}

func (r *Replay) addFlush(c *keyspace.Command) {
	r.FlushCount++
	if len(r.Flushes) < mostFlushes {
		r.Flushes = append(r.Flushes, Flush{Command: c.Spec.Name, Number: c.Number, DB: c.DB, Time: c.Time()})
	}
}

func (r *Replay) newKeyspace(plan *keyspace.Plan) (*keyspace.Keyspace, error) {
	var header format.Header
	if r.header != nil {
		header = *r.header
	}
	host := plan.Evidence.Host(header)
	r.Version, header.Version = host.Version, host.Version
	if host.Ambiguous {
		r.notef(format.NoteJob, "the AOF does not say whether Redis or Valkey wrote it, so it is read as %s; the option Target chooses another version for an output", host.Version)
	}
	r.touched = r.in.newSpool()
	return keyspace.New(plan, r.touched, keyspace.Options{
		Host: host, Target: servers.ForHeader(header), Limits: r.in.options.Limits, Now: time.Now(), Salvaging: r.salvaging,
		OnLoss: r.loseCommand, OnKeyLoss: r.loseOfKey, OnRefusal: r.countRefusal,
	})
}

func (r *Replay) apply(keys *keyspace.Keyspace) error {
	_, err := r.pass(r.in.options.Progress, keys.Apply)
	if err == nil {
		err = keys.Finish()
	}
	if failure, ok := errors.AsType[*keyspace.CommandError](err); ok {
		failure.Err.Offset = failure.Offset
		return r.in.fault(failure.Place, failure.Err)
	}
	r.Keys += keys.Keys
	if keys.UsedClock {
		r.notef(format.NoteJob, "the log gives some expiries relative to the time of loading, so they count from now, as in a server that starts now")
	}
	if r.refusals > 0 {
		r.notef(format.NoteJob, "%d command(s) fail and change nothing, as in a server that loads this log; one is %s", r.refusals, r.firstRefusal)
	}
	return err
}

func (r *Replay) notef(kind format.NoteKind, text string, args ...any) {
	r.Notes = append(r.Notes, format.Note{Kind: kind, Offset: -1, Text: fmt.Sprintf(text, args...)})
}

func (r *Replay) countRefusal(c *keyspace.Command) {
	r.refusals++
	if r.refusals == 1 {
		r.firstRefusal = fmt.Sprintf("%s, command %d", c.Name(), c.Number)
	}
}
