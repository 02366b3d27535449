package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
)

func targetFlag(c *cobra.Command, into *string, usage string) {
	flag(c, "target", "T", usage, func(name string) (string, error) {
		_, err := format.ParseTarget(name)
		return name, err
	}, func(name string) { *into = name })
	var names []string
	for _, target := range format.Targets() {
		names = append(names, target.Server.String())
	}
	complete(c, "target", names...)
}

// modulesFlag adds --modules, which leaves into nil unless it is given.
func modulesFlag(c *cobra.Command, into *[]string) {
	words := servers.ModuleWords()
	usage := "the modules that the target has: " + strings.Join(words, ", ") + " or type names"
	flag(c, "modules", "LIST", usage, func(list string) ([]string, error) {
		names := strings.Split(list, ",")
		_, err := servers.ParseModules(names)
		return names, err
	}, func(names []string) { *into = append(*into, names...) })
	complete(c, "modules", words...)
}

func lossFlags(c *cobra.Command, target *string, allowLoss *bool, defaultTarget string) {
	targetFlag(c, target, "write for redis-X.Y, valkey-X.Y or an RDB version (default "+defaultTarget+")")
	c.Flags().BoolVar(allowLoss, "allow-loss", false, "drop what the target cannot hold, and say what that was")
}
