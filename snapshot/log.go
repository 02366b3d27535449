package snapshot

import (
	"context"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// LogOptions adjust [Log]. A nil pointer gives the defaults.
type LogOptions struct {
	// Read.Log, if set, lists only the commands that other jobs would apply.
	Read ReadOptions
	// Filter keeps the commands of which it keeps any key. It may set only what
	// needs no value: Match, Exclude, Regex, Key, Sample and DB. A command with no
	// key has only DB and Exclude to pass.
	Filter Filter
	// Command keeps the commands of these names, in any case.
	Command []string
}

// A LogCommand is one command of an AOF.
type LogCommand struct {
	// Number counts from 1 through all files, as in [format.LogOptions].
	Number int64
	// Time is the last timestamp before the command, or the zero Time.
	Time time.Time
	DB   int
	// Name is in upper case, and Args is what follows it.
	Name string
	Args [][]byte
	// Keys has those of Args that are known to name keys.
	Keys [][]byte
	// File is the name of the file that holds it, and Offset where it starts
	// there, inside any compression.
	File   string
	Offset int64
}

// Log yields the commands of one AOF in order, which the caller may keep. An
// error, if there is one, comes last.
func Log(ctx context.Context, in Input, options *LogOptions) iter.Seq2[*LogCommand, error] {
	return iterate(func(visit func(*LogCommand) error) error { return orZero(options).list(ctx, in, visit) })
}

func (o *LogOptions) list(ctx context.Context, in Input, visit func(*LogCommand) error) error {
	ofValues := o.Filter
	ofValues.Match, ofValues.Exclude, ofValues.Regex, ofValues.Key, ofValues.Sample, ofValues.DB = nil, nil, nil, nil, 0, nil
	if ofValues.start().SelectsKeys() {
		return rdberr.BadOptions("the commands of a log can be filtered only by the names and databases of their keys")
	}
	keep := o.Filter.start()
	if err := keep.Err(); err != nil {
		return err
	}
	group := o.Read.newGroup(ctx)
	defer group.Close()
	src, err := in.addOneTo(group)
	if err != nil {
		return err
	}
	named, hiddenFlush := false, int64(0)
	err = src.ListLog(func(c *keyspace.Command, file string) error {
		name := c.Name()
		if len(o.Command) > 0 && !slices.ContainsFunc(o.Command, func(wanted string) bool { return strings.EqualFold(wanted, name) }) {
			return nil
		}
		named = true
		if o.keeps(keep, c) {
			owned := c.Clone()
			return visit(&LogCommand{c.Number, c.Time(), c.DB, name, owned.Args[1:], slices.Collect(owned.Keys()), file, c.Offset})
		}
		if c.IsFlush() && (name == "FLUSHALL" || o.keepsDB(c.DB)) {
			hiddenFlush = c.Number
		}
		return nil
	})
	switch {
	case err != nil:
		return err
	case !named && len(o.Command) > 0:
		group.Notef(format.NoteJob, "the option Command matches no command")
	case hiddenFlush > 0:
		group.Notef(format.NoteJob, "command %d is a flush, which the filter hides although it may delete these keys", hiddenFlush)
	}
	keep.Finish(group)
	return nil
}

func (o *LogOptions) keepsDB(db int) bool {
	return len(o.Filter.DB) == 0 || slices.Contains(o.Filter.DB, db)
}

func (o *LogOptions) keeps(keep *filter.Selection, c *keyspace.Command) bool {
	kept, hasKeys := false, false
	for key := range c.Keys() {
		kept, hasKeys = keep.KeepsName(c.DB, key) || kept, true // each is counted, for the notes on what matches nothing
	}
	f := &o.Filter
	return kept || !hasKeys && o.keepsDB(c.DB) && len(f.Match) == 0 && len(f.Regex) == 0 && f.Key == nil && f.Sample == 0
}
