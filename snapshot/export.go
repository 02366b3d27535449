package snapshot

import (
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/jsonl"
)

// ExportOptions adjust [Export]. A nil pointer gives the defaults.
type ExportOptions struct {
	Read   ReadOptions
	Filter Filter
	// AllowLoss is as in [ConvertOptions]. Only the commands of an AOF that
	// cannot be applied are a loss here.
	AllowLoss bool
	// OmitErrorRecords is for an output that only people read. Without it, the
	// output of a failed job ends with records that [Import] refuses.
	OmitErrorRecords bool
}

// An ExportResult says what was written.
type ExportResult struct {
	// Losses is what the output lacks: bookkeeping, and what AllowLoss dropped.
	Losses []Loss
}

// Export writes a line of JSON for each key, which [Import] turns back into a
// snapshot. docs/records.md describes the lines. If in is several snapshots, no
// two of them may have the same key.
func Export(ctx context.Context, in Input, out Output, options *ExportOptions) (*ExportResult, error) {
	o := orZero(options)
	job, err := startExport(ctx, in, o.Read, o.Filter, o.AllowLoss)
	if err != nil {
		return nil, err
	}
	defer job.close()
	err = out.beside(job.group).Write(func(w io.Writer) error {
		export := jsonl.NewExport(w)
		err := job.open()
		if _, unopened := errors.AsType[*fs.PathError](err); unopened {
			return err // as for wrong options, the export has not begun
		}
		if err == nil {
			err = job.scan(export.NewWorker)
		}
		if err == nil {
			err = acceptLosses(job.group, "the export", o.AllowLoss)
		}
		if err != nil && !o.OmitErrorRecords {
			_ = export.Fail(err) // the first error says more
		}
		if err == nil && export.Unreadable > 0 {
			job.group.Notef(format.NoteJob, `%s of RedisJSON got only "value" and no "json", since their encoding could not be decoded; import still restores them`, counted(export.Unreadable, "key"))
		}
		return err
	})
	return job.finish(err)
}
