package salvage

import (
	"io"
	"os"
	"sync/atomic"

	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A loader makes inputs readable at any offset. A plain file is read in place,
// and anything else is set aside first.
type loader struct {
	in *source.Source
	// releases closes files and removes temporary ones.
	releases []func()
}

// load returns the snapshot in an input, unwrapped and with alterations undone.
func (l *loader) load(in *source.Source) (content, error) {
	raw, err := l.open(in)
	if err != nil {
		return content{}, err
	}
	return l.restore(raw, 0)
}

// loadForReplay is load for the loader's input, and also returns a Source from
// which that can be read again, in case it is an AOF.
func (l *loader) loadForReplay() (found content, again *source.Source, err error) {
	raw, err := l.open(l.in)
	if err == nil {
		found, err = l.restore(raw, 0)
	}
	switch {
	case err != nil:
		return content{}, nil, err
	case len(found.alterations) > 0 || found.wrapperFault != nil:
		raw = found
	case l.in.Stream == nil && l.in.CanReopen():
		return found, l.in, nil
	}
	return found, l.in.Group.AddOne(source.Ref{Name: l.in.Name, Stream: raw.from(0)}), nil
}

func (l *loader) open(in *source.Source) (content, error) {
	raw, release, err := in.OpenBytes()
	if err != nil {
		return content{}, err
	}
	l.releases = append(l.releases, release)
	if stored, start, size := storedBytes(raw); stored != nil {
		return content{bytes: io.NewSectionReader(&watched{in: stored, progress: l.in.Options.Progress}, start, size)}, nil
	}
	return l.setAside(content{}, func(w io.Writer) error {
		_, err := io.Copy(w, container.Counted(raw, l.in.Options.Progress))
		return err
	})
}

// storedBytes returns the unread part of r, or nil if that is a pipe.
func storedBytes(r io.Reader) (stored io.ReaderAt, start, size int64) {
	seekable, canSeek := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if file, isFile := r.(*os.File); isFile {
		info, err := file.Stat()
		canSeek = err == nil && info.Mode().IsRegular()
	}
	if !canSeek {
		return nil, 0, 0
	}
	start, startErr := seekable.Seek(0, io.SeekCurrent)
	end, endErr := seekable.Seek(0, io.SeekEnd)
	if startErr != nil || endErr != nil {
		return nil, 0, 0
	}
	return seekable, start, end - start
}

// setAside returns c with the bytes that fill writes, also if fill fails.
func (l *loader) setAside(c content, fill func(io.Writer) error) (content, error) {
	aside := new(spool.Spool)
	l.releases = append(l.releases, aside.Reset)
	err := fill(aside)
	c.bytes = io.NewSectionReader(&watched{in: aside, progress: l.in.Silent().Options.Progress}, 0, aside.Len())
	return c, err
}

func (l *loader) close() {
	for _, release := range l.releases {
		release()
	}
	l.releases = nil
}

// watched reports how far its bytes have been read from the start on, and fails
// once the job is cancelled.
type watched struct {
	in       io.ReaderAt
	progress container.Progress
	reached  atomic.Int64
}

func (w *watched) ReadAt(p []byte, offset int64) (int, error) {
	n, err := w.in.ReadAt(p, offset)
	reached, end := w.reached.Load(), offset+int64(n)
	if offset > reached || end < reached {
		end = reached
	}
	w.reached.Store(end)
	if stop := w.progress(end - reached); stop != nil {
		return 0, stop
	}
	return n, err
}
