package decode

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/lzf"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

const (
	// maxHeld keeps sums of a size and some slack within an int.
	maxHeld = math.MaxInt - 1<<16
	// unprovenSize is the most that is allocated for an LZF string before its
	// tokens have been seen to add up.
	unprovenSize = 1 << 20
)

// A stringHead is what precedes a string's bytes.
type stringHead struct {
	// size is the string's own; stored is what it takes in the file.
	size, stored int
	number       int64
	form         stringForm
}

type stringForm uint8

const (
	formFailed stringForm = iota
	formPlain
	formInt
	formLZF
)

// A sizeLimit names the limit that applies to a string.
type sizeLimit bool

const (
	maxString sizeLimit = false
	maxBlob   sizeLimit = true
)

// quickHeadSize is the size of the longest head that quickHead reads.
const quickHeadSize = 5

// quickHead reads the head of an integer, or of a string whose lengths are below
// 16384. It returns the head's width, or 0 for any other.
func quickHead(b *[quickHeadSize]byte) (head stringHead, width int) {
	switch first := b[0]; {
	case first < wire.Length32:
		size, width := quickLength(first, b[1])
		return stringHead{size: size, stored: size, form: formPlain}, width
	case first == wire.StringLZF && b[1] < wire.Length32:
		stored, storedWidth := quickLength(b[1], b[2])
		at := 2 + storedWidth>>1&1
		if b[at] < wire.Length32 {
			size, sizeWidth := quickLength(b[at], b[at+1])
			return stringHead{size: size, stored: stored, form: formLZF}, at + sizeWidth
		}
	case first >= wire.StringInt8 && first <= wire.StringInt32:
		width = 1 << (first - wire.StringInt8)
		unused := 32 - 8*width
		number := int32(binary.LittleEndian.Uint32(b[1:])) << unused >> unused
		return stringHead{number: int64(number), form: formInt}, 1 + width
	}
	return stringHead{}, 0
}

// quickLength reads a length of one or two bytes.
func quickLength(first, second byte) (n, width int) {
	if first < wire.Length14 {
		return int(first), 1
	}
	return int(first&^wire.Length14)<<8 | int(second), 2
}

func (d *fieldDecoder) stringHead(label string, limit sizeLimit) stringHead {
	if d.unread() >= quickHeadSize && d.quickSize > 0 {
		head, width := quickHead((*[quickHeadSize]byte)(d.buf[d.pos:]))
		mostExpanded := head.stored * int(min(d.options.Limits.MaxExpansion, 1<<14))
		if width > 0 && max(head.size, head.stored) <= d.quickSize && head.size <= mostExpanded {
			d.pos += width
			return head
		}
	}
	return d.anyStringHead(label, limit)
}

func (d *fieldDecoder) anyStringHead(label string, limit sizeLimit) stringHead {
	if !d.need(1, label) {
		return stringHead{}
	}
	start := d.offset()
	var size, stored uint64
	form := formPlain
	switch first := d.buf[d.pos]; first {
	case wire.StringInt8, wire.StringInt16, wire.StringInt32:
		return d.intString(1<<(first-wire.StringInt8), label)
	case wire.StringLZF:
		d.pos++
		if d.options.Trace != nil {
			d.traceNamed(1, label+" encoding", "LZF")
		}
		form, stored, size = formLZF, d.stringLength(label, " compressed length"), d.stringLength(label, " length")
	default:
		if first > wire.StringLZF {
			d.corrupt(0, "the %s has the unknown string encoding 0x%02x", label, first)
		}
		size = d.stringLength(label, " length")
		stored = size
	}
	most, name := d.options.Limits.MaxString, "MaxString"
	if limit == maxBlob {
		most, name = d.options.Limits.MaxBlob, "MaxBlob"
	}
	switch claimed := max(size, stored); {
	case d.err != nil:
	case claimed > uint64(min(most, maxHeld)):
		d.fail(format.ErrLimit, start, "the %s claims %d bytes, and the limit %s is %d", label, claimed, name, min(most, maxHeld))
	case form == formLZF && size/max(stored, 1) > uint64(d.options.Limits.MaxExpansion):
		d.fail(format.ErrLimit, start, "the %s claims to expand from %d to %d bytes, and the limit MaxExpansion is %d times",
			label, stored, size, d.options.Limits.MaxExpansion)
	default:
		return stringHead{size: int(size), stored: int(stored), form: form}
	}
	return stringHead{}
}

func (d *fieldDecoder) stringLength(label, suffix string) uint64 {
	n, size := d.untracedLength(label)
	if d.options.Trace != nil {
		d.traceNumber(size, label+suffix, n)
	}
	return n
}

func (d *fieldDecoder) intString(width int, label string) stringHead {
	var number int64
	switch field := d.take(1+width, label); len(field) {
	case 0:
		return stringHead{}
	case 2:
		number = int64(int8(field[1]))
	case 3:
		number = int64(int16(binary.LittleEndian.Uint16(field[1:])))
	default:
		number = int64(int32(binary.LittleEndian.Uint32(field[1:])))
	}
	if d.options.Trace != nil {
		d.traceValue(1+width, label, format.Int(number))
	}
	return stringHead{number: number, form: formInt}
}

// stringBody returns the string, in the window or, if compressed, in scratch.
func (d *fieldDecoder) stringBody(head stringHead, label string, scratch *[]byte) format.Value {
	return clipped(d.roomyBody(head, label, scratch))
}

// clipped keeps whoever appends to a string from overwriting what follows it.
func clipped(v format.Value) format.Value {
	if v.IsInt() {
		return v
	}
	return format.Bytes(slices.Clip(v.Bytes()))
}

func (d *fieldDecoder) roomyBody(head stringHead, label string, scratch *[]byte) format.Value {
	if head.form == formInt {
		return format.Int(head.number)
	}
	text := d.take(head.stored, label)
	if head.form == formLZF && d.err == nil {
		valid := head.size <= unprovenSize || lzf.Valid(text, head.size)
		if valid {
			*scratch, valid = lzf.Decompress(*scratch, text, head.size)
		}
		text = *scratch
		if !valid {
			d.badLZF(head, label)
		}
	}
	if d.err != nil {
		return format.Value{}
	}
	v := format.Bytes(text)
	if d.options.Trace != nil {
		d.traceValue(head.stored, label, v)
	}
	return v
}

func (d *fieldDecoder) badLZF(head stringHead, label string) {
	d.corrupt(head.stored, "the LZF data of the %s does not decompress to its %d bytes", label, head.size)
}

// str reads a string that lasts until the next read.
func (d *fieldDecoder) str(label string, scratch *[]byte) format.Value {
	if buf, pos := d.buf, d.pos; pos < len(buf) && buf[pos] < d.short {
		if end := pos + 1 + int(buf[pos]); end <= len(buf) {
			d.pos = end
			return format.Bytes(buf[pos+1 : end : end])
		}
	}
	return d.stringBody(d.stringHead(label, maxString), label, scratch)
}

// held reads a string that lasts until scratch is used again.
func (d *fieldDecoder) held(label string, scratch *[]byte) format.Value {
	v := d.str(label, scratch)
	if d.in == nil || v.IsInt() {
		return v
	}
	*scratch = v.AppendTo((*scratch)[:0])
	return format.Bytes(*scratch)
}

// heldText is like held, but gives text for integers too.
func (d *fieldDecoder) heldText(label string, scratch *[]byte) []byte {
	v := d.str(label, scratch)
	if d.in == nil && !v.IsInt() {
		return v.Bytes()
	}
	*scratch = v.AppendTo((*scratch)[:0])
	return *scratch
}

// skipString passes over a string.
func (d *fieldDecoder) skipString(label string) {
	if buf, pos := d.buf, d.pos; pos < len(buf) && buf[pos] < d.short {
		if end := pos + 1 + int(buf[pos]); end <= len(buf) {
			d.pos = end
			return
		}
	}
	d.skipBody(d.stringHead(label, maxString), label)
}

func (d *fieldDecoder) skipBody(head stringHead, label string) {
	switch {
	case d.options.Trace != nil:
		d.stringBody(head, label, &d.scratch.value)
	case head.form == formLZF && d.mode != framing:
		if text := d.take(head.stored, label); d.err == nil && !lzf.Valid(text, head.size) {
			d.badLZF(head, label)
		}
	default:
		d.discard(uint64(head.stored), label)
	}
}
