package mask

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/dbselect"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// mostGathered is how much a worker gathers before it waits for its turn. A masked
// run is little larger than its input, so it needs less than a parallel.Output takes.
const mostGathered = 3 << 19

// An output gathers what one worker writes, and gives it to the file in its turn.
type output struct {
	file *file
	turn *parallel.Turn
	buf  []byte
	db   dbselect.Run
}

// inDB returns buf, with the SELECTDB that a record of database db may need.
func (o *output) inDB(db int) []byte { return o.db.Select(o.buf, db, appendSelect) }

func appendSelect(dst []byte, db int) []byte {
	return layout.AppendOpcode(dst, format.OpSelectDB, uint64(db))
}

// appended takes back buf, to which the worker has appended.
func (o *output) appended(buf []byte) error {
	o.buf = buf
	if len(buf) < mostGathered {
		return nil
	}
	return o.flush()
}

func (o *output) Write(p []byte) (int, error) {
	if len(o.buf)+len(p) < mostGathered {
		o.buf = append(o.buf, p...)
		return len(p), nil
	}
	if err := o.flush(); err != nil {
		return 0, err
	}
	return o.file.out.Write(p)
}

// flush waits for the worker's turn, and empties buf.
func (o *output) flush() error {
	if err := o.turn.Wait(); err != nil {
		return err
	}
	gathered := o.buf
	o.buf = o.buf[:0]
	return o.db.Splice(gathered, &o.file.db, appendSelect, func(part []byte) error {
		_, err := o.file.out.Write(part)
		return err
	})
}
