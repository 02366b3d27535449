package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
)

func (a *app) reportCommand() *cobra.Command {
	n, top := a.newAnalyser(), 100
	c := &cobra.Command{
		Use:   "report FILE... -o OUT.html",
		Short: "Write a page on what uses the memory",
		Long: `Report writes one HTML page that needs no network: findings worth acting on, a
zoomable chart of prefixes, memory by type and expiry, and the largest keys.
The page holds key names, but no values.`,
		Example: `  rdbzl report dump.rdb -o report.html
  rdbzl report shards/ --depth 4 -o cluster.html`,
		Args: cobra.MinimumNArgs(1),
		RunE: n.action(func(inputs []*source.Source) error {
			return n.out.write(inputs[0].Group, func(w io.Writer) error {
				totals, err := n.gatherWithPrefixes(inputs, top)
				if err != nil {
					return err
				}
				return render.WriteReport(w, totals)
			})
		}),
	}
	n.out = a.outputFlag(c, true, "write the page to `FILE` (- for standard output)")
	countFlag(c, &top, "top", "how many of the largest keys to list", positive(parseCount))
	n.prefixFlags(c, defaultMaxPrefixes)
	n.modelFlags(c)
	return c
}
