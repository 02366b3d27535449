package aof

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A fileStart is what the first bytes of a file tell.
type fileStart struct {
	isCommands, isSnapshot bool
	// isForeign is set for what is neither, and no log with a damaged start either.
	isForeign bool
	isWrapped bool
	// mayHaveLog is unset for snapshots that are never a base, and isMarked set
	// for those that say they are one.
	mayHaveLog, isMarked bool
	// isOpen says that more bytes may tell more.
	isOpen bool
}

const sniffedBytes = 4096

// sniff fails only if r does. The decoder or the parser says what is wrong with
// the bytes.
func (in *Input) sniff(r io.Reader) (fileStart, error) {
	stream, err := container.Options{MaxWindow: in.options.Limits.MaxWindow}.Open(r)
	var head []byte
	if err == nil {
		defer stream.Close()
		head, err = io.ReadAll(io.LimitReader(stream, sniffedBytes))
	}
	if err != nil && rdberr.As(err) == nil {
		return fileStart{}, err
	}
	if stream == nil || len(head) == 0 && err != nil {
		return fileStart{isForeign: true, isWrapped: true, isOpen: errors.Is(err, format.ErrTruncated)}, nil
	}
	start := fileStart{isWrapped: len(stream.Layers) > 0, isCommands: container.IsCommands(head)}
	_, start.isSnapshot = decode.ParseMagic(head[:min(len(head), wire.HeaderSize)])
	start.isOpen = !start.isCommands && len(head) < wire.HeaderSize
	start.isForeign = bytes.Contains(head, []byte("REDIS")) || bytes.Contains(head, []byte("VALKEY")) || len(head) > 0 && !bytes.ContainsAny(head, "\x00*#")
	if start.isSnapshot && !slices.Contains(stream.Layers, "replication") {
		start.readAux(head)
	}
	return start, nil
}

func (s *fileStart) readAux(head []byte) {
	d, err := decode.New(bytes.NewReader(head), decode.Options{})
	if err != nil {
		return
	}
	defer d.Close()
	for {
		r, err := d.Next()
		if err != nil || r.Type != format.TypeAux {
			s.mayHaveLog = d.Version().Dialect != format.Dragonfly
			s.isOpen = !s.isMarked && len(head) < sniffedBytes && errors.Is(err, format.ErrTruncated)
			return
		}
		s.isMarked = s.isMarked || (string(r.Name) == "aof-preamble" || string(r.Name) == "aof-base") && string(r.Data) == "1"
	}
}

// sniffStream returns what it has read, and a reader of the rest. It waits for no
// more bytes than a decoder would need for the first key.
func (in *Input) sniffStream(stream io.Reader) (start fileStart, seen []byte, rest io.Reader) {
	const mostSeen = 16 << 20 // beyond any block of compressed data
	stream, rest = container.Counted(stream, in.options.silent), stream
	for len(seen) < mostSeen {
		least := 1
		if len(seen) > sniffedBytes {
			least = len(seen) / 2
		}
		seen = slices.Grow(seen, max(least, sniffedBytes))
		n, err := io.ReadAtLeast(&stickyEnd{Reader: stream, rest: &rest}, seen[len(seen):cap(seen)], least)
		seen = seen[:len(seen)+n]
		start, _ = in.sniff(bytes.NewReader(seen)) // which cannot fail
		if _, ended := rest.(failedReader); err != nil || ended || !start.isOpen {
			break
		}
	}
	return start, seen, rest
}

// A stickyEnd puts the error that ends a stream in place of its rest, so that
// the next reader meets it too.
type stickyEnd struct {
	io.Reader
	rest       *io.Reader
	emptyReads int
}

func (r *stickyEnd) Read(p []byte) (int, error) {
	const mostEmptyReads = 100
	n, err := r.Reader.Read(p)
	r.emptyReads++
	if n > 0 {
		r.emptyReads = 0
	} else if err == nil && r.emptyReads == mostEmptyReads {
		err = io.ErrNoProgress
	}
	if err != nil {
		*r.rest = failedReader{err}
	}
	return n, err
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

// endsLikeSnapshot reports whether a file that is not compressed ends in an end
// mark and a checksum. That spares a plain snapshot the search for commands.
func (f *file) endsLikeSnapshot() bool {
	const trailerSize = 1 + wire.ChecksumSize
	var tail [64]byte
	if _, err := f.at.ReadAt(tail[:], f.size-int64(len(tail))); err != nil {
		return false
	}
	// A log that is cut within a binary value has line ends before that.
	return tail[len(tail)-trailerSize] == format.OpEOF.Code() && !bytes.Contains(tail[:], []byte("\r\n"))
}
