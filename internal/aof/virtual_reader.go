package aof

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/crc64"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A snapshotReader reads a snapshot up to its end mark, and adds the checksum.
type snapshotReader struct {
	stream *container.Stream
	body   io.Reader
	// sums is unset to record no checksum, as none was verified.
	sums    bool
	crc     uint64
	trailer io.Reader
}

func (s *snapshotReader) Read(p []byte) (int, error) {
	if s.trailer != nil {
		return s.trailer.Read(p)
	}
	n, err := s.body.Read(p)
	if s.sums {
		s.crc = crc64.Update(s.crc, p[:n])
	}
	if err == io.EOF {
		s.trailer, err = bytes.NewReader(binary.LittleEndian.AppendUint64(nil, s.crc)), nil
	}
	return n, err
}

func (s *snapshotReader) Close() error {
	if s.stream != nil {
		s.stream.Close()
	}
	return nil
}

// A runReader reads the runs out of the base, which in is at offset of.
type runReader struct {
	in     *bufio.Reader
	offset int64
	runs   []run
	// selector and left are what remains of the current run.
	selector []byte
	left     int64
}

func (r *runReader) Read(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var read int
		switch {
		case len(r.selector) > 0:
			read = copy(p[n:], r.selector)
			r.selector = r.selector[read:]
		case r.left > 0:
			read, err = r.in.Read(p[n:][:min(int64(len(p)-n), r.left)])
			r.left -= int64(read)
		case len(r.runs) == 0:
			return n, io.EOF
		default:
			next := r.runs[0]
			_, err = io.CopyN(io.Discard, r.in, next.from-r.offset)
			r.runs, r.selector, r.left, r.offset = r.runs[1:], next.selector(), next.to-next.from, next.to
		}
		n += read
	}
	if err == io.EOF {
		err = rdberr.New(format.ErrTruncated, "the base has become shorter while it was being read")
	}
	return n, err
}
