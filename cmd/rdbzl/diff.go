package main

import (
	"bufio"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) diffCommand() *cobra.Command {
	var options snapshot.DiffOptions
	var asJSON bool
	c := &cobra.Command{
		Use:   "diff A B...",
		Short: "Show how the content of snapshots differs",
		Long: `Diff lists the keys and function libraries that only one side has, or that differ
in value or expiry, whatever the versions, encodings and order. All files after
the first make up side B, and either side may be a folder of shards or an AOF.

It prints nothing and exits 0 if the sides are the same, exits 1 if they differ,
and exits 2 if an input cannot be read.`,
		Example: `  rdbzl diff before.rdb after.rdb
  rdbzl diff before.rdb after.rdb --key user:42 --details
  rdbzl diff dump.rdb shards/
  rdbzl diff a.rdb b.rdb --json | jq .summary`,
		Args: cobra.MinimumNArgs(2),
		RunE: snapshotAction(func(ctx context.Context, args []string) error {
			result, err := a.diff(ctx, args, options, asJSON)
			if err != nil {
				return &exitError{exitOther, err}
			}
			a.reportLosses(result.Losses, "the comparison")
			if !result.Equal() {
				return &exitError{status: exitData}
			}
			return nil
		}),
	}
	jsonFlag(c, &asJSON)
	flags := c.Flags()
	flags.BoolVar(&options.Summary, "summary", false, "print only the counts")
	flag(c, "details", "N", "list the fields, members or entries that differ, up to 10 for each key or to =N", positive(parseCount), func(n int) { options.Details = n })
	flags.Lookup("details").NoOptDefVal = "10"
	c.MarkFlagsMutuallyExclusive("summary", "details")
	flags.BoolVar(&options.AllowLoss, "allow-loss", false, "compare an AOF without the commands that cannot be applied, and say what they were")
	filterFlags(c, &options.Filter)
	a.readFlags(c, &options.Read)
	budgetFlag(c, &options.Read)
	return c
}

func (a *app) diff(ctx context.Context, args []string, options snapshot.DiffOptions, asJSON bool) (*snapshot.DiffResult, error) {
	out := bufio.NewWriter(a.console.Out())
	printer := &diffPrinter{w: out, asJSON: asJSON}
	options.OnDifference = printer.difference
	result, err := snapshot.Diff(ctx, a.input(args[0]), a.input(args[1:]...), &options)
	// As with diff(1), equal sides print no text unless the counts were asked for.
	if err == nil && (asJSON || options.Summary || !result.Equal()) {
		err = printer.summary(result.DiffCounts)
	}
	return result, errors.Join(err, out.Flush())
}
