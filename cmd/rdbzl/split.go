package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

func (a *app) splitCommand() *cobra.Command {
	var plan migrate.Plan
	var shards []migrate.Shard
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
		RunE: a.withJob(&plan, func(job *migrate.Job, accept func() error) error { return a.split(job, shards, accept) }),
	}
	flag(c, "shards", "N", "divide the slots evenly among N shards", parseShardCount, func(n int) { shards = migrate.EvenShards(n) })
	flag(c, "slots", "RANGES", "the slots of one shard, as in 0-5460,6000 (repeat for each)", migrate.ParseShard, func(s migrate.Shard) { shards = append(shards, s) })
	c.Flags().Bool("by-db", false, "write a snapshot for each database")
	c.MarkFlagsMutuallyExclusive("shards", "slots", "by-db")
	c.MarkFlagsOneRequired("shards", "slots", "by-db")
	a.snapshotOutputFlags(c, "write into the folder `DIR`, which is made if need be")
	a.planFlags(c, &plan)
	return c
}

func parseShardCount(text string) (int, error) {
	n, err := positive(parseCount)(text)
	if n > wire.Slots {
		return 0, fmt.Errorf("a cluster has only %d slots", wire.Slots)
	}
	return n, err
}

func (a *app) partPath(shards []migrate.Shard, number int) string {
	name := fmt.Sprintf("db-%d.rdb", number)
	if len(shards) > 0 {
		name = fmt.Sprintf("shard-%0*d.rdb", len(strconv.Itoa(len(shards)-1)), number)
	}
	return filepath.Join(a.output, name+a.compression.Suffix())
}

func (a *app) split(job *migrate.Job, shards []migrate.Shard, accept func() error) error {
	if _, err := migrate.SlotOwners(shards); err != nil || a.toStdout() {
		return a.usageError("%w", cmp.Or(err, fmt.Errorf("-o must name a folder, not %q", a.output)))
	}
	if _, err := os.Stat(a.output); err != nil {
		defer os.Remove(a.output) // succeeds only if the split left it empty
	}
	if err := os.MkdirAll(a.output, 0o777); err != nil { //nolint:gosec // the umask decides, as for mkdir
		return err
	}
	files := map[string]*atomicfile.File{}
	defer func() {
		for _, file := range files {
			file.Discard()
		}
	}()
	parts, err := job.Split(shards, func(number int) (io.Writer, error) {
		path := a.partPath(shards, number)
		file, err := a.createBesideInputs(path, cmp.Or(a.compression, container.None), false)
		if err == nil {
			files[path] = file
		}
		return file, err
	}, accept)
	if err == nil {
		err = atomicfile.Commit(slices.Collect(maps.Values(files))...)
	}
	if err != nil {
		return err
	}
	for _, path := range source.Expand(a.output) {
		if files[path] == nil && path != a.output {
			a.console.Warnf("%s was already in the folder, and is no part of this split", path)
		}
	}
	return a.listParts(parts, shards)
}

func (a *app) listParts(parts []*migrate.Part, shards []migrate.Shard) error {
	var outside uint64
	for _, part := range parts {
		holds := fmt.Sprintf("db %d", part.Number)
		if len(shards) > 0 {
			holds, outside = "slots "+shards[part.Number].String(), outside+part.OtherDBKeys
		}
		if _, err := fmt.Fprintf(a.console.Out(), "%s  %s  %d keys\n", a.partPath(shards, part.Number), holds, part.Keys); err != nil {
			return err
		}
	}
	if outside > 0 {
		a.console.Warnf("%d keys are not in database 0, and a Redis cluster node refuses such a file; use --db 0 or --move-db N=0", outside)
	}
	return nil
}
