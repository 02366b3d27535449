package decode

import (
	"fmt"
	"strconv"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/listpack"
)

// The labels of the fields that start a record, and of the key's name.
const (
	LabelHeader = "header"
	LabelOpcode = "opcode"
	LabelType   = "type"
	LabelKey    = "key"
)

// A Field is one piece of the input as Options.Trace receives it. Its slices
// are lent for the call.
type Field struct {
	// Offset is the field's place in the file or, if Nested is set, in the
	// Dragonfly blob or chunked key that starts at Outer.
	Offset, Size int64
	Nested       bool
	Outer        int64
	// Bytes holds the field, or the start of a long one.
	Bytes   []byte
	Label   string
	Meaning string
	// Blob, if set, is the string last traced, not yet validated.
	Blob    *format.Blob
	Variant listpack.Variant
}

// SetTrace replaces Options.Trace.
func (d *Decoder) SetTrace(trace func(Field)) {
	options := d.options
	options.Trace = trace
	d.configure(options)
}

func (d *fieldDecoder) field(from, to int, label, meaning string) Field {
	return Field{
		Offset: d.base + int64(from), Size: int64(to - from), Nested: d.place.nested(), Outer: d.place.nestedAt,
		Bytes: d.buf[from:to], Label: label, Meaning: meaning,
	}
}

// traceNamed traces the size bytes that were just read.
func (d *fieldDecoder) traceNamed(size int, label, meaning string) {
	if d.err == nil {
		d.options.Trace(d.field(d.pos-size, d.pos, label, meaning))
	}
}

func (d *fieldDecoder) traceNumber(size int, label string, n uint64) {
	d.traceNamed(size, label, strconv.FormatUint(n, 10))
}

func (d *fieldDecoder) traceFloat(size int, label string, f float64) {
	d.traceNamed(size, label, string(score.Append(nil, f)))
}

func (d *fieldDecoder) traceTime(label string, ms int64) {
	d.traceNamed(8, label, fmt.Sprintf("%d (%s)", ms, time.UnixMilli(ms).UTC().Format(time.RFC3339)))
}

func (d *fieldDecoder) traceValue(size int, label string, v format.Value) {
	d.traceNamed(size, label, Describe(v))
}

func (d *fieldDecoder) traceModule(size int, id format.ModuleID) {
	d.traceNamed(size, "module id", fmt.Sprintf("%s, version %d", id.Name(), id.Version()))
}

func (d *fieldDecoder) traceChecksum(recorded, computed uint64) {
	meaning := fmt.Sprintf("%016x, but the bytes give %016x", recorded, computed)
	switch recorded {
	case 0:
		meaning = string(ChecksumNotRecorded)
	case computed:
		meaning = fmt.Sprintf("%016x, %s", recorded, ChecksumVerified)
	}
	d.traceNamed(8, "checksum", meaning)
}

// traceAhead traces n bytes that are about to be passed over.
func (d *fieldDecoder) traceAhead(n uint64, label string) {
	f := d.field(d.pos, d.pos+int(min(n, uint64(d.unread()))), label, fmt.Sprintf("%d bytes", n))
	f.Size = int64(min(n, 1<<62))
	d.options.Trace(f)
}

func (d *valueDecoder) traceBlob() {
	f := d.field(d.pos, d.pos, "", "")
	f.Blob, f.Variant = &d.value.blob.Blob, d.variant
	d.options.Trace(f)
}

// Describe shows a value on one line, quoted and shortened.
func Describe(v format.Value) string {
	const shown = 48
	switch text := v.Bytes(); {
	case v.IsInt():
		return string(text)
	case len(text) > shown:
		return fmt.Sprintf("%q... (%d bytes)", text[:shown], len(text))
	default:
		return strconv.Quote(string(text))
	}
}
