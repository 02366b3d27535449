// Package source opens the inputs of a job, and ties their reading to the
// job's context, limits and progress.
package source

import (
	"errors"
	"io"
	"os"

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

	kept *spool.Spool
}

// Open starts reading. Unless Keep was called, a pipe can be opened only once.
func (s *Source) Open() (d *decode.Decoder, err error) {
	switch {
	case s.kept != nil:
		d, err = decode.New(s.kept.Reader(), s.Options)
	case s.Stream != nil:
		d, err = decode.New(s.Stream, s.Options)
	default:
		d, err = decode.Open(s.Name, s.Options)
	}
	return d, s.Blame(err)
}

// Read opens the snapshot, gives it to use and closes it.
func (s *Source) Read(use func(*decode.Decoder) error) error {
	d, err := s.Open()
	if err != nil {
		return err
	}
	return s.Blame(errors.Join(use(d), d.Close()))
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
	if s.Stream != nil {
		return s.Stream, func() {}, nil
	}
	file, err := os.Open(s.Name)
	if err != nil {
		return nil, nil, err
	}
	return file, func() { _ = file.Close() }, nil // it was only read
}

// CanReopen reports whether the input can be read twice, unlike a pipe.
func (s *Source) CanReopen() bool {
	info, err := os.Stat(s.Name)
	return s.kept != nil || s.Stream == nil && (err != nil || info.Mode().IsRegular() || info.IsDir())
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
	return err
}

// An Error is a failure while one input was being read.
type Error struct {
	Name string
	Err  error
}

func (e *Error) Error() string { return e.Name + ": " + e.Err.Error() }

func (e *Error) Unwrap() error { return e.Err }

// Blame adds the input's name to a fault in its data. Other errors name their
// own file.
func (s *Source) Blame(err error) error {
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
