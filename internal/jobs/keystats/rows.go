// Package keystats measures each key of some snapshots in one pass, and sums
// the results without keeping any value.
package keystats

import (
	"cmp"
	"slices"
	"sync"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/memmodel"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// Options say what to read and by which model.
type Options struct {
	Filter *filter.Filter
	// Server and Allocator, if set, replace those of each file's own model.
	Server    *format.Server
	Allocator memmodel.Allocator
	// OnModel hears of each file's model before its keys. It may be called from
	// several goroutines.
	OnModel func(*File)
}

// A File is what is known of one input.
type File struct {
	Index    int
	Name     string
	Header   format.Header
	Wrappers []string
	Model    memmodel.Model
	// Checksum and Size, inside any wrapper, are set once the file is read.
	Checksum decode.Checksum
	Size     int64
}

// A Row describes one key. It is lent for the call that it is given to.
type Row struct {
	File *File
	*format.Record
	memmodel.Usage
	Elements  uint64
	FileBytes int64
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
	_     parallel.Padding
}

func (w *worker) Record(r *format.Record, d *decode.Decoder) error {
	if !r.Type.IsKey() {
		return nil
	}
	if err := w.meter.Measure(r, d, &w.row.Usage); err != nil || d.Empty() {
		return err
	}
	w.row.Record, w.row.Elements, w.row.FileBytes = r, d.Count(), d.Size()
	return w.Add(&w.row)
}

func (o *Options) readFile(index int, in *source.Source, workers int, newSink NewSink) (file *File, err error) {
	err = in.Read(func(d *decode.Decoder) error {
		file = &File{Index: index, Name: in.Name, Header: d.Header(), Wrappers: d.Wrappers(), Model: memmodel.ForFile(d.Header())}
		if o.Server != nil {
			file.Model = memmodel.For(*o.Server)
		}
		file.Model.Allocator = cmp.Or(o.Allocator, file.Model.Allocator)
		if o.OnModel != nil {
			o.OnModel(file)
		}
		err := parallel.Run(d, workers, func(turn *parallel.Turn) parallel.Worker {
			return o.Filter.Around(&worker{Sink: newSink(file, turn), meter: memmodel.Meter{Model: &file.Model}, row: Row{File: file}})
		})
		file.Checksum, file.Size = d.Checksum(), d.TotalSize()
		return err
	})
	return file, err
}

// InOrder reads one input after the other, each on all cores, so that sinks
// commit in the order of the keys.
func (o *Options) InOrder(inputs []*source.Source, newSink NewSink) error {
	for i, in := range inputs {
		if _, err := o.readFile(i, in, in.Group.Workers(), newSink); err != nil {
			return err
		}
	}
	return nil
}

// inParallel reads several inputs at once, and shares the cores among them.
func (o *Options) inParallel(inputs []*source.Source, newSink NewSink) ([]*File, error) {
	files, errs := make([]*File, len(inputs)), make([]error, len(inputs))
	workers := inputs[0].Group.Workers()
	readers := min(workers, len(inputs))
	var mutex sync.Mutex
	next := 0
	take := func(done int, err error) (int, bool) {
		mutex.Lock()
		defer mutex.Unlock()
		if err != nil {
			errs[done], next = err, len(inputs)
		}
		next++
		return next - 1, next <= len(inputs)
	}
	var running sync.WaitGroup
	for range readers {
		running.Go(func() {
			var err error
			for i, more := take(0, nil); more; i, more = take(i, err) {
				files[i], err = o.readFile(i, inputs[i], workers/readers, newSink)
			}
		})
	}
	running.Wait()
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		return nil, errs[i]
	}
	return files, nil
}
