package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
)

const defaultMaxPrefixes = 200_000

func (a *app) prefixesCommand() *cobra.Command {
	const tableRows = 40
	n := a.newAnalyser()
	formats := []render.Format{render.Table, render.CSV, render.JSONL}
	var form render.Format
	var top int
	c := &cobra.Command{
		Use:   "prefixes FILE...",
		Short: "Sum keys and memory by key prefix",
		Long: `Prefixes counts each key once in each of its prefixes, with ids folded: user:17:profile
counts for user, user:* and user:*:profile. The first row is the total.

If there are more prefixes than --max-prefixes, the smallest are dropped on the
way. The total stays exact, and the output says how far a prefix can be off.`,
		Example: `  rdbzl prefixes dump.rdb
  rdbzl prefixes shards/ --separators ':/' --depth 2 --format csv`,
		Args: cobra.MinimumNArgs(1),
	}
	c.RunE = n.action(func(inputs []*source.Source) error {
		form = n.rowFormat(form, formats)
		if form == render.Table && !c.Flags().Changed("top") {
			top = tableRows
		}
		n.noteModels()
		return n.out.write(inputs[0].Group, func(w io.Writer) error {
			totals, err := n.gatherWithPrefixes(inputs, 0)
			if err != nil {
				return err
			}
			if totals.Prefixes.Capped && form != render.Table {
				a.console.Notef("%s", render.CapNote(totals.Prefixes))
			}
			return render.WritePrefixes(w, form, totals.Prefixes, top)
		})
	})
	choiceFlag(c, &form, "format", formatUsage, formats...)
	countFlag(c, &top, "top", "list only the N largest prefixes, or all for 0 (default 40 in a table, else all)", parseCount)
	n.out = a.textOutputFlag(c)
	n.prefixFlags(c, defaultMaxPrefixes)
	n.modelFlags(c)
	return c
}
