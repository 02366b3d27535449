package main

import (
	"cmp"
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

func (a *app) keysCommand() *cobra.Command {
	n := a.newAnalyser()
	formats := []render.Format{render.Table, render.CSV, render.JSONL, render.Parquet}
	var form render.Format
	var by keystats.Measure
	var top int
	c := &cobra.Command{
		Use:   "keys FILE...",
		Short: "List each key with its size and memory",
		Long: `Keys prints a row for each key, in the order of the files, or the largest keys.
Memory is what MEMORY USAGE would say after a server has loaded the file.`,
		Example: `  rdbzl keys dump.rdb --top 20
  rdbzl keys dump.rdb --top 20 --by elements --type zset
  rdbzl keys dump.rdb --format csv
  rdbzl keys dump.rdb -o inventory.parquet`,
		Args: cobra.MinimumNArgs(1),
		RunE: n.action(func(inputs []*source.Source) error {
			if by != "" && top == 0 {
				return rdberr.BadOptions("--by goes with --top")
			}
			n.noteModels()
			rows := render.KeyWriter{Format: n.rowFormat(form, formats), ShowFile: len(inputs) > 1, RankedBy: by}
			if err := n.out.refuseTerminal(); err != nil && rows.Format == render.Parquet {
				return err
			}
			return n.out.write(inputs[0].Group, func(w io.Writer) error {
				rows.W = w
				if top == 0 {
					return rows.WriteAll(&n.Options, inputs)
				}
				totals, err := n.Gather(inputs, keystats.Request{Top: top, By: cmp.Or(by, keystats.ByMemory)})
				if err != nil {
					return err
				}
				if len(totals.Largest) == 0 && totals.Total().Keys > 0 {
					a.console.Notef("no key records its %s; a server saves that only under an LFU or LRU maxmemory-policy", by)
				}
				return rows.WriteRows(totals.Largest)
			})
		}),
	}
	choiceFlag(c, &form, "format", formatUsage, formats...)
	countFlag(c, &top, "top", "list only the N largest keys", parseCount)
	choiceFlag(c, &by, "by", "what --top goes by (default memory)", keystats.Measures...)
	n.out = a.textOutputFlag(c)
	n.modelFlags(c)
	return c
}
