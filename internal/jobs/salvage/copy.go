package salvage

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/check"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A copier is the parallel.Worker of the second pass.
type copier struct {
	out       *encode.Encoder
	report    *Report
	keys      dedup.Set
	libraries map[string]bool
	afterGap  bool
}

func (c *copier) copyStretches(s *survey, f *filter.Filter) error {
	worker := f.Around(c)
	if s.version.Dialect == format.Dragonfly {
		return c.copyDragonfly(s, worker)
	}
	d := s.decoder.Probe() // which also knows the templates that stand next to a gap
	for _, stretch := range s.stretches {
		d.ResetRecords(io.NewSectionReader(s.source, stretch.start, stretch.end-stretch.start), stretch.start, stretch.db)
		c.afterGap = stretch.afterGap
		if err := parallel.Run(d, 1, func(*parallel.Turn) parallel.Worker { return worker }); err != nil {
			return err
		}
	}
	return nil
}

// copyDragonfly copies up to the first fault. Its records lie in compressed
// blobs and chunks, where a search for the next one has nothing to go by.
func (c *copier) copyDragonfly(s *survey, worker parallel.Worker) error {
	open := func() (*decode.Decoder, error) { return decode.New(s.source.from(0), s.options) }
	if s.set != "" {
		open = func() (*decode.Decoder, error) { return decode.Open(s.set, s.options) }
	}
	d, err := open()
	if err != nil {
		return err
	}
	defer d.Close()
	var held decode.Replay
	defer held.Release()
	var members dedup.Set
	for {
		start := d.Offset()
		r, err := d.Next()
		if err == nil && r.Type.IsKey() {
			err = held.Hold(d)
			if err == nil {
				err = validate(r, held.Rewind(), &members)
			}
		}
		switch {
		case err == io.EOF:
			return nil
		case rdberr.As(err) != nil:
			end := s.source.Size()
			if s.set != "" { // the offset is one in a shard file, and the later ones are lost too
				end = start
			}
			s.report.addGap(start, end, rdberr.As(err))
			return nil
		case err == nil && r.Type.IsKey():
			err = worker.Record(r, held.Rewind())
		case err == nil:
			err = worker.Record(r, d)
		}
		if err != nil {
			return err
		}
	}
}

// validate reads a key's value and fails on all that a server would refuse.
func validate(r *format.Record, d *decode.Decoder, members *dedup.Set) error {
	cause, err := check.DuplicateMember(r, d, members)
	if cause != "" {
		return rdberr.WithKey(rdberr.At(format.ErrCorrupt, r.Offset, "%s", cause), r.DB, r.Key)
	}
	return err
}

func (c *copier) Record(r *format.Record, d *decode.Decoder) error {
	switch {
	case r.Type == format.TypeFunction && c.libraries[string(r.Name)], r.Type.IsKey() && !c.keys.Add(dedup.Key(r.DB, r.Key)):
		c.report.Duplicates++
		return nil
	case r.Type == format.TypeFunction:
		c.libraries[string(r.Name)] = true
	}
	err := c.out.Copy(r, d)
	if err != nil || !r.Type.IsKey() {
		return err
	}
	if d.Empty() {
		c.keys.Forget(dedup.Key(r.DB, r.Key))
	} else if c.out.Holds(r) {
		c.report.Keys++
		if c.afterGap {
			c.report.KeysAfterGap++
		}
	}
	return nil
}

func (c *copier) Commit() error { return nil }
