package decode

import (
	"io"
	"math"

	"github.com/rdbzl/rdbzl/internal/codec/crc64"
)

const (
	// firstWindow keeps small inputs cheap. The window doubles on each refill
	// until it has fullWindow bytes, and beyond that only for one large string.
	firstWindow = 16 << 10
	fullWindow  = 1 << 20
)

// A window is the part of the input that is in memory. Values are parsed
// straight out of it.
//
//	buf:  | read                    | unread         | free     |
//	      0   summed   tee.from    pos            len(buf)   cap(buf)
//
// Both summed and tee.from are at most pos. If in is set, the window owns buf,
// and slide moves its bytes, which ends the life of every slice of it. If in is
// nil, buf is borrowed and is all the input, and nothing in it ever moves. Nothing
// moves either once inErr is set.
type window struct {
	buf []byte
	pos int
	// base is the position of buf[0] in the input.
	base  int64
	in    io.Reader
	inErr error
	// stride, if set, is how far a refill reads where the buffer has room for more.
	stride int

	// crc covers the input up to buf[summed].
	crc    uint64
	summed int
	tee    tee
}

// A tee copies the bytes that are read. It is off while to is nil.
type tee struct {
	to io.Writer
	// from is where the bytes start that are still owed.
	from int
	// narrow has 64-bit lengths copied in their narrowest form.
	narrow bool
	err    error
}

func (t *tee) write(p []byte) {
	if t.err != nil {
		return
	}
	_, t.err = t.to.Write(p)
	if t.err == io.EOF { // which would pass for the snapshot's end
		t.err = io.ErrShortWrite
	}
}

func memoryWindow(data []byte, base int64) window {
	return window{buf: data, base: base, inErr: io.EOF}
}

func (w *window) position() int64 { return w.base + int64(w.pos) }

func (w *window) unread() int { return len(w.buf) - w.pos }

// refill reads until n bytes are unread, or the input or the tee has failed.
func (w *window) refill(n int) {
	const maxEmptyReads = 100
	w.slide(w.nextBuffer(n))
	for empty := 0; len(w.buf) < n && w.inErr == nil && w.tee.err == nil; {
		if len(w.buf) == cap(w.buf) {
			w.slide(make([]byte, 0, grown(len(w.buf), n)))
		}
		end := cap(w.buf)
		if w.stride > 0 {
			end = min(end, max(n, w.stride))
		}
		var read int
		read, w.inErr = w.in.Read(w.buf[len(w.buf):end])
		w.buf = w.buf[:len(w.buf)+read]
		empty++
		if read > 0 {
			empty = 0
		} else if empty == maxEmptyReads && w.inErr == nil {
			w.inErr = io.ErrNoProgress
		}
	}
}

// grown returns the size that follows a full buffer, on the way to n bytes. A length
// is only a claim, so growth follows the bytes that came. It is by an eighth at
// least, or looking ahead in small steps would copy the buffer at each.
func grown(size, n int) int {
	return size + min(max(min(n-size, size*min(3, n/size)), size/8), math.MaxInt-size)
}

// nextBuffer returns the buffer in which to wait for n bytes.
func (w *window) nextBuffer(n int) []byte {
	switch size := cap(w.buf); {
	case size < fullWindow && len(w.buf) == size:
		return make([]byte, 0, min(max(2*size, firstWindow), fullWindow))
	case size > 4*fullWindow && max(n, w.unread()) <= fullWindow:
		return make([]byte, 0, fullWindow)
	}
	return w.buf
}

// slide drops the bytes that were read and moves the rest to the start of buf,
// which the window owns from then on.
func (w *window) slide(buf []byte) {
	w.flushTee()
	w.sum()
	w.base += int64(w.pos)
	w.buf = append(buf[:0], w.buf[w.pos:]...)
	w.pos, w.summed, w.tee.from = 0, 0, 0
}

// clear leaves nothing to read, and keeps the position.
func (w *window) clear() {
	w.base += int64(w.pos)
	w.buf, w.pos, w.summed, w.tee.from = w.buf[:0], 0, 0, 0
}

func (w *window) sum() {
	w.crc = crc64.Update(w.crc, w.buf[w.summed:w.pos])
	w.summed = w.pos
}

func (w *window) flushTee() {
	if w.tee.to != nil && w.tee.from < w.pos {
		w.tee.write(w.buf[w.tee.from:w.pos])
	}
	w.tee.from = w.pos
}
