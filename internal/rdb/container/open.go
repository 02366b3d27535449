// Package container takes snapshots out of what they come in (compression, Valkey's
// envelope, replication framing, sets of files) and compresses outputs.
package container

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"sync/atomic"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// maxLayers stops a small file from stacking decompressors without end.
const maxLayers = 4

// A Stream is input with its wrappers taken off.
type Stream struct {
	io.Reader
	// Layers names the wrappers, from the outside in.
	Layers []string
	// Exact says that the wrapper allows nothing after the snapshot.
	Exact bool

	options Options
	// layers has the input, and then the content of each wrapper.
	layers  []*layer
	closers []func()
	// padding and textAfter are about what follows compressed data.
	padding   atomic.Int64
	textAfter atomic.Pointer[[]byte]
	// transfer is the content of replication framing, which was read from framed.
	transfer io.Reader
	framed   *bufio.Reader
}

// Options adjust how an input is opened.
type Options struct {
	// MaxWindow is the limit of that name in format.Limits.
	MaxWindow int64
	// Progress, if set, hears of the bytes read from the input.
	Progress Progress
	// Threads above 1 lets a file be decompressed on other goroutines, ahead of
	// the reads. The Stream must then be closed.
	Threads int
}

// Open tells the wrappers of r by their first bytes. Faults in a wrapper are
// of type *format.Error, here and from Read.
func (o Options) Open(r io.Reader) (*Stream, error) {
	// Close waits for the goroutines, which a silent pipe would hold up for good.
	if o.Threads < 1 || mayBlock(r) {
		o.Threads = 1
	}
	s := &Stream{options: o}
	r = Counted(r, o.Progress)
	for {
		current := newLayer(r)
		s.layers = append(s.layers, current)
		in := bufio.NewReader(current.source)
		inner, name, err := s.unwrap(in)
		if err == nil && inner != nil && len(s.Layers) == maxLayers {
			err = rdberr.At(format.ErrLimit, 0, "the input has more than %d wrappers; unpack the outer ones first", maxLayers)
		}
		if err != nil {
			s.Close()
			s.Explain(rdberr.As(err))
			return nil, err
		}
		if inner == nil {
			s.Reader = in
			return s, nil
		}
		r, s.Layers = inner, append(s.Layers, name)
	}
}

func mayBlock(r io.Reader) bool {
	if file, isFile := r.(*os.File); isFile {
		info, err := file.Stat()
		return err != nil || !info.Mode().IsRegular()
	}
	_, isStored := r.(io.ReaderAt)
	return !isStored
}

// Padding returns how many zeros and line ends followed the compressed data,
// once the Stream is used up.
func (s *Stream) Padding() int64 { return s.padding.Load() }

// TextAfter returns the start of the text that followed the compressed data, if
// that is why reading failed.
func (s *Stream) TextAfter() []byte {
	if text := s.textAfter.Load(); text != nil {
		return *text
	}
	return nil
}

// unwrap returns the content of the outermost wrapper, or nil if there is none.
func (s *Stream) unwrap(in *bufio.Reader) (inner io.Reader, name string, err error) {
	start, _ := in.Peek(4) // a failure comes again on the next read
	if codec := codecOf(in); codec != "" {
		inner, err = s.decompress(codec, in, false)
		return inner, string(codec), err
	}
	if bytes.HasPrefix(start, []byte(envelopeMagic)) {
		return s.openEnvelope(in)
	}
	inner, err = openReplication(in)
	if inner != nil {
		s.transfer, s.framed = inner, in
	}
	return inner, "replication", err
}

// Leftover reads what follows replication framing, once the Stream is used up,
// and returns its size and whether it is commands.
func (s *Stream) Leftover() (size int64, commands bool, err error) {
	if s.framed == nil {
		return 0, false, nil
	}
	if _, err := io.Copy(io.Discard, s.transfer); err != nil { // an envelope stops at its frame's end
		return 0, false, err
	}
	for next, _ := s.framed.Peek(1); len(next) == 1 && (next[0] == '\r' || next[0] == '\n'); next, _ = s.framed.Peek(1) {
		_, _ = s.framed.Discard(1) // it was just peeked
	}
	start, _ := s.framed.Peek(4)
	commands = IsCommands(start)
	size, err = io.Copy(io.Discard, s.framed)
	return size, commands, err
}

// Close releases the decompressors, and waits for their goroutines.
func (s *Stream) Close() {
	for _, release := range slices.Backward(s.closers) { // the inner ones read from the outer
		release()
	}
	s.closers = nil
}

// A stickyReader repeats its first error, which a peek would otherwise use up.
type stickyReader struct {
	io.Reader
	err error
}

func (r *stickyReader) Read(p []byte) (n int, err error) {
	if r.err == nil {
		n, r.err = r.Reader.Read(p)
	}
	return n, r.err
}

// failure returns the error of the source itself, if it had one.
func (r *stickyReader) failure() error {
	if errors.Is(r.err, io.EOF) {
		return nil
	}
	return r.err
}

// cutShort turns the end of input within a wrapper into a truncation.
func cutShort(err error, wrapper string) error {
	if rdberr.As(err) == nil && (errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)) {
		return rdberr.At(format.ErrTruncated, 0, "the input ends before the %s is complete", wrapper)
	}
	return err
}
