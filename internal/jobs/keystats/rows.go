// Package keystats measures each key of some snapshots in one pass, and sums
// the results without keeping any value.
package keystats

import (
	"cmp"
	"slices"
	"sync"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/memmodel"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Options say what to read and by which model.
type Options struct {
	Filter *filter.Filter
	// Target and Allocator, if set, replace those of each file's own model.
	Target    string
	Allocator memmodel.Allocator
	// NoteModels has a note sent about a model that stands in for another. It is
	// for results that have no place to name the model.
	NoteModels bool
}

// A Job measures the inputs of one Group. It serves for one call of InOrder,
// Gather or Compare.
type Job struct {
	options Options
	group   *source.Group
	keep    *filter.Selection
	target  *servers.Target
	noted   sync.Map
}

// Start checks the options and returns their Job.
func (o Options) Start(group *source.Group) (*Job, error) {
	target, err := servers.Parse(o.Target)
	if err != nil {
		return nil, err
	}
	if !slices.Contains([]memmodel.Allocator{"", memmodel.Bundled, memmodel.System}, o.Allocator) {
		return nil, rdberr.BadOptions("the option Allocator is %q, not bundled or system", o.Allocator)
	}
	if note := target.Note(); note != "" {
		group.Notef(format.NoteJob, "%s", note)
	}
	return &Job{options: o, group: group, keep: o.Filter.Start(), target: target}, nil
}

// A File is what is known of one input.
type File struct {
	Index    int
	Name     string
	Header   format.Header
	Wrappers []string
	Model    memmodel.Model

	// The rest is set once the file is read. Size is inside any wrapper.
	Checksum decode.Checksum
	Size     int64
	// Log is nil unless the input is an AOF.
	Log *aof.Report
	// AuxModules names the module types that have data outside any key.
	AuxModules []string
	// UsedBytes is by how much used_memory grows when a server loads the keys.
	UsedBytes uint64
}

// A Row describes one key. It is lent for the call that it is given to.
type Row struct {
	File *File
	*format.Record
	memmodel.Usage
	Elements  uint64
	FileBytes int64
	// Change is set for the rows of Totals.Changed, and so is RankedChange, the
	// change in the measure that they are ranked by.
	Change       Change
	RankedChange int64
}

// A Sink takes rows on one goroutine; see parallel.Worker for when it commits.
type Sink interface {
	Add(*Row) error
	Commit() error
}

// A NewSink makes the Sink of one worker.
type NewSink func(*File, *parallel.Turn) Sink

type worker struct {
	Sink
	meter memmodel.Meter
	row   Row
	found findings
	// db is the database of the last key, and keyspace its entry in found.
	db       int
	keyspace *keyspace
	_        parallel.Padding
}

// findings are what a worker learns of its file beside the rows.
type findings struct {
	allocated  uint64
	keyspaces  map[int]*keyspace
	auxModules []string
	sizeHints  bool
}

type keyspace struct{ keys, expiring uint64 }

func (w *worker) Record(r *format.Record, d *decode.Decoder) error {
	if !r.Type.IsKey() {
		w.found.addOther(r)
		return nil
	}
	row := &w.row
	if err := w.meter.Measure(r, d, &row.Usage); err != nil || d.Empty() {
		return err
	}
	if w.keyspace == nil || r.DB != w.db {
		w.db, w.keyspace = r.DB, entry(w.found.keyspaces, r.DB)
	}
	w.keyspace.keys++
	if r.HasExpiry {
		w.keyspace.expiring++
	}
	w.found.allocated += row.Allocated
	row.Record, row.Elements, row.FileBytes = r, d.Count(), d.Size()
	return w.Add(row)
}

func (f *findings) addOther(r *format.Record) {
	const maxModules = 1000 // more would be damage, and only fill the memory
	switch r.Type {
	case format.TypeSizeHint:
		f.sizeHints = true
	case format.TypeModuleAux:
		if name := r.Module.Name(); len(f.auxModules) < maxModules && !slices.Contains(f.auxModules, name) {
			f.auxModules = append(f.auxModules, name)
		}
	}
}

// conclude sums what the workers of a file have found.
func (f *File) conclude(workers []*worker) {
	keyspaces, sizeHints := map[int]*keyspace{}, false
	for _, w := range workers {
		f.UsedBytes, f.AuxModules = f.UsedBytes+w.found.allocated, append(f.AuxModules, w.found.auxModules...)
		sizeHints = sizeHints || w.found.sizeHints
		for db, own := range w.found.keyspaces {
			all := entry(keyspaces, db)
			all.keys, all.expiring = all.keys+own.keys, all.expiring+own.expiring
		}
	}
	for _, k := range keyspaces {
		f.UsedBytes += f.Model.Keyspace(k.keys, k.expiring, sizeHints)
	}
	slices.Sort(f.AuxModules)
	f.AuxModules = slices.Compact(f.AuxModules)
}

func (j *Job) modelFor(header format.Header) memmodel.Model {
	model := memmodel.ForFile(header)
	if j.target != nil {
		model = memmodel.For(j.target.Server)
	}
	model.Allocator = cmp.Or(j.options.Allocator, model.Allocator)
	if _, repeated := j.noted.LoadOrStore(model.Note, true); j.options.NoteModels && model.Note != "" && !repeated {
		j.group.Notef(format.NoteJob, "%s", model.Note)
	}
	return model
}

func (j *Job) readFile(index int, in *source.Source, threads int, newSink NewSink) (file *File, err error) {
	err = in.Read(func(d *decode.Decoder) error {
		file = &File{Index: index, Name: in.Name, Header: d.Header(), Wrappers: d.Wrappers(), Model: j.modelFor(d.Header())}
		var workers []*worker
		err := parallel.Run(d, threads, func(turn *parallel.Turn) parallel.Worker {
			w := &worker{Sink: newSink(file, turn), meter: memmodel.Meter{Model: &file.Model}, row: Row{File: file}, found: findings{keyspaces: map[int]*keyspace{}}}
			workers = append(workers, w)
			return j.keep.Around(w)
		})
		// Some producers show only in a later record.
		file.Header, file.Checksum, file.Size = d.Header(), d.Checksum(), d.TotalSize()
		file.conclude(workers)
		return err
	})
	if err != nil {
		return nil, err
	}
	file.Log, err = in.Log()
	return file, err
}

// InOrder reads one input after the other, each on all cores, so that sinks
// commit in the order of the keys.
func (j *Job) InOrder(inputs []*source.Source, newSink NewSink) (files []*File, err error) {
	for i, in := range inputs {
		file, err := j.readFile(i, in, j.group.Workers(), newSink)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	j.keep.Finish(j.group)
	return files, nil
}

// inParallel reads several inputs at once, and shares the cores among them.
func (j *Job) inParallel(inputs []*source.Source, newSink NewSink) ([]*File, error) {
	files, workers := make([]*File, len(inputs)), j.group.Workers()
	readers := min(workers, len(inputs))
	err := inTurns(readers, len(inputs), func(_, i int) (err error) {
		files[i], err = j.readFile(i, inputs[i], workers/readers, newSink)
		return err
	})
	return files, err
}

// inTurns has some goroutines do the tasks from 0 up to count. It starts no more
// after one has failed, and returns the error of the first that did.
func inTurns(goroutines, count int, do func(goroutine, task int) error) error {
	errs := make([]error, count)
	var mutex sync.Mutex
	next := 0
	take := func(done int, err error) (int, bool) {
		mutex.Lock()
		defer mutex.Unlock()
		if err != nil {
			errs[done], next = err, count
		}
		next++
		return next - 1, next <= count
	}
	var running sync.WaitGroup
	for goroutine := range goroutines {
		running.Go(func() {
			var err error
			for task, more := take(0, nil); more; task, more = take(task, err) {
				err = do(goroutine, task)
			}
		})
	}
	running.Wait()
	return cmp.Or(errs...)
}

// UsedBytes sums that figure of the files, each as on a server of its own.
func UsedBytes(files []*File) (total uint64) {
	for _, file := range files {
		total += file.UsedBytes
	}
	return total
}
