package snapshot

import (
	"context"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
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
	// an RDB version such as "11". The default is the server that wrote the input.
	// With a Target, the output is held to all that [Check] demands for it.
	Target string
	// Modules lists the modules that Target has: "none", or any of "json",
	// "bloom", "search", "timeseries", "graph", "vectorset" and the names of
	// module types. The data of any other module is a loss. If Modules is nil, all
	// module data stays, and a note says which modules the output needs.
	Modules []string
	// AllowLoss drops what the target cannot hold, and lists it in the result.
	// Without it the job fails with a [*LossError] and writes nothing.
	AllowLoss bool
	// OnConflict says what to do with a duplicate key. The default is Fail, but one
	// input is then searched only if there is a Target, a rename or a move.
	// KeepFirst and KeepLast read the inputs up to three times, so an input that
	// is no file waits in [os.TempDir].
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
	// Modules lists the modules that a server needs in order to load the output.
	Modules []string
	// Conflicts counts the duplicates that OnConflict dropped.
	Conflicts uint64
	Losses    []Loss
}

// Convert writes one snapshot with the keys of all of in. Values that the
// target loads are passed on as they are, and the others are rebuilt. The output
// may replace an input, but of a multi-part AOF only the base, and only if no
// command is applied.
func Convert(ctx context.Context, in Input, out Output, options *ConvertOptions) (*ConvertResult, error) {
	return orZero(options).run(ctx, in, migrate.Plan{}, func(w *snapshotWriter, job *migrate.Job) (*ConvertResult, error) {
		out.to.HoldBack = job.MayLose() && !w.allowLoss
		return w.write(out.to, job.Convert)
	})
}

// run starts a job with what plan and the options say, has write write it, and
// completes the result.
func (o *ConvertOptions) run(ctx context.Context, in Input, plan migrate.Plan, write func(*snapshotWriter, *migrate.Job) (*ConvertResult, error)) (*ConvertResult, error) {
	if err := o.addTo(&plan); err != nil {
		return nil, err
	}
	group := o.Read.newGroup(ctx)
	defer group.Close()
	group.GuardLog(o.AllowLoss)
	sources, err := in.addTo(group)
	if err != nil {
		return nil, err
	}
	job, err := migrate.Start(plan, sources)
	if err != nil {
		return nil, publicError(err)
	}
	defer job.Close()
	w := &snapshotWriter{group: group, inputs: sources, target: job.Target, allowLoss: o.AllowLoss}
	w.options.Reencode, w.options.KeepForks = o.Reencode, job.Target.Assumed
	result, err := write(w, job)
	if err != nil {
		return nil, publicError(err)
	}
	counts := plan.Filter.Finish(group)
	result.KeysRead, result.KeysKept, result.Conflicts = counts.Read, counts.Kept, job.Conflicts()
	return result, nil
}

func (o *ConvertOptions) addTo(plan *migrate.Plan) (err error) {
	if !slices.Contains([]Conflict{"", Fail, KeepFirst, KeepLast}, o.OnConflict) {
		return rdberr.BadOptions("the option OnConflict is %q, not fail, first or last", o.OnConflict)
	}
	plan.Filter, plan.Transform, plan.OnConflict = o.Filter.start(), migrate.Transform(o.Transform), migrate.Policy(o.OnConflict)
	plan.Target, err = servers.ParseWithModules(o.Target, o.Modules)
	return err
}
