package snapshot

import (
	"cmp"
	"context"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/jsonl"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
)

// ImportOptions adjust [Import]. A nil pointer gives the defaults.
type ImportOptions struct {
	Read ReadOptions
	// Target and AllowLoss are as in [ConvertOptions]. The default Target is
	// RDB 11, which Redis and Valkey both load.
	Target    string
	AllowLoss bool
}

// Import makes a snapshot of JSON records, such as those that [Export] writes.
// It refuses duplicate keys and members.
func Import(ctx context.Context, records Input, out Output, options *ImportOptions) (*ConvertResult, error) {
	o := orZero(options)
	group := o.Read.newGroup(ctx)
	defer group.Close()
	target, err := servers.Parse(cmp.Or(o.Target, "11"))
	if err != nil {
		return nil, err
	}
	src, err := records.addOneTo(group)
	if err != nil {
		return nil, err
	}
	if err := o.write(src, out, target.Version); err != nil {
		return nil, publicError(src.Blame(err))
	}
	return &ConvertResult{Version: target.Version, Losses: lossesOf(group.Losses.Sums())}, nil
}

func (o *ImportOptions) write(src *source.Source, out Output, version format.Version) error {
	raw, release, err := src.OpenBytes()
	if err != nil {
		return err
	}
	defer release()
	records, err := container.Open(container.Counted(raw, src.Options.Progress), o.Read.Limits.WithDefaults().MaxWindow)
	if err != nil {
		return err
	}
	defer records.Close()
	group := src.Group
	out.to.HoldBack = !o.AllowLoss
	return out.beside(group).Write(func(w io.Writer) error {
		encoder, err := encode.New(w, version, encode.Options{Unique: true, Revisable: true, OnLoss: group.Losses.Add, NoChecksum: out.to.Compression == container.VCS})
		if err != nil {
			return err
		}
		defer encoder.Abandon()
		count, err := jsonl.Import(records, encoder)
		if err != nil {
			return err
		}
		if count == 0 {
			group.Notef(format.NoteJobWarning, "%s has no records, so the snapshot is empty", src.Label())
		}
		if err := acceptLosses(group, version.String(), o.AllowLoss); err != nil {
			return err
		}
		return encoder.Close()
	})
}
