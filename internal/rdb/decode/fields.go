package decode

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/listpack"
)

// A fieldDecoder reads lengths, numbers and strings from its window.
//
// Once err is set it never changes and the window stays empty, until restart. A
// string that it returns lies in the window or in one of the scratch buffers. It
// lasts until the next read or, if it is held, until that buffer is used again.
type fieldDecoder struct {
	window
	context
	place   place
	options Options
	err     error
	mode    mode
	// short bounds the one-byte lengths that take the fast paths, and quickSize
	// the strings with other short heads. Where they are 0, all takes the slow
	// paths, which apply the limits and trace.
	short     byte
	quickSize int
	scratch   struct{ key, field, value, blob, metadata []byte }
}

// A mode says how closely strings are looked at.
type mode uint8

const (
	// skipping validates all and keeps nothing.
	skipping mode = iota
	reading
	// framing only finds where a value ends.
	framing
)

// context is what earlier bytes of a file say about later ones. A fork starts
// each run with a copy, and shares what the pointers lead to. Of that, codes is
// constant, census and origin have their own locks, and templates changes only
// while no fork is at work.
type context struct {
	version   format.Version
	codes     *codeTable
	variant   listpack.Variant
	db        int
	templates *templates
	census    *sharedCensus
	// origin knows whether the file was altered on its way here. It may be nil.
	origin *container.Stream
}

// A place is what errors and notes say of where they arose.
type place struct {
	// key, if hasKey is set, names the key whose value is being read, and
	// keyOffset is where its record starts. Callers may change the record, so
	// these are kept apart from it.
	key       []byte
	hasKey    bool
	keyOffset int64
	// nestedAt is where the nested data starts in the file.
	nesting  nesting
	nestedAt int64
	// shard names the file of a set, except for the first.
	shard string
}

// nesting says whose bytes are in the window: the file's, or Dragonfly's records
// within one of its records.
type nesting uint8

const (
	notNested nesting = iota
	inCompressedRun
	inChunkedKey
)

func (p *place) nested() bool { return p.nesting != notNested }

func (d *fieldDecoder) configure(options Options) {
	const longestQuick = 1<<14 - 1
	options.Limits = options.Limits.WithDefaults()
	d.options, d.short = options, wire.Length14
	d.quickSize = int(min(options.Limits.MaxString, options.Limits.MaxBlob, longestQuick))
	if options.Trace != nil || options.Limits.MaxString < wire.Length14 {
		d.short, d.quickSize = 0, 0
	}
}

func (d *fieldDecoder) setVersion(version format.Version) {
	d.context = context{version: version, codes: codesFor(version), census: d.census, origin: d.origin}
	if version.Has(format.FeatureShortBackLengths) {
		d.variant = listpack.ShortBackLengths
	}
}

func (d *fieldDecoder) offset() int64 { return d.offsetBack(0) }

func (d *fieldDecoder) offsetBack(n int) int64 {
	if d.place.nested() {
		return d.place.nestedAt
	}
	return d.position() - int64(n)
}

// need makes n bytes available or fails, naming the field.
func (d *fieldDecoder) need(n int, label string) bool {
	return len(d.buf)-d.pos >= n || d.await(n, label)
}

func (d *fieldDecoder) await(n int, label string) bool {
	if d.fill(n) {
		return true
	}
	d.ranOut(label)
	return false
}

// fill tries to make n bytes available. That moves what is in the window.
func (d *fieldDecoder) fill(n int) bool {
	if d.inErr == nil && d.err == nil {
		d.refill(n)
		d.stopIfTeeFailed()
	}
	return d.unread() >= n
}

// take returns the next n bytes, or nil after a failure. They last until the
// window moves. Their capacity reaches further, for wide copies to read.
func (d *fieldDecoder) take(n int, label string) []byte {
	if !d.need(n, label) {
		return nil
	}
	d.pos += n
	return d.buf[d.pos-n : d.pos]
}

// discard passes over n bytes without holding them.
func (d *fieldDecoder) discard(n uint64, label string) {
	for n > uint64(d.unread()) {
		n -= uint64(d.unread())
		d.pos = len(d.buf)
		if !d.need(1, label) {
			return
		}
	}
	d.pos += int(n)
}

func (d *fieldDecoder) startTee(w io.Writer, narrow bool) {
	d.tee = tee{to: w, from: d.pos, narrow: narrow}
}

func (d *fieldDecoder) endTee() {
	d.flushTee()
	d.stopIfTeeFailed()
	d.tee = tee{}
}

func (d *fieldDecoder) stopIfTeeFailed() {
	if d.tee.err != nil {
		d.stop(d.tee.err)
	}
}

// capture returns, in scratch, the bytes that read takes.
func (d *fieldDecoder) capture(scratch *[]byte, read func()) []byte {
	taken := bytes.NewBuffer((*scratch)[:0])
	d.startTee(taken, false)
	read()
	d.endTee()
	*scratch = taken.Bytes()
	return *scratch
}

// stop ends decoding with err, unless it has already ended.
func (d *fieldDecoder) stop(err error) {
	if d.err == nil {
		d.err = err
		d.clear()
	}
}

func (d *fieldDecoder) fail(class error, offset int64, reason string, args ...any) {
	if d.err != nil {
		return
	}
	err := rdberr.At(class, offset, reason, args...)
	if d.place.hasKey {
		err = rdberr.WithKey(err, d.db, d.place.key)
	}
	if d.place.nested() {
		err.Reason += ", inside the compressed or chunked data that starts here"
	}
	if d.place.shard != "" {
		err.Reason += fmt.Sprintf(" (in %s)", d.place.shard)
	}
	d.origin.Explain(err)
	d.stop(err)
}

// corrupt reports a fault in the field of the given size that was just read.
func (d *fieldDecoder) corrupt(size int, reason string, args ...any) {
	d.fail(format.ErrCorrupt, d.offsetBack(size), reason, args...)
}

// ranOut reports why the input did not yield the named field.
func (d *fieldDecoder) ranOut(label string) {
	end := d.offsetBack(-d.unread())
	switch inner := rdberr.As(d.inErr); {
	case inner != nil:
		d.fail(inner.Class, end, "%s", inner.Reason)
	case errors.Is(d.inErr, io.EOF) && d.place.nested():
		d.fail(format.ErrCorrupt, end, "the %s is incomplete", label)
	case errors.Is(d.inErr, io.EOF):
		d.fail(format.ErrTruncated, end, "the input ends before the %s is complete", label)
	default:
		d.stop(d.inErr)
	}
}

func (d *fieldDecoder) note(kind format.NoteKind, offset int64, text string, args ...any) {
	if d.options.OnNote == nil || d.err != nil {
		return
	}
	note := format.Note{Kind: kind, Text: fmt.Sprintf(text, args...), Offset: offset}
	if d.place.hasKey {
		note.DB, note.Key, note.HasKey = d.db, append([]byte{}, d.place.key...), true
	}
	d.options.OnNote(note)
}
