package migrate

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// Convert writes the records of all inputs to out, and leaves it open.
func (j *Job) Convert(out *encode.Encoder) error {
	t := &j.Transform // the filter drops the hints that it makes wrong
	hintsHold := len(j.inputs) == 1 && j.OnConflict == "" && !t.mayCollide() && !t.StripModules && !t.DropExpiry
	return j.Run(func(editor *Editor, turn *parallel.Turn) parallel.Worker {
		c := &converter{job: j, editor: editor, hintsHold: hintsHold}
		c.out = out.Fork(turn.Wait, c.losses.Add)
		return c
	})
}

// A converter is one worker's sink for a single output.
type converter struct {
	job       *Job
	editor    *Editor
	out       *encode.Encoder
	losses    loss.Tally
	hintsHold bool
	_         parallel.Padding
}

func (c *converter) Record(r *format.Record, d *decode.Decoder) error {
	// A hint selects its database, which a server may lack, so it needs keys.
	if c.hintsHold && isHint(r) && r.Extent.Keys > 0 {
		return c.out.WriteRecord(r)
	}
	return c.editor.write(c.out, r, d)
}

func (c *converter) Commit() error {
	c.job.group.Losses.Take(&c.losses)
	return c.out.Flush()
}

func isHint(r *format.Record) bool {
	return r.Type == format.TypeSizeHint || r.Type == format.TypeSlotInfo
}
