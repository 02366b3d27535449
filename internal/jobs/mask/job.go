package mask

import (
	"io"

	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// A Job masks one snapshot.
type Job struct {
	Secret []byte
	// Keep has the words to leave as they are.
	Keep []string
	// Group says how many workers there may be, and counts what cannot be masked.
	Group *source.Group
	// Around puts a filter in front of each worker.
	Around func(parallel.Worker) parallel.Worker
}

// Run writes the masked form of d's records to out, and returns the number of keys.
func (j Job) Run(out io.Writer, d *decode.Decoder) (keys uint64, err error) {
	masker, err := New(j.Secret, j.Keep)
	if err != nil {
		return 0, err
	}
	d.SetStrictness(decode.Passing)
	w := NewWriter(out, d.Header(), masker, &j.Group.Losses)
	if err := parallel.Run(d, 1, func(*parallel.Turn) parallel.Worker { return j.Around(w) }); err != nil {
		return 0, err
	}
	return w.Keys, w.Close()
}
