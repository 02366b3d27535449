package source

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
)

// GuardLog is for jobs that move or compare data. Opening an AOF with commands
// that cannot be applied then fails with a *loss.Refusal or, with allowLoss,
// counts them in Losses. Other jobs get a warning. Call it before any Open.
func (g *Group) GuardLog(allowLoss bool) { g.guarded, g.allowLoss = true, allowLoss }

// Log says what the replay of an AOF has found, or returns nil for a snapshot.
// It refuses no loss, and may come before or after Open.
func (s *Source) Log() (*aof.Report, error) { return nil, nil }

// Base returns the Source of an AOF's base snapshot, with true offsets. For a
// snapshot that is the same data.
func (s *Source) Base() *Source { return new(*s) }

// WriteLog writes the chosen commands of an AOF as they were logged.
func (s *Source) WriteLog(w io.Writer) error { return nil }

// CheckLog says whether server loads the manifest and commands of an AOF, or
// returns nil for a snapshot. The zero Server stands for the one that wrote it.
func (s *Source) CheckLog(server format.Server) (*aof.Verdict, error) { return nil, nil }

// MendAOF returns the Source of an intact snapshot with what can be saved of an
// AOF, or nil for a snapshot. It calls mendBase only if the base is damaged.
func (s *Source) MendAOF(mendBase func(base *Source, w io.Writer) error) (*Source, *aof.Damage, error) {
	return nil, nil, nil
}
