package source

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// Options are those of snapshot.ReadOptions, which documents them. The two
// have the same fields, so that one converts to the other.
type Options struct {
	Limits       format.Limits
	Log          format.LogOptions
	Threads      int
	MemoryBudget int64
	OnNote       func(input string, note format.Note)
	OnProgress   func(done, total int64)
}

// A Group is the inputs of one job, and what they share.
type Group struct {
	Options
	// Losses has what the job cannot carry over.
	Losses loss.Tally

	ctx     context.Context
	sources []*Source
	// guarded and allowLoss are what GuardLog was told.
	guarded, allowLoss bool
	// mutex lets one call at a time into OnNote and OnProgress.
	mutex       sync.Mutex
	done, total int64
	sizeUnknown bool
	// snapshots counts the inputs that were found to have no log.
	snapshots int
	// spools have the snapshots that MendAOF has made.
	spools []*spool.Spool
}

// NewGroup returns a Group with no inputs yet. Close it when the job ends.
func NewGroup(ctx context.Context, options Options) *Group {
	return &Group{Options: options, ctx: ctx}
}

// Add returns the snapshots that refs stand for; a folder of shards is several.
func (g *Group) Add(refs ...Ref) (sources []*Source) {
	for _, ref := range refs {
		for _, one := range ref.Expand() {
			sources = append(sources, g.AddOne(one))
		}
	}
	return sources
}

// AddOne returns the Source of ref, taking a folder as it is.
func (g *Group) AddOne(ref Ref) *Source {
	s := &Source{Ref: ref, Group: g, Options: decode.Options{Limits: g.Limits, Threads: g.Workers(), Progress: g.advance}, state: new(state)}
	s.Options.OnNote = func(note format.Note) { g.Note(s.Label(), note) }
	size := ref.size(g.Log.BaseOnly)
	g.sources, g.total, g.sizeUnknown = append(g.sources, s), g.total+size, g.sizeUnknown || size == 0
	return s
}

// Note passes a note to the job's caller. input is empty if it is about none.
func (g *Group) Note(input string, note format.Note) {
	if g.OnNote != nil {
		g.mutex.Lock()
		defer g.mutex.Unlock()
		g.OnNote(input, note)
	}
}

// Notef passes on a note about the job as a whole.
func (g *Group) Notef(kind format.NoteKind, layout string, args ...any) {
	g.Note("", format.Note{Kind: kind, Text: fmt.Sprintf(layout, args...), Offset: -1})
}

func (g *Group) advance(bytes int64) error {
	if g.OnProgress != nil {
		g.mutex.Lock()
		defer g.mutex.Unlock()
		g.done += bytes
		if g.sizeUnknown {
			g.OnProgress(g.done, 0)
		} else {
			g.OnProgress(min(g.done, g.total), g.total)
		}
	}
	return g.Err()
}

// Err returns why the job must stop, if its context has ended.
func (g *Group) Err() error { return g.ctx.Err() }

// Workers returns how many goroutines the job may keep busy.
func (g *Group) Workers() int {
	if g.Threads > 0 {
		return g.Threads
	}
	return parallel.Workers()
}

// Includes reports whether path names a file of any input.
func (g *Group) Includes(path string) bool {
	other, err := os.Stat(path)
	return err == nil && other.Mode().IsRegular() && slices.ContainsFunc(g.sources, func(s *Source) bool { return s.includes(other) })
}

// Close drops what the inputs have set aside.
func (g *Group) Close() {
	for _, s := range g.sources {
		if s.kept != nil {
			s.kept.Reset()
		}
		if s.input != nil {
			s.input.Close()
		}
	}
	for _, made := range g.spools {
		made.Reset()
	}
}
