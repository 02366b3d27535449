package source

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// GuardLog is for jobs that move or compare data. Opening an AOF with commands
// that cannot be applied then fails with a *loss.Refusal or, with allowLoss,
// counts them in Losses. Other jobs get a warning. Call it before any Open.
func (g *Group) GuardLog(allowLoss bool) { g.guarded, g.allowLoss = true, allowLoss }

// RefuseLosses returns a *loss.Refusal if the job has lost data on the way to output.
func (g *Group) RefuseLosses(output string) error {
	for _, s := range g.sources {
		if s.lateLoss != nil { // which has better advice
			return s.lateLoss
		}
	}
	return g.Losses.Refuse(output)
}

// A logRefusal is a loss.Refusal with advice that suits a log.
type logRefusal struct {
	text  string
	cause error
}

func (r *logRefusal) Error() string { return r.text }

func (r *logRefusal) Unwrap() error { return r.cause }

// accept refuses the losses of a replay, or passes them on with its notes.
func (s *Source) accept(report *aof.Report, countsLosses bool) error {
	g := s.Group
	var losses loss.Tally
	if countsLosses {
		losses = tallyOf(report.Losses...)
	}
	if refusal := losses.Refuse(""); refusal != nil && g.guarded && !g.allowLoss {
		return &Error{s.Label(), &logRefusal{report.Refusal(), refusal}}
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.told {
		return nil
	}
	s.told = true
	notes := report.Notes
	if g.guarded {
		g.takeLosses(&losses)
	} else if len(losses.Sums()) > 0 {
		notes = append(slices.Clip(notes), report.LossNote())
	}
	for _, note := range notes {
		g.Note(s.Label(), note)
	}
	return nil
}

func tallyOf(losses ...aof.Loss) (tally loss.Tally) {
	for _, l := range losses {
		for _, one := range append([]format.Loss{{Kind: l.Kind, Count: l.Count}}, l.Examples...) {
			_ = tally.Add(one) // which never fails
		}
	}
	return tally
}

func (g *Group) takeLosses(losses *loss.Tally) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.Losses.Take(losses)
}

// watchEnd returns the options for a snapshot, behind which commands may yet show:
// those of a replication stream, or of a piped AOF whose base does not say so.
func (s *Source) watchEnd(options decode.Options) decode.Options {
	g, onNote := s.Group, options.OnNote
	if onNote == nil {
		return options
	}
	options.OnNote = func(note format.Note) {
		switch {
		case note.Kind != format.NoteAOFCommands:
		case s.baseOnly && s.logSeen:
			return
		case g.guarded && !s.baseOnly && !g.Log.BaseOnly:
			later := aof.Loss{Kind: loss.LaterCommands, Count: uint64(note.Bytes)}
			losses := tallyOf(later)
			if !g.allowLoss {
				s.lateLoss = &Error{s.Label(), &logRefusal{lateAdvice(later), losses.Refuse("")}}
			}
			g.takeLosses(&losses)
		}
		onNote(note)
	}
	return options
}

func lateAdvice(later aof.Loss) string {
	return "refused, since this would be lost:\n  " + later.String() + "\nThey showed only after the last key. To have an AOF's commands applied, give it as a file whose name ends in .aof. " +
		"Or read the snapshot alone with the option Log.BaseOnly, or accept the loss with the option AllowLoss."
}
