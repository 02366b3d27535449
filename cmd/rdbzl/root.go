package main

import (
	"github.com/spf13/cobra"
)

// version is the release. It is spelled here alone, so that every way of
// building the program reports the same.
const version = "0.2.0"

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "rdbzl",
		Short: "Read, write, check, analyse and convert Redis snapshots offline",
		Long: `rdbzl reads, writes, checks, analyses and converts Redis and Valkey snapshots.
Only load talks to a server.

A FILE is a snapshot of Redis, Valkey, Dragonfly or KeyDB, plain or compressed;
an AOF (append-only file); a folder of shards; or - for standard input.

Exit status: 0 success; 1 the data is damaged, unsupported, over a limit, would
lose something, or differs; 2 wrong usage or an I/O failure.`,
		Example: `  rdbzl check dump.rdb
  rdbzl info dump.rdb
  rdbzl export dump.rdb --match 'user:*'
  rdbzl convert dump.rdb --target redis-6.2 -o old.rdb`,
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(a.stdin)
	root.SetOut(a.console.Out())
	root.SetErr(a.console.Err())
	root.PersistentFlags().BoolVarP(&a.console.Quiet, "quiet", "q", false, "show no notes and no progress")
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, command := range commands {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
	group("Move data:", a.exportCommand(), a.importCommand(), a.convertCommand(), a.splitCommand(), a.diffCommand(), a.loadCommand())
	group("Analyse memory:", a.infoCommand(), a.keysCommand(), a.prefixesCommand(), a.reportCommand())
	group("Find and mend damage:", a.checkCommand(), a.inspectCommand(), a.salvageCommand(), a.logCommand())
	group("Test and share:", a.generateCommand(), a.shrinkCommand(), a.maskCommand(), a.ziplistCommand(), a.listpackCommand())
	root.AddCommand(manPagesCommand())
	return root
}
