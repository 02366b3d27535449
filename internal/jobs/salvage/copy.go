package salvage

import (
	"errors"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// Copy writes the records that keep selects. Of duplicates it writes the first.
func (j *Job) Copy(out *encode.Encoder, keep *filter.Selection) error {
	shared := &copying{job: j, out: out, keep: keep, libraries: map[string]bool{}}
	if producer := j.survey.producerField(); producer != nil {
		if err := out.WriteRecord(producer); err != nil {
			return err
		}
	}
	if j.survey.reopen != nil {
		return j.in.Blame(shared.copyDragonfly())
	}
	return j.in.Blame(shared.copyStretches())
}

// copying is what copiers share, each in its turn.
type copying struct {
	job     *Job
	out     *encode.Encoder
	keep    *filter.Selection
	copiers []*copier

	// mayRepeat tells the keys that must be looked up in seen.
	mayRepeat func(dedup.Digest) bool
	seen      dedup.Set
	libraries map[string]bool
}

func (c *copying) copyStretches() error {
	s := c.job.survey
	suspects, err := s.keys.Suspects(s.workers)
	if err != nil {
		return err
	}
	if len(suspects) > 0 {
		c.mayRepeat = suspects.Has
	}
	d := s.probe() // which also knows the templates next to a gap
	for i, stretch := range s.stretches {
		d.ResetRecords(s.between(stretch.start.offset, stretch.end), stretch.start.offset, stretch.start.db)
		before, workers, made := c.out.Census().Keys, s.workers, 0
		if stretch.end-stretch.start.offset < closeReading {
			workers = 1
		}
		err := parallel.Run(d, workers, func(turn *parallel.Turn) parallel.Worker {
			w := c.copier(made, turn.Wait)
			made, w.lostKey = made+1, i > 0
			return w.filtered
		})
		if err != nil && !errors.Is(err, decode.ErrEndMark) {
			return err
		}
		if stretch.afterGap {
			c.job.Report.KeysAfterGap += c.out.Census().Keys - before
		}
	}
	return nil
}

// copier returns the i-th copier, which keeps its buffers from stretch to stretch.
func (c *copying) copier(i int, wait func() error) *copier {
	if i == len(c.copiers) {
		w := &copier{copying: c}
		w.fork, w.filtered = c.out.Fork(func() error { return w.wait() }, w.losses.Add), c.keep.Around(w)
		c.copiers = append(c.copiers, w)
	}
	c.copiers[i].wait = wait
	return c.copiers[i]
}

// A copier is a parallel.Worker of the second pass.
type copier struct {
	*copying
	filtered parallel.Worker
	fork     *encode.Encoder
	losses   loss.Tally
	// wait blocks until it is the copier's turn.
	wait func() error
	// lostKey says that the last key was left out, or may have been in a gap.
	lostKey bool
	_       parallel.Padding
}

func (w *copier) Record(r *format.Record, d *decode.Decoder) error {
	if r.Type.IsKey() {
		w.lostKey = false
	} else if w.job.survey.mayRenameProducer(r) || w.lostKey && isMemberExpiry(r) {
		return nil
	}
	if r.Type == format.TypeFunction || w.mayRepeat != nil && r.Type.IsKey() && w.mayRepeat(dedup.Key(r.DB, r.Key)) && !d.Empty() {
		if err := w.wait(); err != nil {
			return err
		}
		if !w.isFirst(r) {
			w.job.Report.DuplicatesDropped++
			w.lostKey = w.lostKey || r.Type.IsKey()
			return nil
		}
	}
	return w.fork.Copy(r, d)
}

// isMemberExpiry reports whether r is an aux field that KeyDB applies to
// whichever key comes before it.
func isMemberExpiry(r *format.Record) bool {
	return r.Type == format.TypeAux && rules.RoleOf(r.Name) == rules.MemberExpiry
}

func (c *copying) isFirst(r *format.Record) bool {
	if r.Type.IsKey() {
		return c.seen.Add(dedup.Key(r.DB, r.Key))
	}
	repeated := c.libraries[string(r.Name)]
	c.libraries[string(r.Name)] = true
	return !repeated
}

func (w *copier) Commit() error {
	w.job.in.Group.Losses.Take(&w.losses)
	return w.fork.Flush()
}
