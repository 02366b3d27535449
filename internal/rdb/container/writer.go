package container

import (
	"cmp"
	"errors"
	"io"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/klauspost/pgzip"
	"github.com/pierrec/lz4/v4"
)

const (
	// sectionSize is how much one core compresses at a time, for gzip and
	// Zstandard. It does not depend on the number of cores, so the output does not.
	sectionSize = 1 << 20
	// zstdWindow makes the library take sections of sectionSize.
	zstdWindow = sectionSize / 4
	// Snapshots are largely compressed already. These levels take half the time of
	// the usual ones, for 4% more bytes.
	gzipLevel = 2
	zstdLevel = zstd.SpeedFastest
)

var errDiscarded = errors.New("the output was discarded")

// A Writer compresses into one gzip member, LZ4 frame or Zstandard frame. The
// bytes are the same for any number of threads. End it with Close or Discard.
type Writer struct {
	compressor compressor
	out        *gate
	// lockstep has each section compressed before the next is taken in, which
	// keeps to one core. filled counts the bytes of the current section.
	lockstep bool
	filled   int
	closed   bool
}

type compressor interface {
	io.WriteCloser
	Flush() error
}

// NewWriter returns a Writer that compresses into w on that many cores, or on
// all for 0. It may write to w from another goroutine, one write at a time.
func (c Compression) NewWriter(w io.Writer, threads int) (*Writer, error) {
	if threads < 1 {
		threads = runtime.GOMAXPROCS(0)
	}
	z := &Writer{out: &gate{w: w}}
	var err error
	switch c {
	case Compression(Gzip):
		z.lockstep = threads == 1
		z.compressor, err = newGzipWriter(z.out, threads)
	case Compression(Zstd):
		// Below two the library would not work in sections, and give other bytes.
		z.lockstep = threads == 1
		z.compressor, err = zstd.NewWriter(z.out, zstd.WithConcurrentBlocks(true), zstd.WithEncoderConcurrency(max(threads, 2)), zstd.WithWindowSize(zstdWindow), zstd.WithEncoderLevel(zstdLevel))
	case VCS:
		_, _ = z.out.Write(append([]byte(envelopeMagic), envelopeVersion, envelopeLZ4, 0, envelopeRDB)) // the gate keeps the error
		fallthrough
	case Compression(LZ4):
		frame := lz4.NewWriter(z.out)
		z.compressor, err = frame, frame.Apply(lz4.BlockSizeOption(lz4.Block64Kb), lz4.ChecksumOption(true), lz4.ConcurrencyOption(threads))
	}
	if err != nil {
		return nil, err
	}
	return z, nil
}

func newGzipWriter(w io.Writer, threads int) (compressor, error) {
	member, err := pgzip.NewWriterLevel(w, gzipLevel)
	if err != nil {
		return nil, err
	}
	member.ModTime = time.Unix(0, 0) // which stands for none
	if threads == 1 {
		// Flush ends the sections then. After a full one it would add an empty one.
		return member, member.SetConcurrency(sectionSize+1, 1)
	}
	return member, member.SetConcurrency(sectionSize, threads)
}

// Write implements [io.Writer]. A failure of the output may show on a later call.
func (z *Writer) Write(p []byte) (written int, err error) {
	if z.compressor == nil {
		_, _ = z.out.Write(p) // the gate keeps the error
		written = len(p)
	}
	for written < len(p) && err == nil && z.out.failure() == nil {
		var n int
		n, err = z.compressor.Write(p[written:][:min(len(p)-written, sectionSize-z.filled)])
		written, z.filled = written+n, (z.filled+n)%sectionSize
		if err == nil && z.lockstep && z.filled == 0 {
			err = z.compressor.Flush()
		}
	}
	if failure := z.out.failure(); failure != nil {
		return 0, failure
	}
	return written, err
}

// Close ends the compressed data, and leaves the underlying writer open.
func (z *Writer) Close() (err error) {
	if z.compressor != nil && !z.closed {
		err = z.compressor.Close()
	}
	z.closed = true
	return cmp.Or(z.out.failure(), err)
}

// Discard ends the Writer's goroutines and writes nothing more, so that the
// compressed data stays visibly unfinished. After Close it changes nothing.
func (z *Writer) Discard() {
	if !z.closed {
		z.out.shut()
		_ = z.Close() // nobody wants the output
	}
}

// A gate passes writes on until one fails or it is shut, and swallows the rest.
// The libraries never see a failure: they would hide it until Close, or leave
// goroutines behind.
type gate struct {
	w io.Writer
	// err is read while a write is under way.
	err atomic.Pointer[error]
}

func (g *gate) Write(p []byte) (int, error) {
	if g.failure() == nil {
		n, err := g.w.Write(p)
		if err == nil && n < len(p) {
			err = io.ErrShortWrite
		}
		if err != nil {
			g.err.CompareAndSwap(nil, new(err))
		}
	}
	return len(p), nil
}

func (g *gate) shut() { g.err.CompareAndSwap(nil, &errDiscarded) }

func (g *gate) failure() error {
	if err := g.err.Load(); err != nil {
		return *err
	}
	return nil
}
