package aof

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A selection is one pass over the commands that are to be applied. It holds a
// transaction back until its EXEC, so that none is applied by half.
type selection struct {
	format.LogOptions
	*scanner
	visit func(*keyspace.Command) error

	// multi is the start of the open transaction, or has the number 0.
	multi       keyspace.Place
	queue       keyspace.Queue
	skipsQueued bool

	outcome
}

// An outcome is what a pass has learnt about the log as a whole.
type outcome struct {
	// read counts the commands before the point where the pass ended.
	read int64
	// firstSeconds is the first timestamp, and untimed counts the commands before it.
	firstSeconds, untimed int64
	notes                 []format.Note
}

// errEnough ends a pass at the point that the options have chosen.
var errEnough = errors.New("the chosen point is reached")

// Selects reports whether the options leave out some commands but not all.
func Selects(o format.LogOptions) bool {
	return !o.Until.IsZero() || o.BeforeCommand != 0 || len(o.SkipCommand) > 0
}

// Validate refuses options that are wrong for any AOF.
func Validate(o format.LogOptions) error {
	switch {
	case o.BaseOnly && Selects(o):
		return rdberr.BadOptions("the option Log.BaseOnly leaves out all commands, so it cannot go with an option that chooses among them")
	case o.BeforeCommand < 0 || slices.ContainsFunc(o.SkipCommand, func(n int64) bool { return n < 1 }):
		return rdberr.BadOptions("commands are numbered from 1")
	}
	return nil
}

// each lends visit the chosen commands in order.
func (in *Input) each(progress container.Progress, visit func(*keyspace.Command) error) (outcome, error) {
	s := &selection{LogOptions: in.options.Log, scanner: in.newScanner(progress), visit: visit}
	defer s.close()
	s.SkipCommand, s.onTime = slices.Sorted(slices.Values(s.SkipCommand)), s.passTime
	for {
		c, err := s.next()
		if err == nil {
			err = s.offer(c)
		} else if fault, isFault := errors.AsType[*Fault](err); isFault && fault.Command == s.BeforeCommand {
			err = errEnough // the damaged command is the first one that is not wanted
		}
		if err == io.EOF || errors.Is(err, errEnough) {
			err = s.finish(err == io.EOF)
			return s.outcome, err
		} else if err != nil {
			return s.outcome, err
		}
	}
}

func (s *selection) passTime(seconds int64) error {
	if s.firstSeconds == 0 {
		s.firstSeconds, s.untimed = seconds, s.read
	}
	if !s.Until.IsZero() && seconds > s.Until.Unix() {
		return errEnough
	}
	return nil
}

func (s *selection) offer(c *keyspace.Command) error {
	if c.Number == s.BeforeCommand {
		return errEnough
	}
	if s.multi.Number > 0 && c.File != s.multi.File {
		if err := s.dropOpenTransaction(); err != nil {
			return err
		}
	}
	s.read = c.Number
	skips := false
	for ; len(s.SkipCommand) > 0 && s.SkipCommand[0] == c.Number; s.SkipCommand = s.SkipCommand[1:] {
		skips = true
	}
	name := c.Spec.Name
	if name == "MULTI" && s.multi.Number == 0 {
		s.multi, s.queue, s.skipsQueued = c.Place, s.queue[:0], false
	}
	switch {
	case s.multi.Number > 0:
		s.queue.Push(c)
		s.skipsQueued = s.skipsQueued || skips
		if name == "EXEC" || name == "DISCARD" {
			return s.endTransaction(c)
		}
	case skips && name == "SELECT":
		return rdberr.BadOptions("command %d is a SELECT, which only says where later commands write; give the option Log.SkipCommand the number of a write", c.Number)
	case !skips:
		return s.visit(c)
	}
	return nil
}

func (s *selection) endTransaction(end *keyspace.Command) error {
	first := s.multi.Number
	s.multi.Number = 0
	if s.skipsQueued {
		s.notef(format.NoteJob, -1, "commands %d to %d are one transaction, so all of them are skipped", first, end.Number)
	}
	if s.skipsQueued || end.Spec.Name == "DISCARD" {
		return nil
	}
	return s.queue.Each(s.visit)
}

// dropOpenTransaction is for a MULTI that its file does not end.
func (s *selection) dropOpenTransaction() error {
	multi, p := s.multi, s.in.parts[s.multi.File]
	s.multi.Number = 0
	if multi.File+1 < len(s.in.parts) && !p.plain {
		return s.in.fault(multi, rdberr.At(format.ErrTruncated, multi.Offset, "the file ends within this transaction, and servers accept that only of the last file"))
	}
	s.notef(format.NoteAOFTail, multi.Offset, "the transaction that starts with command %d, in %q, has no EXEC; servers drop it, and so does rdbzl", multi.Number, p.name)
	return nil
}

func (s *selection) notef(kind format.NoteKind, offset int64, text string, args ...any) {
	s.notes = append(s.notes, format.Note{Kind: kind, Offset: offset, Text: fmt.Sprintf(text, args...)})
}

func (s *selection) finish(atEnd bool) error {
	if !s.Until.IsZero() && s.firstSeconds == 0 && (atEnd || s.read > 0) {
		return rdberr.BadOptions("the log has no timestamps, which the option Log.Until needs. Redis 7 and Valkey write them after CONFIG SET aof-timestamp-enabled yes. " +
			"For this log, find the command with rdbzl log and use the option Log.BeforeCommand")
	}
	if !atEnd {
		if s.multi.Number > 0 {
			s.notef(format.NoteJob, -1, "the chosen point lies within a transaction, so the replay stops before its MULTI, command %d", s.multi.Number)
			s.read = s.multi.Number - 1
		}
		return nil
	}
	if s.cut != nil {
		s.notes = append(s.notes, *s.cut)
	}
	switch {
	case s.BeforeCommand > s.read+1:
		return rdberr.BadOptions("the option Log.BeforeCommand names command %d, but the log has only %d", s.BeforeCommand, s.read)
	case len(s.SkipCommand) > 0:
		return rdberr.BadOptions("the option Log.SkipCommand names command %d, but the log has only %d", s.SkipCommand[0], s.read)
	case s.multi.Number > 0:
		return s.dropOpenTransaction()
	}
	return nil
}

// reaches refuses a time from before the AOF can tell the data.
func (o outcome) reaches(until time.Time, base *format.Header) error {
	if until.IsZero() || o.firstSeconds <= until.Unix() {
		return nil
	}
	start := time.Unix(o.firstSeconds, 0).UTC()
	if base != nil && o.untimed == 0 {
		start = base.Created
	}
	if start.Unix() <= until.Unix() {
		return nil
	}
	return rdberr.BadOptions("the AOF tells the data only from %s on, which is after the time in the option Log.Until; a rewrite drops all that came before, so use an older backup", start.Format(time.RFC3339))
}
