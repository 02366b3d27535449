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
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// Options adjust a salvage.
type Options struct {
	Filter *filter.Filter
	OnLoss func(format.Loss) error
}

// rawBytes is the snapshot's bytes, out of any wrapper.
type rawBytes struct {
	*io.SectionReader
	// wrapperFault is why the wrapper gave no more, if it was damaged.
	wrapperFault *format.Error
}

func (s rawBytes) from(offset int64) *io.SectionReader {
	return io.NewSectionReader(s, offset, s.Size()-offset)
}

// Run writes what it can save of in to w.
func Run(in *source.Source, w io.Writer, options Options) (*Report, error) {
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
func openSource(raw io.Reader, aside *spool.Spool, limits format.Limits) (rawBytes, error) {
	stream, err := container.Open(raw, limits.MaxWindow)
	if err != nil {
		return rawBytes{}, err
	}
	defer stream.Close()
	if file, isFile := raw.(*os.File); isFile && len(stream.Layers) == 0 {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return rawBytes{SectionReader: io.NewSectionReader(file, 0, info.Size())}, nil
		}
	}
	_, err = io.Copy(aside, stream)
	if err != nil && rdberr.As(err) == nil {
		return rawBytes{}, err
	}
	return rawBytes{aside.Reader(), rdberr.As(err)}, nil
}

var errNothing = errors.New("no key was found in it either")
