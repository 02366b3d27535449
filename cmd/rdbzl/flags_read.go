package main

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/spf13/cobra"
)

// readFlags sets up o, and adds the flags of every command that reads snapshots.
func (a *app) readFlags(c *cobra.Command, o *snapshot.ReadOptions) {
	*o = a.readOptions()
	logFlags(c, &o.Log)
	threadsFlag(c, o)
	limitFlags(c, &o.Limits)
}

// logFlags adds the flags that choose how much of an AOF is applied.
func logFlags(c *cobra.Command, o *format.LogOptions) {
	c.Flags().BoolVar(&o.BaseOnly, "base-only", false, "of an AOF, read only the base and none of the later commands")
	flag(c, "until", "TIME", "of an AOF, leave out the commands after a time, such as 2030-01-31T12:00:00Z or '1h ago'", parseLogTime, func(t time.Time) { o.Until = t })
	flag(c, "before-command", "N", "of an AOF, leave out command N and all after it (see rdbzl log)", parseCommandNumber, func(n int64) { o.BeforeCommand = n })
	flag(c, "skip-command", "N,...", "of an AOF, leave out these commands (may repeat)", listOf(parseCommandNumber), func(n []int64) { o.SkipCommand = append(o.SkipCommand, n...) })
}

func parseCommandNumber(text string) (int64, error) {
	n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	if err != nil || n < 1 {
		return 0, errors.New("give the number of a command, as rdbzl log shows it; the first is 1")
	}
	return n, nil
}

// parseLogTime reads what parseTime does, an age, and the Unix seconds of a log's
// own timestamps.
func parseLogTime(text string) (time.Time, error) {
	if age, isAge := strings.CutSuffix(text, "ago"); isAge {
		duration, err := parseDuration(strings.TrimSpace(age))
		return time.Now().Add(-duration), err
	}
	if t, err := parseTime(text); err == nil {
		return t, nil
	}
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil && seconds > 0 {
		return time.Unix(seconds, 0), nil
	}
	return time.Time{}, errors.New("give a time such as 2030-01-31T12:00:00Z, a date (UTC), an age such as '90m ago', or Unix seconds or milliseconds")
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
