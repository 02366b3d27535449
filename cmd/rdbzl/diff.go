package main

import (
	"bufio"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/jobs/diff"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) diffCommand() *cobra.Command {
	var printer diff.Printer
	var read snapshot.ReadOptions
	var keep snapshot.Filter
	c := &cobra.Command{
		Use:   "diff A B...",
		Short: "Show how the content of snapshots differs",
		Long: `Diff lists the keys and function libraries that only one side has, or that differ
in value or expiry, whatever the versions, encodings and order. All files after
the first make up side B, and either side may be a folder of shards.

It prints nothing and exits 0 if the sides are the same, exits 1 if they differ,
and exits 2 if an input cannot be read.`,
		Example: `  rdbzl diff before.rdb after.rdb
  rdbzl diff dump.rdb shards/
  rdbzl diff a.rdb b.rdb --json | jq .summary`,
		Args: cobra.MinimumNArgs(2),
		RunE: snapshotAction(func(ctx context.Context, args []string) error {
			group := newGroup(ctx, read)
			defer group.Close()
			summary, err := a.diff(group.Add(a.refs(args[0])...), group.Add(a.refs(args[1:]...)...), new(filter.Filter(keep)), &printer)
			if err != nil {
				return &exitError{exitOther, err}
			}
			if summary.Differs() {
				return &exitError{status: exitData}
			}
			return nil
		}),
	}
	jsonFlag(c, &printer.JSON)
	c.Flags().BoolVar(&printer.SummaryOnly, "summary", false, "print only the counts")
	filterFlags(c, &keep)
	a.readFlags(c, &read)
	return c
}

func (a *app) diff(sideA, sideB []*source.Source, keep *filter.Filter, printer *diff.Printer) (summary diff.Summary, err error) {
	out := bufio.NewWriter(a.console.Out())
	printer.W = out
	summary, err = diff.Compare(sideA, sideB, keep, printer.Difference)
	if err == nil {
		err = printer.Summary(summary)
	}
	return summary, errors.Join(err, out.Flush())
}
