package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) salvageCommand() *cobra.Command {
	var options snapshot.SalvageOptions
	var asJSON bool
	c := &cobra.Command{
		Use:   "salvage FILE -o OUT",
		Short: "Save what is intact in a damaged snapshot or AOF",
		Long: `Salvage writes a snapshot that a server loads: the keys before a fault, and
those that a search finds after it. It first undoes what happened to the file in
transit, such as converted line endings or text before the snapshot.

It reports the keys saved, the bytes lost and what it cannot vouch for, and
exits 0 whenever it wrote a file.`,
		Example: `  rdbzl salvage broken.rdb -o saved.rdb
  rdbzl salvage cut.rdb.gz -o saved.rdb --json
  rdbzl salvage appendonlydir -o saved.rdb`,
	}
	out := a.snapshotOutputFlags(c, snapshotOutputUsage)
	jsonFlag(c, &asJSON)
	filterFlags(c, &options.Filter)
	a.readFlags(c, &options.Read)
	c.Args = cobra.MatchAll(cobra.ExactArgs(1), func(c *cobra.Command, args []string) error { return claimStdin(c, args...) })
	c.RunE = action(func(ctx context.Context, args []string) error {
		to, err := out.binary()
		if err != nil {
			return err
		}
		result, err := snapshot.Salvage(ctx, a.input(args...), to, &options)
		if isEmptyInput(err) {
			return fmt.Errorf("%w%s", err, emptyInputAdvice(err))
		} else if err != nil {
			return err
		}
		return a.reportSalvage(result, out.isStdout(), asJSON)
	})
	return c
}

// reportSalvage prints to standard error if the snapshot has taken standard output.
func (a *app) reportSalvage(result *snapshot.SalvageResult, toStderr, asJSON bool) error {
	w, report := a.console.Out(), printSalvage
	if toStderr {
		w = a.console.Err()
	}
	if asJSON {
		report = printSalvageJSON
	}
	err := report(w, result)
	if !asJSON || !toStderr { // which must stay JSON
		a.reportKeys(result.KeyCounts)
	}
	return err
}
