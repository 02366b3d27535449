package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) importCommand() *cobra.Command {
	options := snapshot.ImportOptions{Read: a.readOptions()}
	c := &cobra.Command{
		Use:   "import JSONL -o OUT",
		Short: "Make a snapshot of JSON records",
		Long: `Import is the reverse of export. A record needs only "key", "type" and "value".
Records may stand one to a line, be pretty-printed, or be the items of an array.
Duplicate keys and members are refused, as are the records of a failed export.`,
		Example: `  echo '{"key":"queue","type":"list","value":["a",7]}' | rdbzl import - -o dump.rdb
  set -o pipefail
  rdbzl export old.rdb | jq 'select(.type == "hash")' | rdbzl import - -o new.rdb
  rdbzl import dump.jsonl.gz --target redis-7.4 -o dump.rdb`,
		Args: cobra.ExactArgs(1),
	}
	out := a.snapshotOutputFlags(c, snapshotOutputUsage)
	lossFlags(c, &options.Target, &options.AllowLoss, "11, which Redis and Valkey both load")
	modulesFlag(c, &options.Modules)
	threadsFlag(c, &options.Read)
	budgetFlag(c, &options.Read)
	c.RunE = action(func(ctx context.Context, args []string) error {
		to, err := out.binary()
		if err != nil {
			return err
		}
		result, err := snapshot.Import(ctx, a.input(args...), to, &options)
		if err == nil {
			a.reportConversion(result, "")
		}
		return err
	})
	return c
}
