package main

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
)

// The functions here add the flags that several commands have. Help lists flags
// in the order in which they were added, so a command adds its own first.

func (a *app) outputFlag(c *cobra.Command, required bool, usage string) {
	c.Flags().SortFlags = false
	c.Flags().StringVarP(&a.output, "output", "o", "", usage)
	if required {
		c.PreRunE = func(*cobra.Command, []string) error {
			if a.output == "" {
				return fmt.Errorf("%s needs -o", c.Name())
			}
			return nil
		}
	}
}

func (a *app) textOutputFlag(c *cobra.Command) {
	a.outputFlag(c, false, "write to `FILE`, compressed if it ends in .gz, .lz4 or .zst")
}

func (a *app) snapshotOutputFlags(c *cobra.Command, usage string) {
	a.outputFlag(c, true, usage)
	choiceFlag(c, &a.compression, "compress", "wrap the output, whatever its name", container.Compressions...)
}

const snapshotOutputUsage = "write to `FILE` (- for standard output), compressed if it ends in .gz, .lz4 or .zst"

func (a *app) targetFlag(c *cobra.Command, usage string) {
	flag(c, "target", "T", usage, format.ParseTarget, func(t format.Target) { a.target = &t })
	complete(c, "target", "redis-2.8", "redis-3.2", "redis-4.0", "redis-5.0", "redis-6.2", "redis-7.0", "redis-7.2", "redis-7.4",
		"redis-8.0", "redis-8.6", "redis-8.8", "redis-8.10", "valkey-7.2", "valkey-8.0", "valkey-8.1", "valkey-9.0")
}

func (a *app) lossFlags(c *cobra.Command, defaultTarget string) {
	a.targetFlag(c, "write for redis-X.Y, valkey-X.Y or an RDB version (default "+defaultTarget+")")
	c.Flags().BoolVar(&a.allowLoss, "allow-loss", false, "drop what the target cannot hold, and say what that was")
}

func (a *app) jsonFlag(c *cobra.Command) {
	c.Flags().BoolVar(&a.json, "json", false, "print the result as JSON")
}

func (a *app) limitFlags(c *cobra.Command) {
	c.Flags().SortFlags = false
	limit := func(into *int64, name, kind, usage string) {
		flag(c, name, kind, usage, positive(parseSize), func(n int64) { *into = n })
	}
	limit(&a.limits.MaxString, "max-string", "SIZE", "limit of one string (default 4G)")
	limit(&a.limits.MaxBlob, "max-blob", "SIZE", "limit of one ziplist, listpack or intset (default 4G)")
	limit(&a.limits.MaxExpansion, "max-expansion", "N", "limit of an LZF string's size over its compressed size (default 100)")
	limit(&a.limits.MaxWindow, "max-window", "SIZE", "limit of a Zstandard window or a Dragonfly blob (default 128M)")
	limit(&a.limits.MaxTemplates, "max-templates", "SIZE", "limit of all hash templates (default 1G)")
}

var filterTypes = []string{"string", "list", "set", "zset", "hash", "stream", "array", "module", "opaque", "function"}

func parseType(name string) (format.Type, error) {
	t, known := format.ParseType(strings.ToLower(strings.TrimSpace(name)))
	if !known || !t.IsKey() && t != format.TypeFunction {
		return 0, fmt.Errorf("use one of %s", strings.Join(filterTypes, ", "))
	}
	return t, nil
}

// readingFlags adds the filters and the limits.
func (a *app) readingFlags(c *cobra.Command) {
	f, flags := &a.filter, c.Flags()
	flags.StringArrayVar(&f.Match, "match", nil, "keep keys that match a `GLOB`, as in KEYS (may repeat)")
	flags.StringArrayVar(&f.Exclude, "exclude", nil, "drop keys that match a `GLOB` (may repeat)")
	flag(c, "regex", "RE", "keep keys in which a regular expression matches (may repeat)", regexp.Compile, func(re *regexp.Regexp) { f.Regex = append(f.Regex, re) })
	flag(c, "db", "N,...", "keep keys of these databases", listOf(parseCount), func(dbs []int) { f.DBs = append(f.DBs, dbs...) })
	flag(c, "type", "TYPE,...", "keep only these types", listOf(parseType), func(types []format.Type) { f.Types = append(f.Types, types...) })
	complete(c, "type", filterTypes...)
	flag(c, "min-size", "SIZE", "keep keys that take at least this much in the file", parseSize, func(n int64) { f.MinSize = n })
	flag(c, "max-size", "SIZE", "keep keys that take at most this much in the file", parseSize, func(n int64) { f.MaxSize = &n })
	flags.BoolVar(&f.Expiring, "expiring", false, "keep keys that have an expiry")
	flags.BoolVar(&f.Persistent, "persistent", false, "keep keys that have no expiry")
	c.MarkFlagsMutuallyExclusive("expiring", "persistent")
	flag(c, "expires-before", "TIME", "keep keys that expire before this time", parseTime, func(t time.Time) { f.ExpiresBefore = &t })
	flag(c, "expires-after", "TIME", "keep keys that expire after this time", parseTime, func(t time.Time) { f.ExpiresAfter = &t })
	flag(c, "drop-expired", "TIME", "drop keys that have expired by now, or by =TIME", parseTime, func(t time.Time) { f.ExpiredAt = &t })
	flags.Lookup("drop-expired").NoOptDefVal = "now"
	flags.BoolVar(&f.KeysOnly, "keys-only", false, "drop function libraries and all else that is no key")
	a.limitFlags(c)
}
