package encode

import (
	"cmp"
	"io"

	"github.com/rdbzl/rdbzl/internal/codec/crc64"
)

// output gathers bytes and sums them as they go out.
type output struct {
	w     io.Writer
	buf   []byte
	limit int
	crc   uint64
}

func newOutput(w io.Writer, bufferSize int) output {
	return output{w: w, limit: cmp.Or(bufferSize, 256<<10)}
}

func (e *Encoder) flush() {
	if e.fork != nil {
		e.flushFork()
	} else {
		e.send(e.buf)
	}
	e.buf = e.buf[:0]
}

func (e *Encoder) flushIfFull() {
	if len(e.buf) >= e.limit {
		e.flush()
	}
}

func (e *Encoder) send(p []byte) {
	if e.err != nil || len(p) == 0 {
		return
	}
	e.crc = crc64.Update(e.crc, p)
	n, err := e.w.Write(p)
	if err == nil && n < len(p) {
		err = io.ErrShortWrite
	}
	e.stop(err)
}

// A rawSink is the Encoder as a writer of encoded bytes.
type rawSink Encoder

func (s *rawSink) Write(p []byte) (int, error) {
	e := (*Encoder)(s)
	if len(p) <= e.limit-len(e.buf) {
		e.buf = append(e.buf, p...)
		return len(p), e.err
	}
	for rest := p; len(rest) > 0 && e.err == nil; {
		e.flushIfFull()
		n := min(len(rest), e.limit-len(e.buf))
		e.buf, rest = append(e.buf, rest[:n]...), rest[n:]
	}
	return len(p), e.err
}
