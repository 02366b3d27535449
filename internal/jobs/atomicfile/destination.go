package atomicfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Destination is where a job writes: to Writer if that is set, else to Path.
type Destination struct {
	Path   string
	Writer io.Writer
	// Compression is empty to go by the end of Path.
	Compression container.Compression
	// Threads is how many cores compress. 0 is all of them.
	Threads int

	// HoldBack keeps all from a writer or a pipe until the job has succeeded.
	HoldBack bool
	// Protected, if set, tells the files that must not be replaced.
	Protected func(path string) bool
}

// Check returns what keeps the output from being opened, as far as that shows
// beforehand. It is for a job that works long before it writes.
func (d Destination) Check() error {
	switch {
	case d.Compression != "" && !slices.Contains(container.Compressions, d.Compression):
		return rdberr.BadOptions("there is no compression %q", d.Compression)
	case d.Writer != nil:
		return nil
	case d.Path == "":
		return rdberr.BadOptions("the output has neither a path nor a writer")
	case d.Protected != nil && d.Protected(d.Path):
		return rdberr.BadOptions("%s belongs to the input, and may be the only copy; write to another place", d.Path)
	}
	if _, err := os.Stat(filepath.Dir(d.Path)); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("cannot write %s: %w", d.Path, errors.Unwrap(err))
	}
	return nil
}

// Open starts the output.
func (d Destination) Open() (*File, error) {
	if err := d.Check(); err != nil {
		return nil, err
	}
	d.Compression = cmp.Or(d.Compression, container.CompressionFor(d.Path))
	if d.Writer != nil {
		return d.stream(d.Writer)
	}
	return d.create()
}

// Write gives the output to write, and completes it if that succeeds.
func (d Destination) Write(write func(io.Writer) error) error {
	out, err := d.Open()
	if err != nil {
		return err
	}
	defer out.Discard()
	if err := write(out); err != nil {
		return err
	}
	return Commit(out)
}
