package migrate

import (
	"errors"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/keyset"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Policy says what happens when two records have one name. The empty Policy
// acts as Fail.
type Policy string

// The policies.
const (
	Fail  Policy = "fail"
	First Policy = "first"
	Last  Policy = "last"
)

func (p Policy) drops() bool { return p == First || p == Last }

const conflictAdvice = "keep one by setting the option OnConflict to first or last"

// conflicts lets each name through once, within the memory budget.
//
// Conflicts are rare, so workers only screen their keys, which needs no order.
// That leaves a few suspects, or none, for a further pass to settle. To fail, the
// job screens while it writes and confirms afterwards; a pipe, which cannot be
// read again, has each key looked up instead. To keep the first or the last, the
// job screens and then ranks the suspects before it writes.
type conflicts struct {
	job     *Job
	records recordConflicts
	// dropped counts the conflicts that were settled.
	dropped uint64

	// Of these three, the one that is set sees the keys that are written.
	screen  *dedup.Screen
	keys    *keyset.Set
	ranking *dedup.Ranking

	suspects dedup.Suspects
}

func newConflicts(j *Job) *conflicts { return &conflicts{job: j, records: newRecordConflicts()} }

func (c *conflicts) close() {
	c.closeScreen()
	if c.keys != nil {
		c.keys.Close()
	}
	if c.ranking != nil {
		c.ranking.Close()
	}
}

func (c *conflicts) closeScreen() {
	if c.screen != nil {
		c.screen.Close()
		c.screen = nil
	}
}

// prepare does what must come before the pass that writes.
func (c *conflicts) prepare() error {
	j := c.job
	if j.IgnoreDuplicateKeys {
		return nil
	}
	if slices.ContainsFunc(j.inputs, func(in *source.Source) bool { return !in.CanReopen() }) {
		c.keys = keyset.New(j.group.MemoryBudget)
		return nil
	}
	c.screen = dedup.NewScreen(j.group.MemoryBudget)
	if !j.OnConflict.drops() {
		return nil
	}
	if err := errors.Join(j.preview(c.screening), c.findSuspects()); err != nil || len(c.suspects) == 0 {
		return err
	}
	c.ranking = dedup.NewRanking(j.OnConflict == Last, j.group.MemoryBudget)
	err := j.preview(c.ranks)
	if err == nil {
		c.dropped, err = c.ranking.Decide()
	}
	return err
}

func (c *conflicts) findSuspects() (err error) {
	defer c.closeScreen()
	c.suspects, err = c.screen.Suspects(c.job.Workers)
	return err
}

// finish fails on a conflict that the pass that writes could not yet tell.
func (c *conflicts) finish() error {
	if c.screen != nil {
		if err := c.findSuspects(); err != nil || len(c.suspects) == 0 {
			return err
		}
		c.keys = keyset.New(c.job.group.MemoryBudget)
		if err := c.job.preview(c.confirms); err != nil {
			return err
		}
	}
	if c.keys == nil {
		return nil
	}
	return c.explain(c.keys.Finish())
}

func (c *conflicts) explain(err error) error {
	d, isDuplicate := errors.AsType[*keyset.Duplicate](err)
	if !isDuplicate {
		return err
	}
	conflict := rdberr.At(format.ErrLoss, d.Offset, "conflict: the output already has this key; %s", conflictAdvice)
	return c.job.inputs[d.Input].Blame(rdberr.WithKey(conflict, d.DB, d.Key))
}

// A previewer is the sink of a pass that only wants names.
type previewer struct {
	key func(dedup.Digest, *format.Record)
	// other and commit may be nil.
	other  func(*format.Record) error
	commit func() error
}

func (p *previewer) Record(r *format.Record, d *decode.Decoder) error {
	switch {
	case !r.Type.IsKey() && p.other != nil:
		return p.other(r)
	case !r.Type.IsKey() || d.Empty(): // servers skip an empty key, so it is in no conflict
		return nil
	}
	p.key(dedup.Key(r.DB, r.Key), r)
	return d.Frame() // the pass that writes looks inside
}

func (p *previewer) Commit() error {
	if p.commit == nil {
		return nil
	}
	return p.commit()
}

func (c *conflicts) screening(int) NewSink {
	c.screen.ReuseLanes()
	return func(_ *Editor, turn *parallel.Turn) parallel.Worker {
		lane := c.screen.NewLane()
		p := &previewer{key: func(digest dedup.Digest, _ *format.Record) { lane.Add(digest) }}
		if c.job.OnConflict == Last {
			p.other = func(r *format.Record) error { return c.previewRecord(r, turn) }
		}
		return p
	}
}

func (c *conflicts) ranks(int) NewSink {
	return func(*Editor, *parallel.Turn) parallel.Worker {
		var run []dedup.Digest
		return &previewer{
			key: func(digest dedup.Digest, _ *format.Record) {
				if c.suspects.Has(digest) {
					run = append(run, digest)
				}
			},
			commit: func() error {
				for _, digest := range run {
					c.ranking.Add(digest)
				}
				run = run[:0]
				return nil
			},
		}
	}
}

func (c *conflicts) confirms(input int) NewSink {
	return func(*Editor, *parallel.Turn) parallel.Worker {
		batch := &keyset.Batch{Input: input}
		return &previewer{
			key: func(digest dedup.Digest, r *format.Record) {
				if c.suspects.Has(digest) {
					batch.Add(digest, r)
				}
			},
			commit: func() error { return c.explain(c.keys.Take(batch)) },
		}
	}
}

// guard returns sinks that get only the records of an input that win their names.
func (c *conflicts) guard(input int, sink NewSink) NewSink {
	if c.screen != nil {
		c.screen.ReuseLanes()
	}
	return func(editor *Editor, turn *parallel.Turn) parallel.Worker {
		g := &guard{conflicts: c, sink: sink(editor, turn), turn: turn, batch: keyset.Batch{Input: input}}
		if c.screen != nil {
			g.lane = c.screen.NewLane()
		}
		return g
	}
}

// A guard is one worker's part of the conflicts.
type guard struct {
	*conflicts
	sink  parallel.Worker
	turn  *parallel.Turn
	lane  *dedup.Lane
	batch keyset.Batch
	// droppedLast says that the key before lost.
	droppedLast bool
	_           parallel.Padding
}

func (g *guard) Record(r *format.Record, d *decode.Decoder) (err error) {
	wins := true
	switch {
	case r.Type.IsKey():
		if !d.Empty() {
			wins, err = g.keyWins(r)
		}
		g.droppedLast = !wins
	case r.Type == format.TypeAux && rules.RoleOf(r.Name) == rules.MemberExpiry: // KeyDB's, which follows its key
		wins = !g.droppedLast
	default:
		wins, err = g.recordWins(r, g.turn)
	}
	if err != nil || !wins {
		return err
	}
	return g.sink.Record(r, d)
}

func (g *guard) keyWins(r *format.Record) (bool, error) {
	if g.job.IgnoreDuplicateKeys {
		return true, nil
	}
	switch digest := dedup.Key(r.DB, r.Key); {
	case g.lane != nil:
		g.lane.Add(digest)
	case g.keys != nil:
		g.batch.Add(digest, r)
	case g.ranking != nil && g.suspects.Has(digest):
		if err := g.turn.Wait(); err != nil {
			return false, err
		}
		return g.ranking.Wins()
	}
	return true, nil
}

func (g *guard) Commit() error {
	if g.keys != nil {
		if err := g.keys.Take(&g.batch); err != nil {
			return g.explain(err)
		}
	}
	return g.sink.Commit()
}
