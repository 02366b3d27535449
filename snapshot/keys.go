package snapshot

import (
	"context"
	"io"
	"iter"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// KeysOptions adjust [Keys]. A nil pointer gives the defaults.
type KeysOptions struct {
	Read   ReadOptions
	Filter Filter
	// MaxValue bounds the memory of one value, in bytes. The default is
	// [DefaultMaxValue]. Filter.MaxSize leaves large keys out instead.
	MaxValue int64
	// AllowLoss reads an AOF even if some of its commands cannot be applied. A
	// note names them.
	AllowLoss bool
}

// Keys returns the keys of in with their whole values, in the order of the
// files. An error is the last thing yielded. A file's checksum stands at its
// end, so the keys are proven only once the loop has ended without one.
func Keys(ctx context.Context, in Input, options *KeysOptions) iter.Seq2[Key, error] {
	return iterate(func(visit func(Key) error) error { return orZero(options).each(ctx, in, visit) })
}

func (o *KeysOptions) each(ctx context.Context, in Input, visit func(Key) error) error {
	group := o.Read.newGroup(ctx)
	defer group.Close()
	if !o.AllowLoss { // otherwise a warning names the losses, since there is no result to list them
		group.GuardLog(false)
	}
	sources, err := in.addTo(group)
	if err != nil {
		return err
	}
	keep := o.Filter.start()
	worker := keep.Around(&keyVisitor{valueReader{limit: o.MaxValue}, visit})
	for _, src := range sources {
		if err := src.Read(func(d *decode.Decoder) error { return runHere(d, worker) }); err != nil {
			return err
		}
	}
	keep.Finish(group)
	return nil
}

type keyVisitor struct {
	values valueReader
	visit  func(Key) error
}

func (v *keyVisitor) Record(r *format.Record, d *decode.Decoder) error {
	if !r.Type.IsKey() {
		return nil
	}
	key, err := v.values.readKey(r, d)
	if err != nil || key.Value.isEmpty() {
		return err
	}
	return v.visit(key)
}

func (*keyVisitor) Commit() error { return nil }

// runHere gives worker each record on the calling goroutine, where a user's
// function may panic or end a test.
func runHere(d *decode.Decoder, worker parallel.Worker) error {
	for {
		record, err := d.Next()
		if err == io.EOF {
			return worker.Commit()
		}
		if err == nil {
			err = worker.Record(record, d)
		}
		if err != nil {
			return err
		}
	}
}
