// Package salvage saves what is intact in a damaged snapshot.
//
// A first pass finds the stretches of valid records, searching on after each
// fault. A second pass copies them. docs/checking.md gives the rules by which
// records next to damage are believed or dropped.
package salvage

import (
	"errors"
	"io"
	"os"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/check"
	"github.com/rdbzl/rdbzl/internal/decode"
	"github.com/rdbzl/rdbzl/internal/encode"
	"github.com/rdbzl/rdbzl/internal/fault"
	"github.com/rdbzl/rdbzl/internal/filter"
	"github.com/rdbzl/rdbzl/internal/input"
	"github.com/rdbzl/rdbzl/internal/scan"
	"github.com/rdbzl/rdbzl/internal/seen"
	"github.com/rdbzl/rdbzl/internal/spool"
	"github.com/rdbzl/rdbzl/internal/wrap"
)

// Options adjust a salvage.
type Options struct {
	Filter *filter.Filter
	OnLoss func(format.Loss) error
}

// A source is the snapshot's bytes, out of any wrapper.
type source struct {
	*io.SectionReader
	// wrapperFault is why the wrapper gave no more, if it was damaged.
	wrapperFault *format.Error
}

func (s source) from(offset int64) *io.SectionReader {
	return io.NewSectionReader(s, offset, s.Size()-offset)
}

// Run writes what it can save of in to w.
func Run(in *input.Input, w io.Writer, options Options) (*Report, error) {
	location, err := in.Locate()
	if err != nil {
		return nil, in.Blame(err)
	}
	first := *in
	first.Name = location.Files[0]
	raw, release, err := first.OpenBytes()
	if err != nil {
		return nil, err
	}
	defer release()
	var unwrapped spool.Spool
	defer unwrapped.Reset()
	src, err := openSource(raw, &unwrapped, in.Options.Limits.WithDefaults())
	if err != nil {
		return nil, in.Blame(err)
	}
	s := newSurvey(src, in.Options)
	if err := s.run(); err != nil {
		return nil, in.Blame(err)
	}
	s.report.BytesAfterEnd += location.LaterCommands
	if len(location.Files) > 1 {
		s.set, s.report.Size = in.Name, location.Size()
	}
	out, err := encode.New(w, s.outputVersion(), encode.Options{OnLoss: options.OnLoss, KeepForks: true})
	if err != nil {
		return nil, err
	}
	defer out.Abandon()
	c := &copier{out: out, report: &s.report, libraries: map[string]bool{}}
	if err := c.copyStretches(s, options.Filter); err != nil {
		return nil, in.Blame(err)
	}
	return &s.report, out.Close()
}

// openSource reads a plain file in place, and sets anything else aside first.
func openSource(raw io.Reader, aside *spool.Spool, limits format.Limits) (source, error) {
	stream, err := wrap.Open(raw, limits.MaxWindow)
	if err != nil {
		return source{}, err
	}
	defer stream.Close()
	if file, isFile := raw.(*os.File); isFile && len(stream.Layers) == 0 {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return source{SectionReader: io.NewSectionReader(file, 0, info.Size())}, nil
		}
	}
	if _, err = io.Copy(aside, stream); err != nil && fault.As(err) == nil {
		return source{}, err
	}
	return source{aside.Reader(), fault.As(err)}, nil
}

// A copier is the scan.Worker of the second pass.
type copier struct {
	out       *encode.Encoder
	report    *Report
	keys      seen.Set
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
		if err := scan.Run(d, 1, func(*scan.Turn) scan.Worker { return worker }); err != nil {
			return err
		}
	}
	return nil
}

// copyDragonfly copies up to the first fault. Its records lie in compressed
// blobs and chunks, where a search for the next one has nothing to go by.
func (c *copier) copyDragonfly(s *survey, worker scan.Worker) error {
	open := func() (*decode.Decoder, error) { return decode.New(s.source.from(0), s.options) }
	if s.set != "" {
		open = func() (*decode.Decoder, error) { return decode.Open(s.set, s.options) }
	}
	d, err := open()
	if err != nil {
		return err
	}
	defer d.Close() //nolint:errcheck // it was only read
	var held decode.Replay
	defer held.Release()
	var members seen.Set
	for {
		start := d.Offset()
		r, err := d.Next()
		if err == nil && r.Type.IsKey() {
			if err = held.Hold(d); err == nil {
				err = validate(r, held.Rewind(), &members)
			}
		}
		switch {
		case err == io.EOF:
			return nil
		case fault.As(err) != nil:
			end := s.source.Size()
			if s.set != "" { // the offset is one in a shard file, and the later ones are lost too
				end = start
			}
			s.report.addGap(start, end, fault.As(err))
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
func validate(r *format.Record, d *decode.Decoder, members *seen.Set) error {
	twice, found, err := check.DuplicateMember(r, d, members)
	if found {
		return fault.WithKey(fault.At(format.ErrCorrupt, r.Offset, "the %s %.60q stands twice", seen.Noun(r.Type), twice), r.DB, r.Key)
	}
	return err
}

func (c *copier) Record(r *format.Record, d *decode.Decoder) error {
	switch {
	case r.Type == format.TypeFunction && c.libraries[string(r.Name)], r.Type.IsKey() && !c.keys.Add(seen.Key(r.DB, r.Key)):
		c.report.Duplicates++
		return nil
	case r.Type == format.TypeFunction:
		c.libraries[string(r.Name)] = true
	}
	err := c.out.Copy(r, d)
	if err == nil && r.Type.IsKey() && !d.Empty() && c.out.Holds(r) {
		if c.report.Keys++; c.afterGap {
			c.report.KeysAfterGap++
		}
	}
	return err
}

func (c *copier) Commit() error { return nil }

var errNothing = errors.New("no key was found in it either")
