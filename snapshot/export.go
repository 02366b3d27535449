package snapshot

import (
	"context"
	"io"

	"github.com/rdbzl/rdbzl/internal/jobs/jsonl"
	"github.com/rdbzl/rdbzl/internal/jobs/resp"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
)

// ExportOptions adjust [Export]. A nil pointer gives the defaults.
type ExportOptions struct {
	Read   ReadOptions
	Filter Filter
	// AllowLoss is as in [ConvertOptions].
	AllowLoss bool
}

// An ExportResult says what was written.
type ExportResult struct {
	Losses []Loss
}

// Export writes a line of JSON for each key, which [Import] turns back into a
// snapshot. docs/records.md describes the lines.
func Export(ctx context.Context, in Input, out Output, options *ExportOptions) (*ExportResult, error) {
	o := orZero(options)
	group := o.Read.newGroup(ctx)
	defer group.Close()
	src, err := in.addOneTo(group)
	if err != nil {
		return nil, err
	}
	err = src.Read(func(d *decode.Decoder) error {
		return out.beside(group).Write(func(w io.Writer) error {
			return scan(group, d, o.Filter, func(turn *parallel.Turn) parallel.Worker { return jsonl.NewExporter(w, turn) })
		})
	})
	if err != nil {
		return nil, publicError(err)
	}
	return &ExportResult{lossesOf(group.Losses.Sums())}, nil
}

func scan(group *source.Group, d *decode.Decoder, f Filter, newWorker func(*parallel.Turn) parallel.Worker) error {
	keep := f.internal()
	return parallel.Run(d, group.Workers(), func(turn *parallel.Turn) parallel.Worker { return keep.Around(newWorker(turn)) })
}

// CommandOptions adjust [ExportCommands]. A nil pointer gives the defaults.
type CommandOptions struct {
	Read   ReadOptions
	Filter Filter
	// Target and AllowLoss are as in [ConvertOptions].
	Target    string
	AllowLoss bool
	// Replace replaces the keys and libraries that the server has. Without it,
	// the commands add to a key that is there.
	Replace bool
	// Restore uses RESTORE in place of each type's commands.
	Restore bool
}

// ExportCommands writes the commands that rebuild the keys, in RESP, for
// redis-cli --pipe or as an AOF.
func ExportCommands(ctx context.Context, in Input, out Output, options *CommandOptions) (*ExportResult, error) {
	o := orZero(options)
	group := o.Read.newGroup(ctx)
	defer group.Close()
	target, err := servers.Parse(o.Target)
	if err != nil {
		return nil, err
	}
	src, err := in.addOneTo(group)
	if err != nil {
		return nil, err
	}
	err = src.Read(func(d *decode.Decoder) error {
		commands := resp.Options{Target: resp.TargetOf(d.Header()), Replace: o.Replace, Restore: o.Restore}
		if target != nil {
			commands.Target = target.Target
		}
		out.to.HoldBack = commands.Target.Version != d.Version() && !o.AllowLoss
		return out.beside(group).Write(func(w io.Writer) error {
			if err := scan(group, d, o.Filter, resp.New(w, commands, &group.Losses).NewWorker); err != nil {
				return err
			}
			return acceptLosses(group, "the commands of "+commands.Target.Server.String(), o.AllowLoss)
		})
	})
	if err != nil {
		return nil, publicError(err)
	}
	return &ExportResult{lossesOf(group.Losses.Sums())}, nil
}
