// Package source opens what users name as an input.
package source

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// Stdin is the name of standard input.
const Stdin = "-"

// An Input is one snapshot to read.
type Input struct {
	Name    string
	Options decode.Options
	// Stream is read in place of a file if Name is Stdin.
	Stream io.Reader

	kept *spool.Spool
}

// Open starts reading. Unless Keep was called, a pipe can be opened only once.
func (in *Input) Open() (d *decode.Decoder, err error) {
	switch {
	case in.kept != nil:
		d, err = decode.New(in.kept.Reader(), in.Options)
	case in.Name == Stdin:
		d, err = decode.New(in.Stream, in.Options)
	default:
		d, err = decode.Open(in.Name, in.Options)
	}
	return d, in.Blame(err)
}

// Read opens the input, gives it to use and closes it.
func (in *Input) Read(use func(*decode.Decoder) error) error {
	d, err := in.Open()
	if err != nil {
		return err
	}
	return in.Blame(errors.Join(use(d), d.Close()))
}

// OpenBytes returns the input's bytes as they are, and a function to close it.
func (in *Input) OpenBytes() (io.Reader, func(), error) {
	if in.Name == Stdin {
		return in.Stream, func() {}, nil
	}
	file, err := os.Open(in.Name)
	if err != nil {
		return nil, nil, err
	}
	return file, func() { _ = file.Close() }, nil // it was only read
}

// Size returns the number of bytes to read, or 0 if that is not known.
func (in *Input) Size() int64 {
	if file, ok := in.Stream.(*os.File); ok && in.Name == Stdin {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size()
		}
		return 0
	}
	location, _ := container.Locate(in.Name) // Open reports what is wrong
	return location.Size()
}

// Locate returns the files that make up the input.
func (in *Input) Locate() (container.Location, error) {
	if in.Name == Stdin {
		return container.Location{Files: []string{Stdin}}, nil
	}
	return container.Locate(in.Name)
}

// Includes reports whether path names one of the input's own files.
func (in *Input) Includes(path string) bool {
	other, err := os.Stat(path)
	if err != nil || !other.Mode().IsRegular() {
		return false
	}
	isOther := func(own os.FileInfo, err error) bool { return err == nil && os.SameFile(own, other) }
	if in.Name == Stdin {
		file, isFile := in.Stream.(*os.File)
		return isFile && isOther(file.Stat())
	}
	location, _ := container.Locate(in.Name) // Open reports what is wrong
	names := slices.Concat([]string{in.Name}, location.Files, location.Companions)
	return slices.ContainsFunc(names, func(name string) bool { return isOther(os.Stat(name)) })
}

// CanReopen reports whether the input can be read twice, unlike a pipe.
func (in *Input) CanReopen() bool {
	info, err := os.Stat(in.Name)
	return in.kept != nil || in.Name != Stdin && (err != nil || info.Mode().IsRegular() || info.IsDir())
}

// Keep copies an input that is a pipe aside, so that it can be opened again.
func (in *Input) Keep() error {
	if in.CanReopen() {
		return nil
	}
	source, release, err := in.OpenBytes()
	if err != nil {
		return err
	}
	defer release()
	in.kept = new(spool.Spool)
	_, err = io.Copy(in.kept, source)
	return err
}

// Release drops what Keep set aside.
func (in *Input) Release() {
	if in.kept != nil {
		in.kept.Reset()
	}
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
func (in *Input) Blame(err error) error {
	if _, named := errors.AsType[*Error](err); named || rdberr.As(err) == nil {
		return err
	}
	return &Error{Name: in.Label(), Err: err}
}

// Label returns the name to show.
func (in *Input) Label() string {
	if in.Name == Stdin {
		return "standard input"
	}
	return in.Name
}

var snapshotName = regexp.MustCompile(`(?i)\.rdb(\.(gz|lz4|zst))?$`)

// Expand returns the snapshots in a folder of them, and any other name as it is.
func Expand(name string) []string {
	if _, err := container.Locate(name); name == Stdin || !errors.Is(err, container.ErrPlainFolder) {
		return []string{name}
	}
	entries, _ := os.ReadDir(name) // Locate has just read it
	var names []string
	for _, entry := range entries {
		if !entry.IsDir() && snapshotName.MatchString(entry.Name()) {
			names = append(names, filepath.Join(name, entry.Name()))
		}
	}
	if len(names) == 0 {
		return []string{name}
	}
	return names
}
