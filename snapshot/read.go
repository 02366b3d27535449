package snapshot

import (
	"context"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
)

// ReadOptions adjust how any job reads. The zero value gives the defaults.
type ReadOptions struct {
	Limits format.Limits
	// Log chooses how much of an AOF is applied. The default is all of it.
	Log format.LogOptions
	// Threads is how many cores to use. The default is all of them. Outputs are
	// the same bytes for any number.
	Threads int
	// MemoryBudget bounds, in bytes, what a job keeps for each key in order to
	// find duplicates and differences. Beyond it, that goes to [os.TempDir].
	MemoryBudget int64
	// OnNote, if set, receives what is worth knowing but is no failure, with the
	// name of the input that it is about, or "".
	OnNote func(input string, note format.Note)
	// OnProgress, if set, hears how many bytes of the inputs have been read.
	// total is 0 if it is not known. Calls of it and of OnNote come one at a time.
	OnProgress func(done, total int64)
}

func (o ReadOptions) newGroup(ctx context.Context) *source.Group {
	return source.NewGroup(ctx, source.Options(o))
}
