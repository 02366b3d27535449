package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/jobs/memmodel"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/snapshot"
)

// An analyser holds the options of a command that measures memory.
type analyser struct {
	*app
	keystats.Options
	prefixes keystats.PrefixOptions
	read     snapshot.ReadOptions
	keep     snapshot.Filter
	since    []string
	out      *output

	// rows is for the commands that print them.
	rows *rowFormat
}

// An analysis is an analyser's job with its inputs.
type analysis struct {
	*keystats.Job
	group          *source.Group
	inputs, before []*source.Source
}

func (a *app) newAnalyser() *analyser { return &analyser{app: a} }

func (n *analyser) action(work func(*analysis) error) runFunc {
	return snapshotAction(func(ctx context.Context, args []string) error {
		n.Filter = new(filter.Filter(n.keep))
		group := newGroup(ctx, n.read)
		defer group.Close()
		job, err := n.Start(group)
		if err != nil {
			return err
		}
		return work(&analysis{Job: job, group: group, before: group.Add(n.refs(n.since...)...), inputs: group.Add(n.refs(args...)...)})
	})
}

// gather sums the inputs, and compares them with those of --since if there are any.
func (a *analysis) gather(request keystats.Request) (*keystats.Totals, error) {
	request.Now = time.Now()
	if len(a.before) > 0 {
		return a.Compare(a.before, a.inputs, request)
	}
	return a.Gather(a.inputs, request)
}

func (n *analyser) prefixFlags(c *cobra.Command, maxPrefixes int) {
	p := &n.prefixes
	*p = keystats.DefaultPrefixes
	p.MaxPrefixes = maxPrefixes
	c.Flags().StringVar(&p.Separators, "separators", p.Separators, "the `CHARACTERS` that end a segment of a key")
	countFlag(c, &p.Depth, "depth", "how many segments a prefix may have", positive(parseCount))
	c.Flags().BoolVar(&p.KeepIDs, "no-fold", false, "do not fold numbers, UUIDs and hex ids into *")
	countFlag(c, &p.MaxPrefixes, "max-prefixes", "how many prefixes to track at a time", positive(parseCount))
}

func (n *analyser) sinceFlag(c *cobra.Command) {
	c.Flags().SortFlags = false
	flag(c, "since", "OLD", "rank by the change since OLD, a file or a folder of shards (may repeat)",
		func(name string) (string, error) { return name, claimStdin(c, name) }, func(name string) { n.since = append(n.since, name) })
}

func (n *analyser) modelFlags(c *cobra.Command) {
	targetFlag(c, &n.Target, "measure for redis-X.Y or valkey-X.Y (default the server that wrote the file)")
	choiceFlag(c, &n.Allocator, "allocator", "the server's build of jemalloc (default system for Redis 7.0, else bundled)", memmodel.Bundled, memmodel.System)
	filterFlags(c, &n.keep)
	n.readFlags(c, &n.read)
}

// rowFlags adds the flags of a command that prints rows. Those have no place to
// name the memory model, so it asks for notes.
func (n *analyser) rowFlags(c *cobra.Command, formats ...render.Format) {
	n.NoteModels = true
	n.rows = rowFormatFlags(c, formats...)
	n.out = n.textOutputFlag(c)
}
