package salvage

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// surveyDragonflySet reads the header of a snapshot that is a set of files.
func surveyDragonflySet(in *source.Source) (*survey, error) {
	s := newSurvey(content{}, in)
	options := s.options
	options.Progress = in.Options.Progress
	s.reopen = func() (*decode.Decoder, error) { return decode.Open(in.Name, options) }
	d, err := s.reopen()
	if err != nil {
		return s, err
	}
	s.header = d.Header()
	return s, d.Close()
}

// copyDragonfly copies up to the first fault. Its records lie in compressed
// blobs and chunks, where a search for the next one has nothing to go by.
func (c *copying) copyDragonfly() error {
	s := c.job.survey
	d, err := s.reopen()
	if err != nil {
		return err
	}
	defer d.Close()
	c.mayRepeat = func(dedup.Digest) bool { return true }
	worker := c.copier(0, c.job.in.Group.Err).filtered
	var held decode.Replay
	defer held.Release()
	for {
		start := d.Offset()
		r, err := d.Next()
		if err == nil && r.Type.IsKey() { // no byte of a damaged value may be written
			err = held.Hold(d)
		}
		if fault := rdberr.As(err); fault != nil {
			// For a set, the offset is one in a shard file, and the gap has no known end.
			c.job.Report.addGap(start, max(start, s.size()), fault)
		}
		switch {
		case err == io.EOF || rdberr.As(err) != nil:
			return worker.Commit()
		case err != nil:
		case r.Type.IsKey():
			err = c.copyHeld(r, d, &held, worker)
		default:
			err = worker.Record(r, d)
		}
		if err != nil {
			return err
		}
	}
}

// copyHeld copies the key that d has just read, or reports it as a gap of its own.
func (c *copying) copyHeld(r *format.Record, d *decode.Decoder, held *decode.Replay, worker parallel.Worker) error {
	err := c.job.survey.checkWritable(r, d, held.Rewind)
	if fault := rdberr.As(err); fault != nil {
		c.job.Report.addGap(r.Offset, r.Offset+d.Size(), fault)
		return nil
	}
	if err != nil {
		return err
	}
	return worker.Record(r, held.Rewind())
}
