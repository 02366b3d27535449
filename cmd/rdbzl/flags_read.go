package main

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/spf13/cobra"
)

// readFlags sets up o, and adds the flags of every command that reads snapshots.
func (a *app) readFlags(c *cobra.Command, o *snapshot.ReadOptions) {
	*o = a.readOptions()
	threadsFlag(c, o)
	limitFlags(c, &o.Limits)
}

func threadsFlag(c *cobra.Command, o *snapshot.ReadOptions) {
	flag(c, "threads", "N", "how many cores to use (default all)", positive(parseCount), func(n int) { o.Threads = n })
}

// budgetFlag is for the commands that keep something for each key.
func budgetFlag(c *cobra.Command, o *snapshot.ReadOptions) {
	flag(c, "memory-budget", "SIZE", "memory for the digests of keys, beyond which they go to TMPDIR (default 256M)", positive(parseSize), func(n int64) { o.MemoryBudget = n })
}

func limitFlags(c *cobra.Command, limits *format.Limits) {
	c.Flags().SortFlags = false
	limit := func(into *int64, name, kind, usage string) {
		flag(c, name, kind, usage, positive(parseSize), func(n int64) { *into = n })
	}
	limit(&limits.MaxString, "max-string", "SIZE", "limit of one string (default 4G)")
	limit(&limits.MaxBlob, "max-blob", "SIZE", "limit of one ziplist, listpack or intset (default 4G)")
	limit(&limits.MaxExpansion, "max-expansion", "N", "limit of an LZF string's size over its compressed size (default 100)")
	limit(&limits.MaxWindow, "max-window", "SIZE", "limit of a Zstandard window or a Dragonfly blob (default 128M)")
	limit(&limits.MaxTemplates, "max-templates", "SIZE", "limit of all hash templates (default 1G)")
}
