package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
)

func (a *app) reportCommand() *cobra.Command {
	n, top := a.newAnalyser(), 100
	var noKeyNames bool
	c := &cobra.Command{
		Use:   "report FILE... -o OUT.html",
		Short: "Write a page on what uses the memory",
		Long: `Report writes one HTML page that needs no network: findings worth acting on, a
chart and a searchable table of prefixes, memory by type and expiry, and the
largest keys. With --since it leads with what has grown.

The page holds no values. It holds key names unless --no-key-names is given.`,
		Example: `  rdbzl report dump.rdb -o report.html
  rdbzl report shards/ --depth 4 -o cluster.html
  rdbzl report today/ --since yesterday/ --no-key-names -o growth.html`,
		Args: cobra.MinimumNArgs(1),
		RunE: n.action(func(job *analysis) error {
			n.out.warnOfName("html")
			return n.out.destination(job.group).Write(func(w io.Writer) error {
				totals, err := job.gather(keystats.Request{Top: top, TopChanged: top, By: keystats.ByMemory, Prefixes: &n.prefixes})
				if err != nil {
					return err
				}
				return render.WriteReport(w, totals, noKeyNames)
			})
		}),
	}
	n.out = a.outputFlag(c, true, "write the page to `FILE` (- for standard output)")
	countFlag(c, &top, "top", "how many of the largest keys to list", positive(parseCount))
	c.Flags().BoolVar(&noKeyNames, "no-key-names", false, "number the keys and prefixes, so that the page holds no part of any key")
	n.sinceFlag(c)
	n.prefixFlags(c, keystats.DefaultPrefixes.MaxPrefixes)
	n.modelFlags(c)
	return c
}
