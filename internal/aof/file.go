package aof

import (
	"io"
	"os"
	"path/filepath"

	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A file is one file of an AOF. It stays open and keeps the size that it had
// then, so that every pass reads the same bytes even of a running server's AOF.
type file struct {
	name string
	at   io.ReaderAt
	size int64
}

func (f *file) reader() *io.SectionReader { return io.NewSectionReader(f.at, 0, f.size) }

func (in *Input) openFile(path string) (*file, error) {
	handle, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	in.closers = append(in.closers, func() { _ = handle.Close() }) // it was only read
	info, err := handle.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return in.keep(filepath.Base(path), handle)
	}
	return &file{filepath.Base(path), handle, info.Size()}, nil
}

// Stored returns the bytes of a stream that can be read again, as a file that was
// redirected to standard input can, or else nil. The stream must be at its start.
func Stored(stream io.Reader) *io.SectionReader {
	var stored *io.SectionReader
	switch r := stream.(type) {
	case *io.SectionReader:
		stored = r
	case *os.File:
		if info, err := r.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
			stored = io.NewSectionReader(r, 0, info.Size())
		}
	}
	if stored == nil {
		return nil
	}
	if at, err := stream.(io.Seeker).Seek(0, io.SeekCurrent); at != 0 || err != nil {
		return nil
	}
	return stored
}

// keep copies r aside. After an error the file has what came before it.
func (in *Input) keep(name string, r io.Reader) (*file, error) {
	kept := in.newSpool()
	_, err := io.Copy(kept, container.Counted(r, in.options.silent))
	return &file{name, kept, kept.Len()}, err
}

func (in *Input) newSpool() *spool.Spool {
	s := new(spool.Spool)
	in.closers = append(in.closers, s.Reset)
	return s
}

// unwrap starts on the content of a file, inside any compression.
func (in *Input) unwrap(r io.Reader, progress container.Progress) (*container.Stream, error) {
	return container.Options{MaxWindow: in.options.Limits.MaxWindow, Progress: progress, Threads: in.options.Threads}.Open(r)
}

// A part is a run of commands in a file, from an offset in its content on.
type part struct {
	*file
	from int64
	// The other fields are for salvage. gap stands before the part, and with
	// plain, the file is not compressed and may be cut short.
	gap   *gap
	plain bool
}

// content returns a reader of a part. The Stream is nil if there is none to close.
func (in *Input) content(p part, progress container.Progress) (io.Reader, *container.Stream, error) {
	raw := io.NewSectionReader(p.at, p.from, p.size-p.from)
	if p.plain {
		return container.Counted(raw, progress), nil, nil
	}
	stream, err := in.unwrap(p.reader(), progress)
	if err != nil {
		return nil, nil, err
	}
	if p.from > 0 && len(stream.Layers) == 0 {
		stream.Close()
		return container.Counted(raw, progress), nil, nil
	}
	if _, err := io.CopyN(io.Discard, stream, p.from); err != nil {
		stream.Close()
		return nil, nil, err
	}
	return stream, stream, nil
}
