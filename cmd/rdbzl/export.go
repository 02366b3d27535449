package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) exportCommand() *cobra.Command {
	form, forms := "jsonl", []string{"jsonl", "resp"}
	var options snapshot.CommandOptions
	c := &cobra.Command{
		Use:   "export FILE...",
		Short: "Print keys with their values, as JSON Lines or as commands",
		Long: `Export prints a line of JSON for each key, which import turns back into a
snapshot, or the commands that rebuild the keys, for redis-cli --pipe or as an
AOF. Expired keys are included unless a filter drops them. Several files, or a
folder of shards, are exported as one.

If a JSON export fails, it ends with error records, which import refuses.
Commands add to a key that the server already has, unless --replace is given.`,
		Example: `  rdbzl export dump.rdb --match 'user:*' --type hash
  rdbzl export shards/ -o dump.jsonl.zst
  rdbzl export dump.rdb --format resp --replace --target redis-6.2 | redis-cli --pipe`,
		Args: cobra.MinimumNArgs(1),
	}
	choiceFlag(c, &form, "format", "what to print", forms...)
	out := a.textOutputFlag(c)
	lossFlags(c, &options.Target, &options.AllowLoss, "the input's")
	modulesFlag(c, &options.Modules)
	c.Flags().BoolVar(&options.Replace, "replace", false, "with resp, replace the keys and libraries that the server has")
	c.Flags().BoolVar(&options.Restore, "restore", false, "with resp, use RESTORE in place of each type's commands")
	filterFlags(c, &options.Filter)
	a.readFlags(c, &options.Read)
	budgetFlag(c, &options.Read)
	c.RunE = snapshotAction(func(ctx context.Context, args []string) (err error) {
		out.warnOfName(form, forms...)
		var result *snapshot.ExportResult
		if form == "resp" {
			result, err = snapshot.ExportCommands(ctx, a.input(args...), out.text(), &options)
		} else {
			result, err = a.exportRecords(ctx, a.input(args...), out, &options)
		}
		if err == nil {
			a.reportLosses(result.Losses, "the export")
		}
		return err
	})
	return c
}

func (a *app) exportRecords(ctx context.Context, in snapshot.Input, out *output, o *snapshot.CommandOptions) (*snapshot.ExportResult, error) {
	if o.Replace || o.Restore {
		return nil, rdberr.BadOptions("--replace and --restore go with --format resp")
	}
	if o.Target != "" || o.Modules != nil {
		a.console.Notef("JSON Lines are the same for every target; give --target to import")
	}
	return snapshot.Export(ctx, in, out.text(), &snapshot.ExportOptions{
		Read: o.Read, Filter: o.Filter, AllowLoss: o.AllowLoss, OmitErrorRecords: out.isStdout() && a.console.OutIsTerminal(),
	})
}
