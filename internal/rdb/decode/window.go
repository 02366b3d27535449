package decode

import (
	"io"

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
type window struct {
	buf []byte
	pos int
	// base is the position of buf[0] in the input.
	base int64
	// in is nil if buf is all there is. Nothing in buf moves then.
	in    io.Reader
	inErr error

	// crc covers the input up to buf[summed].
	crc    uint64
	summed int

	// tee, if set, is owed the bytes from buf[teeFrom] on.
	tee     io.Writer
	teeFrom int
	// narrow has tee receive 64-bit lengths in their narrowest form.
	narrow bool
}

func memoryWindow(data []byte, base int64) window {
	return window{buf: data, base: base, inErr: io.EOF}
}

func (w *window) position() int64 { return w.base + int64(w.pos) }

// Offset returns the offset of the next byte. Within Dragonfly's compressed or
// chunked data it is where that data starts.
func (d *Decoder) Offset() int64 { return d.offsetBack(0) }

func (d *Decoder) offsetBack(n int) int64 {
	if d.dragonfly.nested {
		return d.dragonfly.offset
	}
	return d.position() - int64(n)
}

// need makes n bytes available or fails, naming the field.
func (d *Decoder) need(n int, label string) bool {
	if len(d.buf)-d.pos >= n || d.fill(n) {
		return true
	}
	d.ranOut(label)
	return false
}

// fill tries to make n bytes available. That moves what is in the window.
func (d *Decoder) fill(n int) bool {
	const maxEmptyReads = 100
	if d.inErr != nil || d.err != nil {
		return len(d.buf)-d.pos >= n
	}
	d.slide(d.nextBuffer(n))
	for empty := 0; len(d.buf) < n && d.inErr == nil && d.err == nil; {
		if len(d.buf) == cap(d.buf) {
			// A length is only a claim, so growth follows the bytes that came.
			d.slide(make([]byte, 0, len(d.buf)+min(n-len(d.buf), len(d.buf)*min(3, n/len(d.buf)))))
		}
		var read int
		read, d.inErr = d.in.Read(d.buf[len(d.buf):cap(d.buf)])
		d.buf = d.buf[:len(d.buf)+read]
		empty++
		if read > 0 {
			empty = 0
		} else if empty == maxEmptyReads && d.inErr == nil {
			d.inErr = io.ErrNoProgress
		}
	}
	return len(d.buf) >= n
}

// nextBuffer returns the buffer in which to wait for n bytes.
func (d *Decoder) nextBuffer(n int) []byte {
	switch size := cap(d.buf); {
	case size < fullWindow && len(d.buf) == size:
		return make([]byte, 0, min(max(2*size, firstWindow), fullWindow))
	case size > 4*fullWindow && max(n, len(d.buf)-d.pos) <= fullWindow:
		return make([]byte, 0, fullWindow)
	}
	return d.buf
}

// slide drops the bytes that were read and moves the rest to the start of buf.
func (d *Decoder) slide(buf []byte) {
	d.flushTee()
	d.sum()
	d.base += int64(d.pos)
	d.buf = append(buf[:0], d.buf[d.pos:]...)
	d.pos, d.summed, d.teeFrom = 0, 0, 0
}

func (w *window) sum() {
	w.crc = crc64.Update(w.crc, w.buf[w.summed:w.pos])
	w.summed = w.pos
}

func (d *Decoder) flushTee() {
	if d.tee != nil && d.teeFrom < d.pos {
		d.writeTee(d.buf[d.teeFrom:d.pos])
	}
	d.teeFrom = d.pos
}

func (d *Decoder) writeTee(p []byte) {
	if _, err := d.tee.Write(p); err == io.EOF { // which would pass for the snapshot's end
		d.stop(io.ErrShortWrite)
	} else if err != nil {
		d.stop(err)
	}
}

// take returns the next n bytes, or nil after a failure. They last until the
// window moves. Their capacity reaches further, for wide copies to read.
func (d *Decoder) take(n int, label string) []byte {
	if !d.need(n, label) {
		return nil
	}
	d.pos += n
	return d.buf[d.pos-n : d.pos]
}

// discard passes over n bytes without holding them.
func (d *Decoder) discard(n uint64, label string) {
	for n > uint64(len(d.buf)-d.pos) {
		n -= uint64(len(d.buf) - d.pos)
		d.pos = len(d.buf)
		if !d.need(1, label) {
			return
		}
	}
	d.pos += int(n)
}
