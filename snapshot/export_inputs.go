package snapshot

import (
	"bytes"
	"context"
	"errors"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/keyset"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/recordname"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// An exportJob reads the inputs of an export of either format.
type exportJob struct {
	group    *source.Group
	sources  []*source.Source
	decoders []*decode.Decoder
	keep     *filter.Selection
}

func startExport(ctx context.Context, in Input, read ReadOptions, f Filter, allowLoss bool) (*exportJob, error) {
	group := read.newGroup(ctx)
	group.GuardLog(allowLoss)
	sources, err := in.addTo(group)
	if err != nil {
		group.Close()
		return nil, err
	}
	return &exportJob{group: group, sources: sources, keep: f.start()}, nil
}

// open opens all inputs, so that one that is missing or refused fails the job
// before anything is written.
func (j *exportJob) open() error {
	for _, src := range j.sources {
		d, err := src.Open()
		if err != nil {
			return err
		}
		d.SetStrictness(decode.Passing)
		j.decoders = append(j.decoders, d)
	}
	return nil
}

func (j *exportJob) scan(newWorker func(*parallel.Turn) parallel.Worker) error {
	shards := &shardNames{keys: keyset.New(j.group.MemoryBudget), contents: map[dedup.Digest][]byte{}}
	defer shards.keys.Close()
	for i, d := range j.decoders {
		err := parallel.Run(d, j.group.Workers(), func(turn *parallel.Turn) parallel.Worker {
			worker := newWorker(turn)
			if len(j.decoders) > 1 {
				worker = &shardWorker{Worker: worker, names: shards, turn: turn, batch: keyset.Batch{Input: i}}
			}
			return j.keep.Around(worker)
		})
		if err == nil {
			err = d.Close()
		}
		if err != nil {
			return j.sources[i].Blame(j.explainConflict(err))
		}
	}
	return j.explainConflict(shards.keys.Finish())
}

func (j *exportJob) finish(err error) (*ExportResult, error) {
	if err != nil {
		return nil, publicError(err)
	}
	j.keep.Finish(j.group)
	return &ExportResult{Losses: lossesOf(j.group.Losses.Sums())}, nil
}

func (j *exportJob) close() {
	for _, d := range j.decoders {
		_ = d.Close() // they were only read
	}
	j.group.Close()
}

// shardNames is what the earlier records of several inputs were called.
type shardNames struct {
	keys *keyset.Set
	// contents holds what the records that are no keys said. The shards of a
	// cluster all have the same libraries, which are exported once.
	contents map[dedup.Digest][]byte
}

// A shardWorker fails a run that repeats a key, since commands would mix the two.
type shardWorker struct {
	parallel.Worker
	names *shardNames
	turn  *parallel.Turn
	batch keyset.Batch
	_     parallel.Padding
}

func (w *shardWorker) Record(r *format.Record, d *decode.Decoder) error {
	if !r.Type.IsKey() {
		if repeated, err := w.repeats(r); repeated || err != nil {
			return err
		}
	} else if !d.Empty() {
		w.batch.Add(dedup.Key(r.DB, r.Key), r)
	}
	return w.Worker.Record(r, d)
}

// repeats reports whether a record that is no key has been exported already.
func (w *shardWorker) repeats(r *format.Record) (bool, error) {
	db, name, named := recordname.Of(r)
	if r.Type == format.TypeAux && rules.RoleOf(r.Name) != rules.MemberExpiry {
		db, name, named = recordname.AuxDB, append(append(bytes.Clone(r.Name), 0), r.Data...), true
	}
	if !named {
		return false, nil
	}
	if err := w.turn.Wait(); err != nil {
		return false, err
	}
	digest := dedup.Key(db, name)
	earlier, repeated := w.names.contents[digest]
	if repeated && !bytes.Equal(earlier, r.Data) {
		return false, rdberr.At(format.ErrLoss, r.Offset, "conflict: an earlier input has other content for the %s %q%s", r.Type, name, mergeFirst)
	}
	w.names.contents[digest] = bytes.Clone(r.Data)
	return repeated, nil
}

func (w *shardWorker) Commit() error {
	if err := w.names.keys.Take(&w.batch); err != nil {
		return err
	}
	return w.Worker.Commit()
}

const mergeFirst = "; export the inputs one by one, or merge them first with convert and the option OnConflict"

func (j *exportJob) explainConflict(err error) error {
	d, isDuplicate := errors.AsType[*keyset.Duplicate](err)
	if !isDuplicate {
		return err
	}
	conflict := rdberr.At(format.ErrLoss, d.Offset, "conflict: the inputs have this duplicate key%s", mergeFirst)
	return j.sources[d.Input].Blame(rdberr.WithKey(conflict, d.DB, d.Key))
}
