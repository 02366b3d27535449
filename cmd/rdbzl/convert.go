package main

import (
	"context"
	"fmt"

	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/spf13/cobra"
)

func (a *app) convertCommand() *cobra.Command {
	var options snapshot.ConvertOptions
	c := &cobra.Command{
		Use:   "convert FILE... -o OUT",
		Short: "Rewrite, filter or merge snapshots, or change their version",
		Long: `Convert writes one snapshot with the keys of all inputs. Values that the target
loads are passed on as they are, and the others are rebuilt.

If the target cannot hold some of the data, convert says what and writes
nothing, unless --allow-loss is given. With --modules, that includes the data of
each module that is not listed. Filters see the keys before any change.

If an output with no keys replaces a file that has keys, that file is kept
beside it, with .bak added to its name.`,
		Example: `  rdbzl convert dump.rdb --target redis-6.2 -o old.rdb
  rdbzl convert stack.rdb --target valkey-8 --modules json --allow-loss -o new.rdb
  rdbzl convert dump.rdb --match 'user:*' --rename-prefix user:=account: -o accounts.rdb
  rdbzl convert shard-*.rdb --on-conflict last -o all.rdb.zst
  rdbzl convert backup.rdb --shift-expiry age -o dump.rdb`,
		Args: cobra.MinimumNArgs(1),
	}
	out := a.snapshotOutputFlags(c, snapshotOutputUsage)
	a.convertFlags(c, &options)
	c.RunE = snapshotAction(func(ctx context.Context, args []string) error {
		to, err := out.binary()
		if err != nil {
			return err
		}
		result, err := snapshot.Convert(ctx, a.input(args...), to, &options)
		if err == nil {
			a.reportConversion(result, options.OnConflict)
		}
		return err
	})
	return c
}

func (a *app) reportConversion(result *snapshot.ConvertResult, onConflict snapshot.Conflict) {
	if result.Conflicts > 0 {
		a.console.Notef("settled %d conflicts by keeping the %s of each", result.Conflicts, onConflict)
	}
	a.reportLosses(result.Losses, result.Version.String())
	a.reportKeys(result.KeyCounts)
}

// reportKeys prints the closing line of each command that writes snapshots.
func (a *app) reportKeys(counts snapshot.KeyCounts) {
	_, _ = fmt.Fprintf(a.console.Notes(), "rdbzl: %s\n", counts) // there is nowhere else to report
}

func (a *app) convertFlags(c *cobra.Command, o *snapshot.ConvertOptions) {
	lossFlags(c, &o.Target, &o.AllowLoss, "the input's")
	modulesFlag(c, &o.Modules)
	c.Flags().BoolVar(&o.Reencode, "reencode", false, "rebuild every value from its elements")
	choiceFlag(c, &o.OnConflict, "on-conflict", "what to do with a duplicate key (default fail)", snapshot.Fail, snapshot.KeepFirst, snapshot.KeepLast)
	transformFlags(c, &o.Transform)
	filterFlags(c, &o.Filter)
	a.readFlags(c, &o.Read)
	budgetFlag(c, &o.Read)
}
