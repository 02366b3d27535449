package main

import (
	"cmp"
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

func (a *app) keysCommand() *cobra.Command {
	n := a.newAnalyser()
	var by keystats.Measure
	var top int
	c := &cobra.Command{
		Use:   "keys FILE...",
		Short: "List each key with its size and memory",
		Long: `Keys prints a row for each key, in the order of the files, or the largest keys.
Memory is what MEMORY USAGE would say after a server has loaded the file.

With --since it lists the keys that are new, have vanished or have changed in
size: those that grew most come first, and those that shrank most last.`,
		Example: `  rdbzl keys dump.rdb --top 20
  rdbzl keys dump.rdb --top 20 --by elements --type zset
  rdbzl keys today.rdb --top 20 --since yesterday.rdb
  rdbzl keys dump.rdb --format csv
  rdbzl keys dump.rdb -o inventory.parquet`,
		Args: cobra.MinimumNArgs(1),
		RunE: n.action(func(job *analysis) error {
			ranked := top > 0 || len(job.before) > 0
			if by != "" && !ranked {
				return rdberr.BadOptions("--by goes with --top")
			}
			form, err := n.rows.choose(n.out)
			if err != nil {
				return err
			}
			if err := n.out.refuseTerminal(); err != nil && form == render.Parquet {
				return err
			}
			return n.out.destination(job.group).Write(func(w io.Writer) error {
				rows := render.KeyWriter{W: w, Format: form, ShowFile: len(job.inputs) > 1, RankedBy: cmp.Or(by, keystats.ByMemory), Changes: len(job.before) > 0}
				if ranked {
					return n.writeRankedKeys(job, rows, top)
				}
				return rows.WriteAll(job.Job, job.inputs)
			})
		}),
	}
	n.rowFlags(c, render.Table, render.CSV, render.JSONL, render.Parquet)
	countFlag(c, &top, "top", "list only the N largest keys", parseCount)
	choiceFlag(c, &by, "by", "what --top goes by (default memory)", keystats.Measures...)
	n.sinceFlag(c)
	n.modelFlags(c)
	return c
}

func (n *analyser) writeRankedKeys(job *analysis, rows render.KeyWriter, top int) error {
	request := keystats.Request{Top: top, By: rows.RankedBy}
	if rows.Changes {
		request.Top, request.TopChanged = 0, cmp.Or(top, math.MaxInt)
	}
	totals, err := job.gather(request)
	if err != nil {
		return err
	}
	keys := totals.Largest
	if rows.Changes {
		keys = totals.Changed
	} else if len(keys) == 0 && totals.Total().Keys > 0 {
		n.console.Notef("no key records its %s; a server saves that only under an LFU or LRU maxmemory-policy", rows.RankedBy)
	}
	shortened, err := rows.WriteRows(keys)
	if shortened {
		n.console.Notef("long keys are shortened; --format csv has them whole")
	}
	return err
}
