package snapshot

import (
	"context"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/jsonl"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
)

// ImportOptions adjust [Import]. A nil pointer gives the defaults.
type ImportOptions struct {
	Read ReadOptions
	// Target, Modules and AllowLoss are as in [ConvertOptions]. The default
	// Target is RDB 11, which Redis and Valkey both load.
	Target    string
	Modules   []string
	AllowLoss bool
}

// Import makes a snapshot of JSON records, such as those that [Export] writes.
// It refuses duplicate keys and members, and the records of an export that failed.
func Import(ctx context.Context, records Input, out Output, options *ImportOptions) (*ConvertResult, error) {
	o := orZero(options)
	group := o.Read.newGroup(ctx)
	defer group.Close()
	target, err := targetForNewData(o.Target, o.Modules)
	if err != nil {
		return nil, err
	}
	src, err := records.addOneTo(group)
	if err != nil {
		return nil, err
	}
	out.to.HoldBack = !o.AllowLoss
	writer := &snapshotWriter{group: group, target: target, allowLoss: o.AllowLoss, options: encode.Options{Unique: true, Revisable: true}}
	var counts jsonl.Counts
	result, err := writer.write(out.beside(group), func(e *encode.Encoder) (err error) {
		counts, err = importRecords(src, e)
		return err
	})
	if err != nil {
		return nil, src.Blame(jsonl.NameLine(err))
	}
	result.KeysRead, result.KeysKept = counts.Keys, counts.Keys
	return result, nil
}

func importRecords(src *source.Source, out *encode.Encoder) (counts jsonl.Counts, err error) {
	group := src.Group
	raw, release, err := src.OpenBytes()
	if err != nil {
		return counts, err
	}
	defer release()
	records, err := container.Options{MaxWindow: group.Limits.WithDefaults().MaxWindow, Progress: src.Options.Progress, Threads: group.Workers()}.Open(raw)
	if err != nil {
		return counts, err
	}
	defer records.Close()
	counts, err = jsonl.Import(records, out, jsonl.ImportOptions{Workers: group.Workers(), Losses: &group.Losses})
	if err != nil {
		return counts, err
	}
	if counts.Records == 0 {
		group.Notef(format.NoteJobWarning, "%s has no records, so the snapshot is empty", src.Label())
	}
	for _, warning := range counts.Warnings() {
		group.Notef(format.NoteJobWarning, "%s: %s", src.Label(), warning)
	}
	return counts, nil
}
