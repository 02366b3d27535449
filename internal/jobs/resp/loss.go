package resp

import (
	"fmt"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// ErrStopped ends an Export at its first loss of data, which is in its Losses.
var ErrStopped = fmt.Errorf("the export has stopped: %w", format.ErrLoss)

// holdsType reports whether the target has the key's type, and counts its loss if not.
func (b *builder) holdsType(r *format.Record) bool {
	target := b.options.Target
	if kind, lost := encode.LostType(target.Version, r); lost && (r.Type != format.TypeOpaque || !target.Version.Holds(r.Encoding)) {
		b.lose(kind, 1)
		return false
	}
	if r.Type != format.TypeModule {
		return true
	}
	if loss, lost := encode.LostModule(target, r); lost {
		_ = b.onLoss(loss) // it is kept in b.err
		return false
	}
	b.facts.addModule(r.Module.Name())
	return true
}

func (b *builder) onLoss(l format.Loss) error {
	_ = b.losses.Add(l) // never fails
	if b.stopAtLoss && b.err == nil && !l.Kind.IsBookkeeping() {
		b.err = ErrStopped
	}
	return b.err
}

// lose counts what the commands lack of the current key.
func (b *builder) lose(kind format.LossKind, count uint64) {
	if count > 0 {
		_ = b.onLoss(format.Loss{Kind: kind, Count: count, DB: b.key.DB, Key: b.key.Key, HasKey: true}) // it is kept in b.err
	}
}

func (b *builder) loseAttributes(r *format.Record) {
	loseIf := func(has bool, kind format.LossKind) {
		if has {
			b.lose(kind, 1)
		}
	}
	loseIf(r.HasIdle, format.LossIdleTime)
	loseIf(r.HasFrequency, format.LossFrequency)
	loseIf(r.Sticky, format.LossSticky)
	loseIf(r.MemcachedFlags != 0, format.LossMemcachedFlags)
	loseIf(len(r.Metadata) > 0, format.LossKeyMetadata)
}

// fits reports whether the record can go on with an argument of the given size.
// It must be asked before the command is begun, since a server hangs up on a
// longer argument and waits for the rest of half a command.
func (b *builder) fits(size int, what string) bool {
	if int64(size) > b.options.MaxArgument {
		b.tooLarge(what, int64(size))
	}
	return b.err == nil
}

func (b *builder) tooLarge(what string, size int64) {
	b.refuse("the %s has %d bytes, and a server takes at most %d in one argument (proto-max-bulk-len)", what, size, b.options.MaxArgument)
}

// refuse fails a record that no command can carry.
func (b *builder) refuse(reason string, args ...any) {
	if b.err != nil {
		return
	}
	err := rdberr.New(format.ErrLimit, reason, args...)
	if b.key.Type.IsKey() {
		err.Reason += "; move the key in a snapshot, and leave it out here with the option Filter.Exclude"
		err = rdberr.WithKey(err, b.key.DB, b.key.Key)
	}
	b.err = err
}
