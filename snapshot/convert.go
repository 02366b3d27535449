package snapshot

import (
	"context"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// ConvertOptions adjust [Convert] and [Split]. A nil pointer gives the defaults.
type ConvertOptions struct {
	Read ReadOptions
	// Filter sees the keys before Transform changes them.
	Filter    Filter
	Transform Transform
	// Target is the server to write for, such as "redis-7.4" or "valkey-8", or
	// an RDB version such as "11". The default is the input's.
	Target string
	// AllowLoss drops what the target cannot hold, and lists it in the result.
	// Without it the job fails with a [*LossError] and writes nothing.
	AllowLoss bool
	// OnConflict says what to do with a duplicate key. If it is not set, merged,
	// renamed and moved keys are searched for duplicates, which fail the job.
	OnConflict Conflict
	// Reencode rebuilds each value from its elements, even where its bytes could
	// be passed on.
	Reencode bool
}

// A Conflict is a way to settle two keys of one name and database.
type Conflict string

// The ways to settle a conflict.
const (
	Fail      Conflict = "fail"
	KeepFirst Conflict = "first"
	KeepLast  Conflict = "last"
)

// A ConvertResult says what was written.
type ConvertResult struct {
	Version format.Version
	KeyCounts
	// Backup is the new name of the file that was replaced, if the output has no
	// keys and that file had some. Otherwise it is empty.
	Backup string
	// Modules names the modules that a server needs in order to load the output.
	Modules []string
	// Conflicts counts the duplicates that OnConflict dropped.
	Conflicts uint64
	Losses    []Loss
}

// Convert writes one snapshot with the keys of all of in. Values that the
// target can hold are passed on as they are, and the others are rebuilt.
func Convert(ctx context.Context, in Input, out Output, options *ConvertOptions) (*ConvertResult, error) {
	return orZero(options).run(ctx, in, out, func(_ *source.Group, job *migrate.Job, accept func() error) error {
		out.to.HoldBack = job.ChangesVersion() && !orZero(options).AllowLoss
		return out.to.Write(func(w io.Writer) error { return job.Convert(w, accept) })
	})
}

// run starts a job and has work write it. work must call accept before it
// completes an output.
func (o *ConvertOptions) run(ctx context.Context, in Input, out Output, work func(_ *source.Group, _ *migrate.Job, accept func() error) error) (*ConvertResult, error) {
	group := o.Read.newGroup(ctx)
	defer group.Close()
	group.OnNote = func(input string, note format.Note) {
		if note.Kind == format.NoteAOFCommands {
			_ = group.Losses.Add(format.Loss{Kind: loss.LaterCommands, Count: uint64(note.Bytes)}) // never fails
		}
		if o.Read.OnNote != nil {
			o.Read.OnNote(input, note)
		}
	}
	sources, err := in.addTo(group)
	if err != nil {
		return nil, err
	}
	plan, err := o.plan(group)
	if err != nil {
		return nil, err
	}
	plan.Encoder.NoChecksum = out.to.Compression == container.VCS // as Valkey writes it: the frame has its own
	job, err := migrate.Start(plan, sources)
	if err != nil {
		return nil, publicError(err)
	}
	defer job.Close()
	if err := work(group, job, func() error { return acceptLosses(group, job.OutputVersion().String(), o.AllowLoss) }); err != nil {
		return nil, publicError(err)
	}
	return &ConvertResult{Version: job.OutputVersion(), Conflicts: job.Conflicts(), Losses: lossesOf(group.Losses.Sums())}, nil
}

func (o *ConvertOptions) plan(group *source.Group) (migrate.Plan, error) {
	plan := migrate.Plan{Filter: o.Filter.internal(), Transform: o.Transform.internal(), OnConflict: migrate.Policy(o.OnConflict), Losses: &group.Losses}
	plan.Encoder.Reencode = o.Reencode
	if !slices.Contains([]Conflict{"", Fail, KeepFirst, KeepLast}, o.OnConflict) {
		return plan, rdberr.BadOptions("the option OnConflict is %q, not fail, first or last", o.OnConflict)
	}
	target, err := servers.Parse(o.Target)
	if target != nil {
		plan.Version = &target.Version
	}
	return plan, err
}
