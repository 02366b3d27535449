package snapshot

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/keyset"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// RewriteOptions adjust [Rewrite]. A nil pointer gives the defaults.
//
// There is no Filter, since it would drop the keys that it does not select. Use
// [Entry.Matches], and [Entry.Drop] where that is meant.
type RewriteOptions struct {
	// Read.MemoryBudget defaults to 4 MiB here.
	Read ReadOptions
	// Target, Modules and AllowLoss are as in [ConvertOptions].
	Target    string
	Modules   []string
	AllowLoss bool
	// MaxValue bounds the memory of a value that [Entry.Value] reads, in bytes.
	// The default is [DefaultMaxValue].
	MaxValue int64
	// Concurrent lets the function be called on all cores at once, in no order.
	// The output is the same.
	Concurrent bool
}

// Rewrite writes one snapshot with the keys of in, as edit leaves them. It calls
// edit once for each key: in the order of the files, one call at a time, though
// not on the caller's goroutine. The output may replace an input.
//
// A value that edit does not change is passed on as it is, whether or not edit
// has looked at it. A collection that edit empties is dropped. If two keys end
// up with one name, or edit returns an error, Rewrite fails and writes no file.
//
// In the result, KeysKept counts the input's keys that were not dropped.
func Rewrite(ctx context.Context, in Input, out Output, options *RewriteOptions, edit func(*Entry) error) (*ConvertResult, error) {
	const defaultBudget = 4 << 20
	o := orZero(options)
	convert := ConvertOptions{Read: o.Read, Target: o.Target, Modules: o.Modules, AllowLoss: o.AllowLoss}
	convert.Read.MemoryBudget = cmp.Or(o.Read.MemoryBudget, defaultBudget)
	plan := migrate.Plan{IgnoreDuplicateKeys: true} // they are searched for under their new names
	if !o.Concurrent {
		// Further workers would only wait for their turn, and take memory and the
		// collector's core meanwhile.
		plan.Workers = 1
	}
	shared := &rewrite{RewriteOptions: o, edit: edit, keys: keyset.NewScreen(convert.Read.MemoryBudget)}
	defer shared.keys.Close()
	result, err := convert.run(ctx, in, plan, func(w *snapshotWriter, job *migrate.Job) (*ConvertResult, error) {
		out.to.HoldBack = job.MayLose() && !o.AllowLoss
		shared.group, shared.namesAll = w.group, o.Target != "" || len(w.inputs) > 1
		return w.write(out.to, func(encoder *encode.Encoder) error { return shared.run(job, encoder) })
	})
	if err != nil {
		return nil, err
	}
	result.KeysKept -= shared.dropped
	return result, nil
}

// rewrite is what the workers of one Rewrite share.
type rewrite struct {
	*RewriteOptions
	edit    func(*Entry) error
	group   *source.Group
	dropped uint64
	// keys finds two keys of one name in the output. It keeps only the names that
	// the function made, since a duplicate that it causes has one of them, unless
	// namesAll says that the inputs' own keys may well collide.
	keys     *keyset.Screen
	namesAll bool
	// usedLate is set if an Entry was changed after its call had returned.
	usedLate atomic.Bool
}

func (r *rewrite) run(job *migrate.Job, out *encode.Encoder) error {
	err := job.Run(func(_ *migrate.Editor, turn *parallel.Turn) parallel.Worker {
		w := &rewriter{rewrite: r, values: valueReader{limit: r.MaxValue}}
		w.out = out.Fork(turn.Wait, w.losses.Add)
		return w
	})
	switch {
	case err != nil:
		return err
	case r.usedLate.Load():
		return errUsedLate
	}
	return explainDuplicate(r.keys.Finish(job.Workers))
}

func explainDuplicate(err error) error {
	switch d, named := errors.AsType[*keyset.Duplicate](err); {
	case named:
		return rdberr.WithKey(rdberr.New(format.ErrInvalid, "duplicate key; give one of the two another name, or drop it"), d.DB, d.Key)
	case errors.Is(err, keyset.ErrUnnamed):
		return rdberr.New(format.ErrCorrupt, "the input has a duplicate key; Check names it, and Convert settles it with the option OnConflict")
	case errors.Is(err, keyset.ErrTooMany):
		return rdberr.New(format.ErrInvalid, "the output would have too many duplicate keys to name one; give each key a name of its own, or drop the others")
	}
	return err
}
