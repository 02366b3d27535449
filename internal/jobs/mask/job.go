// Package mask writes a snapshot with the shape of another and none of its text.
//
// Nothing is copied from the input unless it is known to be harmless: each record
// is spelled anew from what the decoder has understood of it.
package mask

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/dbselect"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/listpack"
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

// defaultWorkers keeps the job under 64 MiB, since each has buffers and caches of
// its own. The option Threads can ask for more.
const defaultWorkers = 3

// A file is the output that the workers share. Apart from shortBackLengths, a
// worker uses it only in its turn.
type file struct {
	shortBackLengths bool

	out    *bufio.Writer
	db     dbselect.State
	keys   uint64
	losses *loss.Tally
	// described has the aux fields that were written, and templates the id of each
	// list of field names.
	described map[string]bool
	templates map[string]uint64
}

// Run writes the masked form of d's records to out, and returns the number of keys.
func (j Job) Run(out io.Writer, d *decode.Decoder) (keys uint64, err error) {
	d.SetStrictness(decode.Passing)
	header, sum := d.Header(), &layout.Summer{Writer: out}
	f := &file{
		shortBackLengths: servers.ForHeader(header).BackLengths() == listpack.ShortBackLengths,
		out:              bufio.NewWriter(sum), losses: &j.Group.Losses, described: map[string]bool{}, templates: map[string]uint64{},
	}
	_, _ = f.out.Write(layout.AppendHeader(nil, header.Version)) // Flush returns any error of out
	derived, err := deriveKeys(j.Secret)
	if err != nil {
		return 0, err
	}
	err = parallel.Run(d, cmp.Or(max(j.Group.Threads, 0), min(parallel.Workers(), defaultWorkers)), func(turn *parallel.Turn) parallel.Worker {
		return j.Around(&worker{file: f, out: output{file: f, turn: turn}, masker: newMasker(derived, j.Keep)})
	})
	if err != nil {
		return 0, err
	}
	_ = f.out.WriteByte(format.OpEOF.Code())
	if err := f.out.Flush(); err != nil || !header.Version.Has(format.FeatureChecksum) {
		return f.keys, err
	}
	_, err = out.Write(binary.LittleEndian.AppendUint64(nil, sum.CRC))
	return f.keys, err
}
