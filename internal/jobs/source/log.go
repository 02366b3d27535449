package source

import (
	"errors"
	"io"
	"sync"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// state is what all copies of a Source share.
type state struct {
	mutex sync.Mutex
	// input is nil until something has looked at it, and replay until it is read.
	input    *aof.Input
	inputErr error
	replay   *aof.Replay
	err      error
	// logSeen says that the job deals with the log, and told that its notes and
	// losses have been passed on.
	logSeen, told bool
	// lateLoss is set by commands that showed only after the last key.
	lateLoss error
	kept     *spool.Spool
}

// identify looks at the input, once.
func (s *Source) identify() (*aof.Input, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.input != nil || s.inputErr != nil {
		return s.input, s.inputErr
	}
	g, stream := s.Group, s.Stream
	if s.kept != nil {
		stream = s.kept.Reader()
	}
	s.inputErr = aof.Validate(g.Log)
	if s.inputErr == nil {
		s.input, s.inputErr = aof.Identify(s.Name, stream, aof.Options{Log: g.Log, Limits: g.Limits, Threads: g.Workers(), Progress: g.advance})
	}
	if s.inputErr == nil && s.input.BaseErr() == nil && !s.input.IsAOF() && g.countSnapshot() && aof.Selects(g.Log) {
		s.inputErr = aof.ErrNoLog
	}
	return s.input, s.inputErr
}

// countSnapshot counts an input that has no log, and reports whether none has.
func (g *Group) countSnapshot() bool {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	g.snapshots++
	return g.snapshots == len(g.sources)
}

// replayed returns the replay of an AOF, which it makes once, or nil.
func (s *Source) replayed() (*aof.Replay, error) {
	input, err := s.identify()
	if err != nil || s.baseOnly || !input.IsReplayed() {
		return nil, err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.replay == nil && s.err == nil {
		s.logSeen = true
		s.replay, s.err = input.Replay()
	}
	if s.err != nil {
		return nil, s.err
	}
	return s.replay, nil
}

// Log says what the replay of an AOF has found, or returns nil for a snapshot.
// It refuses no loss, and may come before or after Open.
func (s *Source) Log() (*aof.Report, error) {
	replay, err := s.replayed()
	if replay == nil {
		return nil, s.name(err)
	}
	return &replay.Report, nil
}

// Base returns the Source of an AOF's base snapshot, with true offsets. For a
// snapshot that is the same data.
func (s *Source) Base() *Source {
	base := *s
	base.baseOnly = true
	return &base
}

// WriteLog writes the chosen commands of an AOF as they were logged.
func (s *Source) WriteLog(w io.Writer) error {
	replay, err := s.replayed()
	if replay == nil {
		return s.name(err)
	}
	if err := s.accept(&replay.Report, replay.HasStrays()); err != nil {
		return err
	}
	return s.name(s.input.WriteCommands(w))
}

// ListLog lends visit the commands of an AOF, each with the name of its file.
func (s *Source) ListLog(visit func(c *keyspace.Command, file string) error) error {
	input, err := s.identify()
	if err == nil && !input.IsAOF() {
		err = input.BaseErr()
		if err == nil {
			err = s.Base().Read(func(*decode.Decoder) error { return nil }) // which says what else it is
		}
		if err == nil {
			s.Group.Note(s.Label(), format.Note{Kind: format.NoteJobWarning, Offset: -1, Text: "this is a snapshot with no commands after it; for a multi-part AOF, give its folder or manifest"})
		}
	}
	if err != nil || !input.IsAOF() {
		return s.name(err)
	}
	notes, err := input.List(visit)
	for _, note := range notes {
		s.Group.Note(s.Label(), note)
	}
	return s.name(err)
}

// JudgeLog says whether target loads the manifest and commands of an AOF, or
// returns nil for a snapshot. A nil target is the server that wrote it.
func (s *Source) JudgeLog(target *servers.Target) (*aof.Verdict, error) {
	input, err := s.identify()
	if err != nil || !input.IsReplayed() {
		return nil, s.name(err)
	}
	s.logSeen = true
	verdict, err := input.Check(target)
	return verdict, s.name(err)
}

// MendAOF returns the Source of an intact snapshot with what can be saved of an
// AOF, or nil for a snapshot. It calls mendBase only if the base is damaged.
func (s *Source) MendAOF(mendBase func(base *Source, w io.Writer) error) (*Source, *aof.Damage, error) {
	if err := s.Keep(); err != nil { // only the end of a pipe shows whether commands follow
		return nil, nil, err
	}
	input, err := s.identify()
	if err != nil {
		return nil, nil, s.name(err)
	}
	replay, damage, err := input.Mend(func(base *io.SectionReader, w io.Writer) error { return mendBase(s.derived(base), w) })
	if err != nil || replay == nil {
		return nil, nil, s.name(err)
	}
	for _, note := range replay.Notes {
		s.Group.Note(s.Label(), note)
	}
	snapshot, err := replay.Snapshot(s.Options.Progress)
	if err != nil {
		return nil, nil, s.name(err)
	}
	mended := new(spool.Spool)
	s.Group.spools = append(s.Group.spools, mended)
	_, err = io.Copy(mended, snapshot)
	return s.derived(mended.Reader()), damage, s.name(errors.Join(err, snapshot.Close()))
}

// derived returns a Source for a snapshot that was made from this input.
func (s *Source) derived(snapshot *io.SectionReader) *Source {
	return &Source{
		Ref: Ref{Name: s.Name, Stream: snapshot}, Options: s.Silent().Options, Group: s.Group,
		state: &state{input: &aof.Input{Rest: snapshot}},
	}
}
