package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/jobs/salvage"
)

func (a *app) salvageCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "salvage FILE -o OUT",
		Short: "Save what is intact in a damaged snapshot",
		Long: `Salvage writes a snapshot that a server loads: the keys before a fault, and
those that a search finds after it. It reports the keys saved, the bytes lost
and what it cannot vouch for, and exits 0 whenever it wrote a file.`,
		Example: `  rdbzl salvage broken.rdb -o saved.rdb
  rdbzl salvage cut.rdb.gz -o saved.rdb --json`,
		Args: cobra.ExactArgs(1),
		RunE: a.action(func(args []string) error { return a.salvage(args[0]) }),
	}
	a.snapshotOutputFlags(c, snapshotOutputUsage)
	a.jsonFlag(c)
	a.readingFlags(c)
	return c
}

func (a *app) salvage(name string) error {
	in := a.input(name)
	a.showProgress(in)
	var report *salvage.Report
	err := a.writeOutput(outputKind{binary: true}, func(w io.Writer) (err error) {
		report, err = salvage.Run(in, w, salvage.Options{Filter: &a.filter, OnLoss: a.losses.Add})
		return err
	})
	if err != nil {
		return err
	}
	out := a.console.Out()
	if a.toStdout() {
		out = a.console.Err()
	}
	report.Dropped = a.losses.Data()
	if a.json {
		return printJSON(out, report)
	}
	return report.Print(out)
}
