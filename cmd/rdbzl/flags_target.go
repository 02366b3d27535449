package main

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/spf13/cobra"
)

func targetFlag(c *cobra.Command, into *string, usage string) {
	flag(c, "target", "T", usage, func(name string) (string, error) {
		_, err := format.ParseTarget(name)
		return name, err
	}, func(name string) { *into = name })
	complete(c, "target", "redis-2.8", "redis-3.2", "redis-4.0", "redis-5.0", "redis-6.2", "redis-7.0", "redis-7.2", "redis-7.4",
		"redis-8.0", "redis-8.6", "redis-8.8", "redis-8.10", "valkey-7.2", "valkey-8.0", "valkey-8.1", "valkey-9.0")
}

func lossFlags(c *cobra.Command, target *string, allowLoss *bool, defaultTarget string) {
	targetFlag(c, target, "write for redis-X.Y, valkey-X.Y or an RDB version (default "+defaultTarget+")")
	c.Flags().BoolVar(allowLoss, "allow-loss", false, "drop what the target cannot hold, and say what that was")
}
