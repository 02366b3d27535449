package snapshot

import (
	"cmp"
	"context"

	"github.com/rdbzl/rdbzl/internal/rdb/encode"
)

// WriteOptions adjust [Write]. A nil pointer gives the defaults.
type WriteOptions struct {
	// Target, Modules and AllowLoss are as in [ConvertOptions]. The default Target
	// is RDB 11, which Redis and Valkey both load.
	Target    string
	Modules   []string
	AllowLoss bool
}

// Write writes a snapshot of some keys. It leaves out empty collections, which
// no server holds, and refuses a duplicate key. To write more keys than fit in
// memory, use [WriteKey].
func Write(ctx context.Context, out Output, options *WriteOptions, keys ...Key) (*ConvertResult, error) {
	o := orZero(options)
	target, err := targetForNewData(o.Target, o.Modules)
	if err != nil {
		return nil, err
	}
	group := ReadOptions{}.newGroup(ctx)
	defer group.Close()
	w := &snapshotWriter{group: group, target: target, allowLoss: o.AllowLoss, options: encode.Options{Unique: true}}
	out.to.HoldBack = !o.AllowLoss
	result, err := w.write(out.to, func(encoder *encode.Encoder) error {
		for i := range keys {
			if _, err := keys[i].write(encoder); err != nil || ctx.Err() != nil {
				return cmp.Or(err, ctx.Err())
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	result.KeysRead, result.KeysKept = uint64(len(keys)), uint64(len(keys))
	return result, nil
}
