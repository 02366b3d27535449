package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/salvage"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) salvageCommand() *cobra.Command {
	var read snapshot.ReadOptions
	var keep snapshot.Filter
	var asJSON bool
	c := &cobra.Command{
		Use:   "salvage FILE -o OUT",
		Short: "Save what is intact in a damaged snapshot",
		Long: `Salvage writes a snapshot that a server loads: the keys before a fault, and
those that a search finds after it. It reports the keys saved, the bytes lost
and what it cannot vouch for, and exits 0 whenever it wrote a file.`,
		Example: `  rdbzl salvage broken.rdb -o saved.rdb
  rdbzl salvage cut.rdb.gz -o saved.rdb --json`,
		Args: cobra.ExactArgs(1),
	}
	out := a.snapshotOutputFlags(c, snapshotOutputUsage)
	jsonFlag(c, &asJSON)
	filterFlags(c, &keep)
	a.readFlags(c, &read)
	c.RunE = action(func(ctx context.Context, args []string) error {
		group := newGroup(ctx, read)
		defer group.Close()
		return a.salvage(group.AddOne(a.refs(args...)[0]), out, new(filter.Filter(keep)), asJSON)
	})
	return c
}

func (a *app) salvage(in *source.Source, out *output, keep *filter.Filter, asJSON bool) error {
	if err := out.refuseTerminal(); err != nil {
		return err
	}
	var report *salvage.Report
	err := out.write(in.Group, func(w io.Writer) (err error) {
		report, err = salvage.Run(in, w, salvage.Options{Filter: keep, OnLoss: in.Group.Losses.Add})
		return err
	})
	if err != nil {
		return err
	}
	w := a.console.Out()
	if out.isStdout() {
		w = a.console.Err()
	}
	report.Dropped = in.Group.Losses.Data()
	if asJSON {
		return printJSON(w, report)
	}
	return report.Print(w)
}
