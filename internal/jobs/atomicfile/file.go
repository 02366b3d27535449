// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A File is an output that Commit completes and Discard undoes.
type File struct {
	// NoKeys marks a snapshot that has no keys. If it replaces one that has some,
	// Commit keeps that file and sets Backup to its new name.
	NoKeys bool
	Backup string

	compressor *container.Writer
	// A regular file is written under a temporary name beside path.
	file      *os.File
	path      string
	temporary string
	// A stream cannot be undone, but what is meant for it can be held back.
	stream io.Writer
	held   *spool.Spool
}

// unfinished holds the temporary files that exist.
var unfinished = struct {
	sync.Mutex
	names map[string]bool
}{names: map[string]bool{}}

func (d Destination) stream(w io.Writer) (*File, error) {
	f := &File{stream: w}
	if d.HoldBack {
		f.held = new(spool.Spool)
		w = f.held
	}
	return f.compress(w, d)
}

// create starts a file. A device or a pipe is written as a stream.
func (d Destination) create() (*File, error) {
	path := d.Path
	existing, err := os.Stat(path)
	if err == nil && !existing.Mode().IsRegular() {
		return d.openSpecial()
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	f := &File{path: path, temporary: filepath.Join(filepath.Dir(path), ".rdbzl-"+rand.Text()+".tmp")}
	mode := fs.FileMode(0o666)
	if existing != nil {
		mode = existing.Mode().Perm()
	}
	unfinished.Lock()
	f.file, err = os.OpenFile(f.temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err == nil {
		unfinished.names[f.temporary] = true
	}
	unfinished.Unlock()
	if err != nil {
		return nil, f.describe(err)
	}
	if existing != nil {
		inherit(f.file, existing)
	}
	return f.compress(f.file, d)
}

func (d Destination) openSpecial() (*File, error) {
	file, err := os.OpenFile(d.Path, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	f, err := d.stream(file)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	f.file = file
	return f, nil
}

func (f *File) compress(w io.Writer, d Destination) (_ *File, err error) {
	f.compressor, err = d.Compression.NewWriter(w, d.Threads)
	if err != nil {
		f.Discard()
		return nil, f.describe(err)
	}
	return f, nil
}

// describe names the output in err, rather than its temporary file.
func (f *File) describe(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && f.temporary != "" && pathErr.Path == f.temporary {
		return fmt.Errorf("cannot write %s: %w", f.path, pathErr.Err)
	}
	return err
}

// Write implements [io.Writer].
func (f *File) Write(p []byte) (int, error) {
	n, err := f.compressor.Write(p)
	return n, f.describe(err)
}

// Direct reports whether what is written reaches its reader at once, so that
// Discard cannot take it back.
func (f *File) Direct() bool { return f.stream != nil && f.held == nil }

// Commit completes the outputs. No file takes its name before all are on disk.
func Commit(files ...*File) error {
	for _, f := range files {
		if err := f.finish(); err != nil {
			return f.describe(err)
		}
	}
	unfinished.Lock()
	defer unfinished.Unlock()
	for _, f := range files {
		if f.temporary == "" {
			continue
		}
		if err := f.takeName(); err != nil {
			return err
		}
	}
	return nil
}

func (f *File) takeName() (err error) {
	if f.NoKeys && mayHaveKeys(f.path) {
		f.Backup, err = backUp(f.path)
		if err != nil {
			return err
		}
	}
	if err := os.Rename(f.temporary, f.path); err != nil {
		return err
	}
	delete(unfinished.names, f.temporary)
	f.temporary = ""
	syncFolder(filepath.Dir(f.path))
	return nil
}

func (f *File) finish() error {
	err := f.compressor.Close()
	if err == nil && f.held != nil {
		_, err = f.held.WriteTo(f.stream)
	}
	if err == nil && f.temporary != "" {
		err = f.file.Sync()
	}
	if err == nil && f.file != nil {
		err, f.file = f.file.Close(), nil
	}
	return err
}

// syncFolder makes a rename last, on the systems that have a way to.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
}

// Discard drops an output that was not committed, and does nothing otherwise.
func (f *File) Discard() {
	if f.compressor != nil {
		f.compressor.Discard()
	}
	if f.held != nil {
		f.held.Reset()
	}
	// Nothing that was written is wanted, so these failures lose nothing.
	if f.file != nil {
		_, f.file = f.file.Close(), nil
	}
	unfinished.Lock()
	defer unfinished.Unlock()
	if f.temporary != "" {
		_ = os.Remove(f.temporary)
		delete(unfinished.names, f.temporary)
	}
}

// Abort removes all temporary files and blocks any further one, for a program
// that is about to exit on a signal.
func Abort() {
	unfinished.Lock()
	for name := range unfinished.names {
		_ = os.Remove(name) // there is nobody left to tell
	}
}
