package snapshot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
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
// up with one name, or edit returns an error, Rewrite fails and leaves no file.
//
// In the result, KeysKept counts the input's keys that were not dropped.
func Rewrite(ctx context.Context, in Input, out Output, options *RewriteOptions, edit func(*Entry) error) (*ConvertResult, error) {
	const defaultBudget = 4 << 20
	o := orZero(options)
	convert := ConvertOptions{Read: o.Read, Target: o.Target, Modules: o.Modules, AllowLoss: o.AllowLoss}
	convert.Read.MemoryBudget = cmp.Or(o.Read.MemoryBudget, defaultBudget)
	shared := &rewrite{RewriteOptions: o, edit: edit}
	result, err := convert.run(ctx, in, func(w *snapshotWriter, job *migrate.Job) (*ConvertResult, error) {
		job.IgnoreDuplicateKeys = true // they are searched for under their new names
		out.to.HoldBack, shared.group = job.MayLose() && !o.AllowLoss, w.group
		shared.duplicates = newDuplicateSearch(w.group.MemoryBudget, o.Target != "" || len(in.refs) > 1 || len(in.refs[0].Expand()) > 1)
		defer shared.duplicates.close()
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
	edit       func(*Entry) error
	group      *source.Group
	dropped    uint64
	duplicates *duplicateSearch
	// usedLate is set if an Entry was changed after its call had returned.
	usedLate atomic.Bool
}

func (r *rewrite) run(job *migrate.Job, out *encode.Encoder) error {
	if !r.Concurrent {
		// Further workers would only wait for their turn, and take memory and the
		// collector's core meanwhile. The output's compression has its threads by now.
		r.group.Threads = 1
	}
	made := 0
	err := job.Run(func(_ *migrate.Editor, turn *parallel.Turn) parallel.Worker {
		if made%r.group.Workers() == 0 { // the workers of the input before have ended
			r.duplicates.screen.ReuseLanes()
		}
		made++
		w := &rewriter{rewrite: r, values: valueReader{limit: r.MaxValue}, names: r.duplicates.newList()}
		w.out = out.Fork(turn.Wait, w.losses.Add)
		return w
	})
	switch {
	case err != nil:
		return err
	case r.usedLate.Load():
		return errUsedLate
	}
	return r.duplicates.finish(r.group.Workers())
}

// A rewriter is one worker of a Rewrite.
type rewriter struct {
	*rewrite
	out *encode.Encoder
	// losses and newlyDropped wait for the commit.
	losses       loss.Tally
	newlyDropped uint64
	// entries are allocated in runs, and never used twice, so that callers may keep them.
	entries  []Entry
	values   valueReader
	names    nameList
	keptLast bool

	call call
	_    parallel.Padding
}

// A call is the state of the key that the function has been given.
type call struct {
	record  *format.Record
	decoder *decode.Decoder
	// replay holds the value's bytes once looked is set.
	replay decode.Replay
	looked bool
	// read is what Entry.Value read, or readErr why it could not.
	read    Value
	readErr error
	added   []Key
}

func (w *rewriter) Record(r *format.Record, d *decode.Decoder) error {
	switch {
	case r.Type == format.TypeAux && rules.RoleOf(r.Name) == rules.MemberExpiry && !w.keptLast: // it is about the key before
		return nil
	case !r.Type.IsKey():
		return w.out.Copy(r, d)
	case d.Empty():
		return nil
	}
	entry, c := w.newEntry(r), &w.call
	c.record, c.decoder, c.looked, c.read, c.readErr, c.added = r, d, false, nil, nil, c.added[:0]
	defer c.replay.Release()
	name := entry.Name
	err := w.edit(entry)
	entry.ended = true
	const largeValue = 32 << 10
	if c.looked && w.values.used > largeValue { // or the rest of the run would keep the value alive
		w.entries = nil
	}
	if err != nil {
		return w.blame(r, err)
	}
	return w.write(entry, name)
}

func (w *rewriter) newEntry(r *format.Record) *Entry {
	const run = 64
	if len(w.entries) == 0 {
		w.entries = make([]Entry, run)
	}
	entry := &w.entries[0]
	w.entries = w.entries[1:]
	entry.DB, entry.Name, entry.Expires, entry.typ, entry.worker = r.DB, string(r.Key), timeOf(r.ExpireMS, r.HasExpiry), r.Type, w
	return entry
}

// blame names the key in an error of the user's function. That also keeps an
// io.EOF from passing for the end of the input.
func (w *rewriter) blame(r *format.Record, err error) error {
	if errors.Is(err, w.call.readErr) {
		return err
	}
	return fmt.Errorf("db %d, key %.120q: %w", r.DB, r.Key, err)
}

// write writes what the function has left of a key that had the given name.
func (w *rewriter) write(entry *Entry, name string) (err error) {
	c := &w.call
	if _, sound := errors.AsType[notWhole](c.readErr); c.readErr != nil && !sound {
		return c.readErr
	}
	for i := range c.added {
		if _, err := w.writeKey(&c.added[i], true); err != nil {
			return err
		}
	}
	switch {
	case entry.dropped:
		w.keptLast = false
	case entry.replaced || c.read != nil:
		w.keptLast, err = w.writeValue(entry, name)
	default:
		w.keptLast, err = true, w.pass(entry, name)
	}
	if !w.keptLast {
		w.newlyDropped++
	}
	return err
}

func (w *rewriter) writeValue(entry *Entry, name string) (written bool, err error) {
	c := &w.call
	if c.read != nil && w.values.stillIs(entry.value, c.record) {
		return true, w.pass(entry, name)
	}
	key := keyOf(c.record)
	key.DB, key.Name, key.Expires, key.Value = entry.DB, entry.Name, entry.Expires, entry.value
	return w.writeKey(&key, key.Name != name || key.DB != c.record.DB)
}

func (w *rewriter) writeKey(key *Key, isNew bool) (written bool, err error) {
	written, err = key.write(w.out)
	if written {
		w.names.add(key.DB, []byte(key.Name), isNew)
	}
	return written, err
}

// pass copies the value as it is, under the entry's name and expiry.
func (w *rewriter) pass(entry *Entry, name string) error {
	r, d := w.call.record, w.call.decoder
	if w.call.looked {
		d = w.call.replay.Rewind()
	}
	if entry.Name != name {
		r.Key = []byte(entry.Name)
	}
	if !entry.Expires.Equal(timeOf(r.ExpireMS, r.HasExpiry)) {
		r.ExpireMS, r.HasExpiry = millisecondsOf(entry.Expires)
	}
	w.names.add(entry.DB, r.Key, entry.Name != name || entry.DB != r.DB)
	r.DB = entry.DB
	return w.out.Copy(r, d)
}

func (w *rewriter) Commit() error {
	w.group.Losses.Take(&w.losses)
	w.dropped, w.newlyDropped = w.dropped+w.newlyDropped, 0
	return errors.Join(w.names.commit(), w.out.Flush())
}
