package main

import (
	"bufio"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/jobs/diff"
)

func (a *app) diffCommand() *cobra.Command {
	var printer diff.Printer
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
		RunE: a.action(func(args []string) error {
			summary, err := a.diff(args, &printer)
			if err != nil {
				return &exitError{exitOther, err}
			}
			if summary.Differs() {
				return &exitError{status: exitData}
			}
			return nil
		}),
	}
	a.jsonFlag(c)
	c.Flags().BoolVar(&printer.SummaryOnly, "summary", false, "print only the counts")
	a.readingFlags(c)
	return c
}

func (a *app) diff(args []string, printer *diff.Printer) (summary diff.Summary, err error) {
	sideA, errA := a.snapshots(args[:1])
	sideB, errB := a.snapshots(args[1:])
	if err := errors.Join(errA, errB); err != nil {
		return summary, err
	}
	a.showProgress(slices.Concat(sideA, sideB)...)
	out := bufio.NewWriter(a.console.Out())
	printer.W, printer.JSON = out, a.json
	summary, err = diff.Compare(sideA, sideB, &a.filter, printer.Difference)
	if err == nil {
		err = printer.Summary(summary)
	}
	return summary, errors.Join(err, out.Flush())
}
