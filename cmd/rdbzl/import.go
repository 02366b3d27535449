package main

import (
	"cmp"
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/jsonl"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
)

func (a *app) importCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "import JSONL -o OUT",
		Short: "Make a snapshot of JSON records",
		Long: `Import is the reverse of export. A record needs only "key", "type" and "value".
Records may stand one to a line, be pretty-printed, or be the items of an array.
A key or member that comes twice is refused.`,
		Example: `  echo '{"key":"queue","type":"list","value":["a",7]}' | rdbzl import - -o dump.rdb
  rdbzl export old.rdb | jq 'select(.type == "hash")' | rdbzl import - -o new.rdb
  rdbzl import dump.jsonl.gz --target redis-7.4 -o dump.rdb`,
		Args: cobra.ExactArgs(1),
		RunE: a.action(func(args []string) error {
			in := a.input(args[0])
			a.showProgress(in)
			return in.Blame(a.importRecords(in))
		}),
	}
	a.snapshotOutputFlags(c, snapshotOutputUsage)
	a.lossFlags(c, "11, which Redis and Valkey both load")
	return c
}

func (a *app) importRecords(in *source.Input) error {
	source, release, err := in.OpenBytes()
	if err != nil {
		return err
	}
	defer release()
	records, err := container.Open(container.Counted(source, &a.read), a.limits.WithDefaults().MaxWindow)
	if err != nil {
		return err
	}
	defer records.Close()
	version := *cmp.Or(a.targetVersion(), new(format.RDB(11)))
	return a.writeOutput(outputKind{binary: true, mayRefuse: true}, func(w io.Writer) error {
		out, err := encode.New(w, version, encode.Options{Unique: true, Revisable: true, OnLoss: a.losses.Add, NoChecksum: a.compression == container.VCS})
		if err != nil {
			return err
		}
		defer out.Abandon()
		if count, err := jsonl.Import(records, out); err != nil {
			return err
		} else if count == 0 {
			a.console.Warnf("%s has no records, so the snapshot is empty", in.Label())
		}
		if err := a.acceptLosses(version.String()); err != nil {
			return err
		}
		return out.Close()
	})
}
