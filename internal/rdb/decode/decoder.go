// Package decode is the one decoder of RDB records. Package reader is its
// public face; checking, inspecting, salvaging and parallel scans use the
// further entry points here.
//
// The first failure is kept in Decoder.err and empties the input window. After
// that every primitive returns zero, so layouts read straight through and only
// loops need to look at the error.
package decode

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/listpack"
)

// Options adjust a Decoder.
type Options struct {
	Limits format.Limits
	// OnNote receives what is worth knowing but is no failure.
	OnNote func(format.Note)
	// CheckStreams also applies the rules that take memory in proportion to a
	// stream: no node twice, and consistent consumer groups.
	CheckStreams bool
	// Strictness above Lenient implies CheckStreams.
	Strictness Strictness
	// Reporting lets reading go on after a duplicate member or a pending entry
	// with two owners. Duplicate and Traits then tell of them.
	Reporting bool
	// Threads above 1 lets a compressed file be decompressed ahead on other
	// goroutines.
	Threads int
	// Suspicious refuses lengths in a form that servers read but never write.
	Suspicious bool
	// Trace receives each field as it is read.
	Trace func(Field)
	// Progress hears of the bytes read from the input, outside any wrapper.
	Progress container.Progress
	// OnClose is called once, when the Decoder that New or Open made is closed.
	OnClose func()
}

// A Decoder reads records one at a time. It is not safe for concurrent use.
type Decoder struct {
	window
	context
	options Options
	err     error
	// short bounds the one-byte lengths that take the fast paths. Lowering it
	// sends all through the slow paths, which apply limits and trace.
	short byte

	// key collects what the opcodes say of the next key; prefixed is set from
	// the first of them until that key. Other records may come in between.
	key, other format.Record
	extent     format.Extent
	prefixed   bool
	// keyName and keyStart are the decoder's own copies, since callers may
	// change the record.
	keyName  []byte
	keyStart int64
	named    bool

	value         value
	element, lent format.Element
	scratch       struct{ key, field, value, blob, metadata []byte }

	// countedOpcodes has a bit for each opcode that the census has heard of.
	countedOpcodes uint64

	file      file
	dragonfly dragonfly
	// bare is set where the input is only records, with no header or trailer.
	bare    bool
	payload bool
	// probe is set where the input may be garbage, which must not define templates.
	probe bool
	// spare is the buffer that a fork was last handed, for Cut to use again.
	spare []byte
}

// context is what earlier bytes of a file say about later ones.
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

func (d *Decoder) configure(options Options) {
	options.Limits = options.Limits.WithDefaults()
	d.options, d.short = options, wire.Length14
	if options.Trace != nil || options.Limits.MaxString < wire.Length14 {
		d.short = 0
	}
}

func (d *Decoder) setVersion(version format.Version) {
	d.context = context{version: version, codes: codesFor(version), census: d.census, origin: d.origin}
	if version.Has(format.FeatureShortBackLengths) {
		d.variant = listpack.ShortBackLengths
	}
}

// restart readies the Decoder for other input, keeping its buffers.
func (d *Decoder) restart(w window) {
	d.window, d.err = w, nil
	d.prefixed, d.named, d.value.phase = false, false, noValue
}

// Version returns the version of the input.
func (d *Decoder) Version() format.Version { return d.version }

// Limits returns the limits in force.
func (d *Decoder) Limits() format.Limits { return d.options.Limits }

// DB returns the selected database.
func (d *Decoder) DB() int { return d.db }

// AwaitsKey reports whether the record just read stands between a key and the
// opcodes that describe it.
func (d *Decoder) AwaitsKey() bool { return d.prefixed }

// Next returns the next record, skipping what is left of the current value.
// The record is lent until the next call of Next.
func (d *Decoder) Next() (*format.Record, error) {
	if d.value.phase != noValue {
		if d.value.phase != finished {
			_ = d.Skip() // its error is in d.err
		}
		d.value.phase, d.named = noValue, false
		if d.payload {
			d.endPayload()
		}
	}
	for d.err == nil {
		if d.pos >= len(d.buf) && !d.reachRecord() {
			continue
		}
		if !d.prefixed {
			d.keyStart = d.position()
			d.key = format.Record{Offset: d.Offset()}
		}
		code := &d.codes[d.buf[d.pos]]
		if code.layout != nil {
			d.startKey(code)
			if d.err == nil {
				return &d.key, nil
			}
		} else if d.readOpcode(code.opcode) && d.err == nil {
			return &d.other, nil
		}
	}
	return nil, d.err
}

// reachRecord refills an empty window at the start of a record.
func (d *Decoder) reachRecord() bool {
	switch {
	case d.fill(1):
		return true
	case d.dragonfly.nested && d.inErr == io.EOF:
		d.leaveNested()
	case d.bare && d.inErr == io.EOF && !d.prefixed:
		d.stop(io.EOF)
	default:
		d.ranOut("next record or end mark")
	}
	return false
}

func (d *Decoder) startKey(code *meaning) {
	d.pos++
	if d.options.Trace != nil {
		d.traceNamed(1, LabelType, code.encoding.String())
	}
	if !d.payload {
		d.keyName = d.heldText(LabelKey, &d.scratch.key)
		d.named = d.err == nil
	}
	key := &d.key
	key.Type, key.Encoding, key.DB, key.Key = code.typ, code.encoding, d.db, d.keyName
	d.prefixed = false
	d.value.begin(code.encoding, code.layout)
	if code.special {
		d.lookAtValue(code)
	}
}

// lookAtValue fills in what the value's first bytes tell, without taking them.
func (d *Decoder) lookAtValue(code *meaning) {
	if code.layout.counted {
		d.key.Len = d.peekLength(code.layout.countOffset)
	}
	if code.typ == format.TypeModule {
		d.key.Module = format.ModuleID(d.peekLength(0))
	}
	if code.newer {
		d.note(format.NoteNewerType, d.key.Offset, "%s has no %s encoding; only newer servers load this key", d.version, code.encoding)
	}
}

// stop ends decoding with err, unless it has already ended.
func (d *Decoder) stop(err error) {
	if d.err == nil {
		d.err = err
		d.base += int64(d.pos)
		d.buf, d.pos, d.summed, d.teeFrom = d.buf[:0], 0, 0, 0
	}
}

func (d *Decoder) fail(class error, offset int64, reason string, args ...any) {
	if d.err != nil {
		return
	}
	err := rdberr.At(class, offset, reason, args...)
	if d.named {
		err = rdberr.WithKey(err, d.db, d.keyName)
	}
	if d.dragonfly.nested {
		err.Reason += ", inside the compressed or chunked data that starts here"
	}
	if d.file.part > 0 {
		err.Reason += fmt.Sprintf(" (in %s)", d.file.parts[d.file.part])
	}
	d.origin.Explain(err)
	d.stop(err)
}

// corrupt reports a fault in the field of the given size that was just read.
func (d *Decoder) corrupt(size int, reason string, args ...any) {
	d.fail(format.ErrCorrupt, d.offsetBack(size), reason, args...)
}

// ranOut reports why the input did not yield the named field.
func (d *Decoder) ranOut(label string) {
	end := d.offsetBack(d.pos - len(d.buf))
	switch inner := rdberr.As(d.inErr); {
	case inner != nil:
		d.fail(inner.Class, end, "%s", inner.Reason)
	case errors.Is(d.inErr, io.EOF) && d.dragonfly.nested:
		d.fail(format.ErrCorrupt, end, "the %s is incomplete", label)
	case errors.Is(d.inErr, io.EOF):
		d.fail(format.ErrTruncated, end, "the input ends before the %s is complete", label)
	default:
		d.stop(d.inErr)
	}
}

func (d *Decoder) note(kind format.NoteKind, offset int64, text string, args ...any) {
	if d.options.OnNote == nil || d.err != nil {
		return
	}
	note := format.Note{Kind: kind, Text: fmt.Sprintf(text, args...), Offset: offset}
	if d.named {
		note.DB, note.Key, note.HasKey = d.db, append([]byte{}, d.keyName...), true
	}
	d.options.OnNote(note)
}

// smallLength reads a length that must fit an int32, such as a database number.
func (d *Decoder) smallLength(label string) int {
	start := d.Offset()
	n := d.length(label)
	if n > math.MaxInt32 {
		d.fail(format.ErrCorrupt, start, "the %s is %d, more than any server allows", label, n)
		return 0
	}
	return int(n)
}
