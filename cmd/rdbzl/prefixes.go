package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
)

func (a *app) prefixesCommand() *cobra.Command {
	const tableRows = 40
	n := a.newAnalyser()
	var top int
	c := &cobra.Command{
		Use:   "prefixes FILE...",
		Short: "Sum keys and memory by key prefix",
		Long: `Prefixes counts each key once in each of its prefixes, with ids folded: user:17:profile
counts for user, user:* and user:*:profile. The first row is the total.
A table shows only the longest of the prefixes that have the same keys.

If there are more prefixes than --max-prefixes, the smallest are dropped on the
way. The total stays exact, and the output says how far a prefix can be off.`,
		Example: `  rdbzl prefixes dump.rdb
  rdbzl prefixes shards/ --separators ':/' --depth 2 --format csv
  rdbzl prefixes today.rdb --since yesterday.rdb`,
		Args: cobra.MinimumNArgs(1),
	}
	c.RunE = n.action(func(job *analysis) error {
		form, err := n.rows.choose(n.out)
		if err != nil {
			return err
		}
		if form == render.Table && !c.Flags().Changed("top") {
			top = tableRows
		}
		return n.out.destination(job.group).Write(func(w io.Writer) error {
			totals, err := job.gather(keystats.Request{Prefixes: &n.prefixes})
			if err != nil {
				return err
			}
			if totals.Prefixes.Capped && form != render.Table {
				a.console.Notef("%s", render.CapNote(totals.Prefixes))
			}
			return render.WritePrefixes(w, form, totals, top)
		})
	})
	n.rowFlags(c, render.Table, render.CSV, render.JSONL)
	countFlag(c, &top, "top", "list only the N largest prefixes, or all for 0 (default 40 in a table, else all)", parseCount)
	n.sinceFlag(c)
	n.prefixFlags(c, keystats.DefaultPrefixes.MaxPrefixes)
	n.modelFlags(c)
	return c
}
