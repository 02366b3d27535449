package container

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// decompress returns the content of the compressed data in in. With single,
// that is one frame, and what follows it is left unread.
func (s *Stream) decompress(codec Codec, in *bufio.Reader, single bool) (io.Reader, error) {
	const bufferSize = 64 << 10
	r := &decompressor{codec: codec}
	if !single {
		in = bufio.NewReaderSize(in, bufferSize)
		r.atEnd = func() error { return s.readPadding(codec, in) }
	}
	// Reading ahead costs a copy. On two cores the workers of a scan already take
	// turns at decompressing, and LZ4 is too fast to gain from it.
	threads := s.options.Threads
	if threads == 2 && codec == LZ4 {
		threads = 1
	}
	var err error
	switch codec {
	case Gzip:
		r.source = s.layers[len(s.layers)-1].source
		r.content, err = newGzipMembers(in)
	case LZ4:
		r.source = &stickyReader{Reader: newFrameReader(codec, in, single)}
		r.content = lz4.NewReader(r.source)
	case Zstd:
		const stages = 4 // of its pipeline, beyond which more cores do not help
		var decoder *zstd.Decoder
		r.source = &stickyReader{Reader: newFrameReader(codec, in, single)}
		decoder, err = newZstd(r.source, s.options.MaxWindow, min(threads, stages))
		if err == nil {
			r.content, s.closers = decoder, append(s.closers, decoder.Close)
		}
	}
	if err != nil {
		return nil, r.classify(err)
	}
	if threads == 1 || codec == Zstd {
		return r, nil
	}
	ahead := readAhead(r)
	s.closers = append(s.closers, ahead.stop)
	return ahead, nil
}

// gzipMembers reads gzip members for as long as another follows, and no further.
type gzipMembers struct {
	in     *bufio.Reader
	member *gzip.Reader
}

func newGzipMembers(in *bufio.Reader) (io.Reader, error) {
	g := &gzipMembers{in: in, member: new(gzip.Reader)}
	return g, g.startMember()
}

func (g *gzipMembers) startMember() error {
	err := g.member.Reset(g.in)
	g.member.Multistream(false)
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (g *gzipMembers) Read(p []byte) (int, error) {
	for {
		n, err := g.member.Read(p)
		if err == io.EOF && startsWith(g.in, gzipMagic) {
			err = g.startMember()
		}
		if n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
	}
}

// startsWith reports whether in goes on with magic, or ends within it.
func startsWith(in *bufio.Reader, magic string) bool {
	next, _ := in.Peek(len(magic)) // a failure comes again on the next read
	return len(next) > 0 && string(next) == magic[:len(next)]
}

// readPadding reads what follows the compressed data. Zeros, which tapes and
// object stores add, and an editor's final newline hold no data and are
// accepted. Anything else may be data, which must not be passed over.
func (s *Stream) readPadding(codec Codec, in *bufio.Reader) error {
	for {
		rest, err := in.Peek(in.Size())
		other := bytes.TrimLeft(rest, "\x00\r\n")
		s.padding.Add(int64(len(rest) - len(other)))
		switch {
		case len(other) > 0 && IsText(bytes.TrimRight(other, "\x00")):
			s.textAfter.Store(new(bytes.Clone(other)))
			return altered(true, fmt.Sprintf("text follows the %s data (%s), %s", codec, excerpt(other), textOrigin))
		case len(other) > 0:
			return rdberr.At(format.ErrCorrupt, 0, "the %s data is followed by bytes that are neither %[1]s data nor padding", codec)
		case err != nil:
			return err
		}
		_, _ = in.Discard(len(rest)) // it was just peeked
	}
}

func newZstd(in io.Reader, maxWindow int64, threads int) (*zstd.Decoder, error) {
	const largestWindow = 1 << 41 // that the format can tell
	window := uint64(min(max(maxWindow, zstd.MinWindowSize), largestWindow))
	return zstd.NewReader(in, zstd.WithDecoderConcurrency(threads), zstd.WithDecoderMaxWindow(window), zstd.WithDecoderMaxMemory(window))
}

// A decompressor gives a library's errors their class.
type decompressor struct {
	codec   Codec
	source  *stickyReader
	content io.Reader
	// atEnd, if set, judges what follows the content. It returns io.EOF if all is well.
	atEnd func() error
}

func (r *decompressor) Read(p []byte) (int, error) {
	n, err := r.content.Read(p)
	switch {
	case err != nil && (err != io.EOF || r.source.failure() != nil):
		err = r.classify(err)
	case err == io.EOF && r.atEnd != nil:
		err = r.atEnd()
	}
	return n, err
}

func (r *decompressor) classify(err error) error {
	is := func(targets ...error) bool {
		for _, target := range targets {
			if errors.Is(err, target) {
				return true
			}
		}
		return false
	}
	switch {
	case r.source.failure() != nil:
		return r.source.failure()
	case is(io.EOF, io.ErrUnexpectedEOF):
		return cutShort(err, string(r.codec)+" wrapper")
	case is(gzip.ErrChecksum, zstd.ErrCRCMismatch, lz4.ErrInvalidFrameChecksum, lz4.ErrInvalidBlockChecksum, lz4.ErrInvalidHeaderChecksum):
		return rdberr.At(format.ErrChecksum, 0, "the %s wrapper's own checksum is wrong", r.codec)
	case is(zstd.ErrWindowSizeExceeded, zstd.ErrDecoderSizeExceeded):
		return rdberr.At(format.ErrLimit, 0, "the zstd window is larger than the limit MaxWindow")
	}
	return rdberr.At(format.ErrCorrupt, 0, "the %s wrapper is damaged (%v)", r.codec, err)
}
