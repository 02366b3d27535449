package main

import (
	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
)

func (a *app) infoCommand() *cobra.Command {
	n, top := a.newAnalyser(), 5
	var asJSON bool
	c := &cobra.Command{
		Use:   "info FILE...",
		Short: "Summarise snapshots on one screen",
		Long: `Info shows what wrote each file, and keys and memory by database, type, encoding
and expiry, with the largest keys and prefixes. Several files are summed.

It also answers "will it fit?": by how much a server's used_memory grows when
it loads the file. With --since it shows what has grown and shrunk.`,
		Example: `  rdbzl info dump.rdb
  rdbzl info shards/ --json
  rdbzl info dump.rdb --target valkey-9.0
  rdbzl info today.rdb --since yesterday.rdb`,
		Args: cobra.MinimumNArgs(1),
		RunE: n.action(func(job *analysis) error {
			totals, err := job.gather(keystats.Request{Top: top, TopChanged: top, By: keystats.ByMemory, Prefixes: &n.prefixes})
			if err != nil {
				return err
			}
			summary := render.Summarize(totals, top)
			if asJSON {
				return printJSON(a.console.Out(), summary)
			}
			return summary.Print(a.console.Out())
		}),
	}
	jsonFlag(c, &asJSON)
	countFlag(c, &top, "top", "how many of the largest keys and prefixes to show", parseCount)
	n.sinceFlag(c)
	n.prefixFlags(c, 20_000)
	n.modelFlags(c)
	return c
}
