package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) splitCommand() *cobra.Command {
	var options snapshot.SplitOptions
	c := &cobra.Command{
		Use:   "split FILE... --shards N -o DIR",
		Short: "Write a snapshot for each cluster shard or database",
		Long: `Split writes shard-N.rdb for each shard of a cluster, or db-N.rdb for each
database, and lists them. Hash tags are honoured, and --shards divides the slots
as redis-cli --cluster create does. Each output gets all function libraries.`,
		Example: `  rdbzl split dump.rdb --shards 3 -o shards
  rdbzl split dump.rdb --slots 0-8000,16383 --slots 8001-16382 -o shards
  rdbzl split dump.rdb --by-db -o databases`,
		Args: cobra.MinimumNArgs(1),
	}
	flag(c, "shards", "N", "divide the slots evenly among N shards", parseShardCount, func(n int) { options.Shards = snapshot.EvenShards(n) })
	flag(c, "slots", "RANGES", "the slots of one shard, as in 0-5460,6000 (repeat for each)", migrate.ParseShard, func(s migrate.Shard) {
		options.Shards = append(options.Shards, snapshot.Shard(s))
	})
	c.Flags().BoolVar(&options.ByDB, "by-db", false, "write a snapshot for each database")
	c.MarkFlagsMutuallyExclusive("shards", "slots", "by-db")
	c.MarkFlagsOneRequired("shards", "slots", "by-db")
	out := a.snapshotOutputFlags(c, "write into the folder `DIR`, which is made if need be")
	a.convertFlags(c, &options.ConvertOptions)
	c.RunE = snapshotAction(func(ctx context.Context, args []string) error { return a.split(ctx, args, out, &options) })
	return c
}

func parseShardCount(text string) (int, error) {
	n, err := positive(parseCount)(text)
	if n > wire.Slots {
		return 0, fmt.Errorf("a cluster has only %d slots", wire.Slots)
	}
	return n, err
}

func (a *app) split(ctx context.Context, args []string, out *output, options *snapshot.SplitOptions) error {
	if out.isStdout() {
		return rdberr.BadOptions("-o must name a folder, not %q", out.path)
	}
	options.Compression = out.compression
	result, err := snapshot.Split(ctx, a.input(args...), out.path, options)
	if err != nil {
		return err
	}
	for _, part := range result.Parts {
		holds := fmt.Sprintf("db %d", part.Number)
		if !options.ByDB {
			holds = "slots " + options.Shards[part.Number].String()
		}
		if _, err := fmt.Fprintf(a.console.Out(), "%s  %s  %d keys\n", part.Path, holds, part.Keys); err != nil {
			return err
		}
	}
	a.reportConversion(&result.ConvertResult, options.OnConflict)
	return nil
}
