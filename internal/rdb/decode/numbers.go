package decode

import (
	"encoding/binary"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

func (d *fieldDecoder) length(label string) uint64 {
	if d.pos < len(d.buf) && d.buf[d.pos] < d.short {
		d.pos++
		return uint64(d.buf[d.pos-1])
	}
	n, size := d.untracedLength(label)
	if d.options.Trace != nil {
		d.traceNumber(size, label, n)
	}
	return n
}

func (d *fieldDecoder) untracedLength(label string) (n uint64, size int) {
	if !d.need(1, label) {
		return 0, 0
	}
	first := d.buf[d.pos]
	size = wire.LengthSize(first)
	if size == 0 {
		d.corrupt(0, "0x%02x cannot start the length of the %s", first, label)
		return 0, 0
	}
	if first >= wire.StringInt8 {
		d.oddLength(first, label)
	}
	if !d.need(size, label) {
		return 0, 0
	}
	n = wire.Length(d.buf[d.pos : d.pos+size])
	if first == wire.Length64 && d.tee.narrow {
		d.flushTee()
		d.tee.write(wire.AppendLength(nil, n))
		d.tee.from += size
	}
	d.pos += size
	return n, size
}

func (d *fieldDecoder) oddLength(first byte, label string) {
	d.note(format.NoteOddLength, d.offset(), "no server writes 0x%02x as the length of the %s, but they read it as %d", first, label, wire.Length([]byte{first}))
}

// lengths passes over a length for each label.
func (d *fieldDecoder) lengths(labels ...string) {
	for _, label := range labels {
		d.length(label)
	}
}

// repeat reads a count and calls each that often.
func (d *fieldDecoder) repeat(label string, each func()) { d.times(d.length(label), each) }

func (d *fieldDecoder) times(n uint64, each func()) {
	for ; n > 0 && d.err == nil; n-- {
		each()
	}
}

// unsigned reads a little-endian number of 1, 4 or 8 bytes.
func (d *fieldDecoder) unsigned(size int, label string) (n uint64) {
	switch field := d.take(size, label); len(field) {
	case 1:
		n = uint64(field[0])
	case 4:
		n = uint64(binary.LittleEndian.Uint32(field))
	case 8:
		n = binary.LittleEndian.Uint64(field)
	}
	if d.options.Trace != nil {
		d.traceNumber(size, label, n)
	}
	return n
}

func (d *fieldDecoder) word(label string) uint64 {
	if field := d.take(8, label); field != nil {
		return binary.LittleEndian.Uint64(field)
	}
	return 0
}

// time reads Unix milliseconds.
func (d *fieldDecoder) time(label string) int64 {
	ms := int64(d.word(label))
	if d.options.Trace != nil {
		d.traceTime(label, ms)
	}
	return ms
}

func (d *fieldDecoder) float(label string) float64 {
	f := math.Float64frombits(d.word(label))
	if d.options.Trace != nil {
		d.traceFloat(8, label, f)
	}
	return f
}

// rawID reads a stream id of 16 bytes.
func (d *fieldDecoder) rawID(label string) (id format.StreamID) {
	if field := d.take(wire.StreamIDSize, label); field != nil {
		id = wire.StreamID(field)
	}
	if d.options.Trace != nil {
		d.traceNamed(wire.StreamIDSize, label, id.String())
	}
	return id
}

// lengthsID reads a stream id of two lengths.
func (d *fieldDecoder) lengthsID(msLabel, seqLabel string) format.StreamID {
	return format.StreamID{MS: d.length(msLabel), Seq: d.length(seqLabel)}
}

// skipBytes passes over bytes that have no length of their own.
func (d *fieldDecoder) skipBytes(n uint64, label string) {
	if d.options.Trace != nil && n > 0 && d.need(1, label) {
		d.traceAhead(n, label)
	}
	d.discard(n, label)
}

// smallLength reads a length that must fit an int32, such as a database number.
func (d *fieldDecoder) smallLength(label string) int {
	start := d.offset()
	n := d.length(label)
	if n > math.MaxInt32 {
		d.fail(format.ErrCorrupt, start, "the %s is %d, more than any server allows", label, n)
		return 0
	}
	return int(n)
}
