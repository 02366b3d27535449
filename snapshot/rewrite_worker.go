package snapshot

import (
	"errors"
	"fmt"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/keyset"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// A rewriter is one worker of a Rewrite.
type rewriter struct {
	*rewrite
	out *encode.Encoder
	// batch, losses and newlyDropped wait for the commit.
	batch        keyset.Batch
	losses       loss.Tally
	newlyDropped uint64
	// entries are allocated in runs, and never used twice, so that callers may keep them.
	entries  []Entry
	values   valueReader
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
		w.addKey(key.DB, []byte(key.Name), isNew)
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
	w.addKey(entry.DB, r.Key, entry.Name != name || entry.DB != r.DB)
	r.DB = entry.DB
	return w.out.Copy(r, d)
}

func (w *rewriter) addKey(db int, name []byte, isNew bool) {
	if digest := dedup.Key(db, name); isNew || w.namesAll {
		w.batch.Add(digest, &format.Record{DB: db, Key: name})
	} else {
		w.batch.AddUnnamed(digest)
	}
}

func (w *rewriter) Commit() error {
	w.group.Losses.Take(&w.losses)
	w.dropped, w.newlyDropped = w.dropped+w.newlyDropped, 0
	return errors.Join(w.keys.Take(&w.batch), w.out.Flush())
}
