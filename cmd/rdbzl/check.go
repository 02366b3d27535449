package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) checkCommand() *cobra.Command {
	var asJSON bool
	var options snapshot.CheckOptions
	c := &cobra.Command{
		Use:   "check FILE...",
		Short: "Tell whether a server would load a snapshot",
		Long: `Check verifies the checksum and the structure of every value, as a server with
sanitize-dump-payload does, and searches for duplicate keys and members.
What servers tolerate, such as an empty key, is a note and no failure.

It answers for the server that wrote the file. With --target it answers for that
server instead, with 16 databases and no modules unless you say otherwise, and
prints the convert command that helps if the answer is no.`,
		Example: `  rdbzl check dump.rdb
  rdbzl check dump.rdb --target valkey-8.1 --modules json
  rdbzl check --quick backups/*.rdb.zst
  rdbzl check --json dump.rdb | jq '.files[].findings'`,
		Args: cobra.MinimumNArgs(1),
		RunE: snapshotAction(func(ctx context.Context, args []string) error {
			return a.check(ctx, a.input(args...), options, asJSON)
		}),
	}
	targetFlag(c, &options.Target, "answer for redis-X.Y, valkey-X.Y or an RDB version (default the server that wrote the file)")
	modulesFlag(c, &options.Modules)
	flag(c, "databases", "N", "the server's databases setting (default 16 with --target)", positive(parseCount), func(n int) { options.Databases = n })
	c.Flags().BoolVar(&options.Quick, "quick", false, "leave out the search for duplicates, which takes memory for each key")
	jsonFlag(c, &asJSON)
	a.readFlags(c, &options.Read)
	budgetFlag(c, &options.Read)
	return c
}

func (a *app) check(ctx context.Context, in snapshot.Input, options snapshot.CheckOptions, asJSON bool) error {
	var printErr error
	options.OnFile = func(file *snapshot.FileCheck) {
		nameFlags(file.Findings)
		nameFlags(file.Notes)
		if !asJSON {
			printErr = cmp.Or(printErr, a.printVerdict(file, &options))
		}
	}
	result, err := snapshot.Check(ctx, in, &options)
	if result != nil && asJSON {
		printErr = printJSON(a.console.Out(), verdictsJSON(result, &options))
	}
	if err != nil || printErr != nil {
		return cmp.Or(printErr, err)
	}
	if !result.OK {
		return &exitError{status: exitData}
	}
	return nil
}

func nameFlags(findings []snapshot.Finding) {
	for i := range findings {
		findings[i].Cause = console.NameFlags(findings[i].Cause)
	}
}
