package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/spf13/cobra"
)

var filterTypes = []string{"string", "list", "set", "zset", "hash", "stream", "array", "module", "opaque", "function"}

func parseType(name string) (format.Type, error) {
	t, known := format.ParseType(strings.ToLower(strings.TrimSpace(name)))
	if !known || !t.IsKey() && t != format.TypeFunction {
		return 0, fmt.Errorf("use one of %s", strings.Join(filterTypes, ", "))
	}
	return t, nil
}

// nameFilterFlags adds the filters that need only a key's name and database.
func nameFilterFlags(c *cobra.Command, f *snapshot.Filter) {
	flags := c.Flags()
	flags.StringArrayVar(&f.Match, "match", nil, "keep keys that match a `GLOB`, as in KEYS (may repeat)")
	flags.StringArrayVar(&f.Exclude, "exclude", nil, "drop keys that match a `GLOB` (may repeat)")
	flag(c, "regex", "RE", "keep keys in which a regular expression matches (may repeat)", regexp.Compile, func(re *regexp.Regexp) { f.Regex = append(f.Regex, re) })
	flag(c, "key", "KEY", "keep the key of exactly this name, which may be base64: and Base64 (may repeat)", parseKey, func(key string) { f.Key = append(f.Key, key) })
	flag(c, "keys-from", "FILE", "keep the keys that a file lists, one on each line (may repeat)", func(path string) ([]string, error) { return readKeyList(c, path) },
		func(keys []string) { f.Key = append([]string{}, slices.Concat(f.Key, keys)...) }) // never nil, so that an empty file keeps nothing
	flag(c, "sample", "SHARE", "keep a share of the keys, such as 1%, and the same ones in every file", parseShare, func(share float64) { f.Sample = share })
	flag(c, "db", "N,...", "keep keys of these databases", listOf(parseCount), func(dbs []int) { f.DB = append(f.DB, dbs...) })
}

func filterFlags(c *cobra.Command, f *snapshot.Filter) {
	nameFilterFlags(c, f)
	flags := c.Flags()
	flag(c, "type", "TYPE,...", "keep only these types", listOf(parseType), func(types []format.Type) { f.Type = append(f.Type, types...) })
	complete(c, "type", filterTypes...)
	flag(c, "value-regex", "RE", "keep keys with a value, field or member in which a regular expression matches (may repeat)", regexp.Compile,
		func(re *regexp.Regexp) { f.ValueRegex = append(f.ValueRegex, re) })
	flag(c, "min-size", "SIZE", "keep keys that take at least this much in the file", parseSize, func(n int64) { f.MinSize = n })
	flag(c, "max-size", "SIZE", "keep keys that take at most this much in the file", parseSize, func(n int64) { f.MaxSize = &n })
	flags.BoolVar(&f.Expiring, "expiring", false, "keep keys that have an expiry")
	flags.BoolVar(&f.Persistent, "persistent", false, "keep keys that have no expiry")
	c.MarkFlagsMutuallyExclusive("expiring", "persistent")
	flag(c, "expires-before", "TIME", "keep keys that expire before this time", parseTime, func(t time.Time) { f.ExpiresBefore = &t })
	flag(c, "expires-after", "TIME", "keep keys that expire after this time", parseTime, func(t time.Time) { f.ExpiresAfter = &t })
	flag(c, "drop-expired", "TIME", "drop keys that have expired by now, or by =TIME", parseTime, func(t time.Time) { f.DropExpired = &t })
	flags.Lookup("drop-expired").NoOptDefVal = "now"
	flags.BoolVar(&f.KeysOnly, "keys-only", false, "keep only keys, without function libraries, scripts and module aux data")
}

// readKeyList reads the file of --keys-from.
func readKeyList(c *cobra.Command, path string) ([]string, error) {
	if err := claimStdin(c, path); err != nil {
		return nil, err
	}
	if path == "-" {
		return filter.ReadKeyList(c.InOrStdin())
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return filter.ReadKeyList(file)
}
