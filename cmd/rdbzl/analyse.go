package main

import (
	"context"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/jobs/memmodel"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/snapshot"
)

// An analyser holds the options of a command that measures memory.
type analyser struct {
	*app
	keystats.Options
	prefixes keystats.PrefixOptions
	read     snapshot.ReadOptions
	keep     snapshot.Filter
	target   string
	out      *output
}

func (a *app) newAnalyser() *analyser { return &analyser{app: a} }

func (n *analyser) action(work func([]*source.Source) error) runFunc {
	return snapshotAction(func(ctx context.Context, args []string) error {
		target, err := servers.Parse(n.target)
		if err != nil {
			return err
		}
		if target != nil {
			n.Server = &target.Server
		}
		n.Filter = new(filter.Filter(n.keep))
		group := newGroup(ctx, n.read)
		defer group.Close()
		return work(group.Add(n.refs(args...)...))
	})
}

// noteModels is for the commands whose results have no place to name the model.
func (n *analyser) noteModels() {
	n.OnModel = func(file *keystats.File) {
		if file.Model.Note != "" {
			n.console.Notef("%s", file.Model.Note)
		}
	}
}

func (n *analyser) gatherWithPrefixes(inputs []*source.Source, top int) (*keystats.Totals, error) {
	return n.Gather(inputs, keystats.Request{Top: top, By: keystats.ByMemory, Prefixes: &n.prefixes, Now: time.Now()})
}

func (n *analyser) prefixFlags(c *cobra.Command, maxPrefixes int) {
	p := &n.prefixes
	p.Depth, p.MaxPrefixes = 3, maxPrefixes
	c.Flags().StringVar(&p.Separators, "separators", ":", "the `CHARACTERS` that end a segment of a key")
	countFlag(c, &p.Depth, "depth", "how many segments a prefix may have", positive(parseCount))
	c.Flags().BoolVar(&p.KeepIDs, "no-fold", false, "do not fold numbers, UUIDs and hex ids into *")
	countFlag(c, &p.MaxPrefixes, "max-prefixes", "how many prefixes to track at a time", positive(parseCount))
}

func (n *analyser) modelFlags(c *cobra.Command) {
	targetFlag(c, &n.target, "measure for redis-X.Y or valkey-X.Y (default the server that wrote the file)")
	choiceFlag(c, &n.Allocator, "allocator", "the server's build of jemalloc (default system for Redis 7.0, else bundled)", memmodel.Bundled, memmodel.System)
	filterFlags(c, &n.keep)
	n.readFlags(c, &n.read)
}

// rowFormat returns the format chosen, else the one that the output's name
// tells, else a table.
func (n *analyser) rowFormat(chosen render.Format, choices []render.Format) render.Format {
	name := strings.TrimSuffix(strings.ToLower(n.out.path), container.CompressionFor(n.out.path).Suffix())
	switch named := render.Format(strings.TrimPrefix(filepath.Ext(name), ".")); {
	case chosen != "":
		return chosen
	case slices.Contains(choices, named):
		return named
	}
	return render.Table
}

const formatUsage = "the form of the rows (default by the name of -o, else table)"
