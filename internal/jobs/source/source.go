// Package source opens the inputs of a job, and ties their reading to the
// job's context, limits and progress.
package source

import (
	"cmp"
	"errors"
	"io"
	"os"

	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A Ref names one input: the file or folder at Name, or else Stream.
type Ref struct {
	Name   string
	Stream io.Reader
}

// A Source is one snapshot to read.
type Source struct {
	Ref
	// Options go to each Decoder of the snapshot.
	Options decode.Options
	Group   *Group

	// baseOnly is set in a Source that Base has made.
	baseOnly bool
	*state
}

// Open starts reading. For an AOF that is the data after its commands. Unless
// Keep was called, a pipe can be opened only once.
func (s *Source) Open() (*decode.Decoder, error) {
	replay, err := s.replayed()
	if err == nil && replay != nil {
		err = s.accept(&replay.Report, true)
	}
	var d *decode.Decoder
	switch {
	case err != nil:
	case replay != nil:
		d, err = replay.Decode(s.Options)
	default:
		d, err = s.input.DecodeSnapshot(s.Name, s.watchEnd(s.Options))
	}
	return d, s.name(err)
}

// Read opens the snapshot, gives it to use and closes it.
func (s *Source) Read(use func(*decode.Decoder) error) error {
	d, err := s.Open()
	if err != nil {
		return err
	}
	return cmp.Or(s.Blame(errors.Join(use(d), d.Close())), s.lateLoss)
}

// Silent returns the Source for a further pass, which repeats no note and does
// not count as progress.
func (s *Source) Silent() *Source {
	silent := *s
	silent.Options.OnNote = nil
	silent.Options.Progress = func(int64) error { return s.Group.Err() }
	return &silent
}

// OpenBytes returns the input's bytes as they are, and a function to close it.
func (s *Source) OpenBytes() (io.Reader, func(), error) {
	if stored := s.stored(); stored != nil {
		return io.NewSectionReader(stored, 0, stored.Size()), func() {}, nil
	}
	if s.input != nil && s.input.Rest != nil {
		return s.input.Rest, func() {}, nil
	}
	if s.Stream != nil {
		return s.Stream, func() {}, nil
	}
	file, err := os.Open(s.Name)
	if err != nil {
		return nil, nil, err
	}
	return file, func() { _ = file.Close() }, nil // it was only read
}

// stored returns the bytes of a stream that can be read again, or nil.
func (s *Source) stored() *io.SectionReader {
	if s.input != nil {
		stored, _ := s.input.Rest.(*io.SectionReader)
		return stored
	}
	if s.kept != nil {
		return s.kept.Reader()
	}
	return aof.Stored(s.Stream)
}

// CanReopen reports whether the input can be read twice, unlike a pipe.
func (s *Source) CanReopen() bool {
	info, err := os.Stat(s.Name)
	return s.stored() != nil || s.Stream == nil && (err != nil || info.Mode().IsRegular() || info.IsDir())
}

// Keep copies an input that is a pipe aside, so that it can be opened again.
func (s *Source) Keep() error {
	if s.CanReopen() {
		return nil
	}
	raw, release, err := s.OpenBytes()
	if err != nil {
		return err
	}
	defer release()
	s.kept = new(spool.Spool)
	_, err = io.Copy(s.kept, container.Counted(raw, s.Silent().Options.Progress))
	if s.input != nil {
		s.input.Rest = s.kept.Reader()
	}
	return err
}

// An Error is a failure while one input was being read.
type Error struct {
	Name string
	Err  error
}

func (e *Error) Error() string { return e.Name + ": " + e.Err.Error() }

func (e *Error) Unwrap() error { return e.Err }

// Blame adds the input's name to a fault in its data, and turns an offset in the
// replayed data of an AOF into one in its base. Other errors name their own file.
func (s *Source) Blame(err error) error {
	_, named := errors.AsType[*Error](err)
	if fault := rdberr.As(err); fault != nil && !named && !s.baseOnly && s.replay != nil {
		fault.Offset = s.replay.TrueOffset(fault.Offset)
	}
	return s.name(err)
}

func (s *Source) name(err error) error {
	if _, named := errors.AsType[*Error](err); named || rdberr.As(err) == nil {
		return err
	}
	return &Error{Name: s.Label(), Err: err}
}

// Label returns the name to show in a message.
func (r Ref) Label() string {
	if r.Stream != nil && r.Name == "-" {
		return "standard input"
	}
	return r.Name
}
