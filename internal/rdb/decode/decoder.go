package decode

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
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
	// Trace receives each field as it is read.
	Trace func(Field)
	// Progress hears of the bytes read from the input, outside any wrapper.
	Progress container.Progress
	// OnClose is called once, when the Decoder that New or Open made is closed.
	OnClose func()
}

// A Decoder reads records one at a time. It is not safe for concurrent use.
//
// Its own methods are the only exported ones: package reader defines a type on
// it, which would inherit those of the layers that it embeds.
type Decoder struct {
	valueDecoder
	input     inputKind
	record    recordState
	file      file
	dragonfly dragonfly
	// lent is the copy of an element that LendElement gives out.
	lent format.Element
	// owned is the buffer that Cut last gave to this fork.
	owned []byte
}

// An inputKind says what surrounds the records. It never changes.
type inputKind uint8

const (
	// wholeFile has a header and a trailer, and may be a set of files.
	wholeFile inputKind = iota
	bareRecords
	// trialRecords are bare and may be garbage, which must not define templates.
	trialRecords
	// dumpPayload is one key with no name, or function libraries.
	dumpPayload
)

// recordState is the record being read. The Decoder is always in one of three
// stages: between records; prefixed, from the first opcode that describes a key
// until that key; or at a value, where value.phase is not noValue. Other records
// may come while it is prefixed, so they have a Record of their own.
type recordState struct {
	key, other format.Record
	extent     format.Extent
	prefixed   bool
	// start is the window's position at the start of the key's record.
	start int64
	// counted has a bit for each opcode that the census has heard of.
	counted uint64
}

// restart readies the Decoder for other input, keeping its buffers.
func (d *Decoder) restart(w window) {
	d.window, d.err, d.record.prefixed = w, nil, false
	d.leaveKey()
}

func (d *Decoder) leaveKey() { d.value.phase, d.place.hasKey = noValue, false }

// Offset returns the offset of the next byte. Within Dragonfly's compressed or
// chunked data it is where that data starts.
func (d *Decoder) Offset() int64 { return d.offset() }

// SetReporting replaces Options.Reporting, and returns what it was.
func (d *Decoder) SetReporting(reporting bool) (was bool) {
	was, d.options.Reporting = d.options.Reporting, reporting
	return was
}

// Version returns the version of the input.
func (d *Decoder) Version() format.Version { return d.version }

// Limits returns the limits in force.
func (d *Decoder) Limits() format.Limits { return d.options.Limits }

// DB returns the selected database.
func (d *Decoder) DB() int { return d.db }

// AwaitsKey reports whether the record just read stands between a key and the
// opcodes that describe it.
func (d *Decoder) AwaitsKey() bool { return d.record.prefixed }

// Next returns the next record, skipping what is left of the current value.
// The record is lent until the next call of Next.
func (d *Decoder) Next() (*format.Record, error) {
	if d.value.phase != noValue {
		if d.value.phase != finished {
			_ = d.Skip() // its error is in d.err
		}
		d.leaveKey()
		if d.input == dumpPayload {
			d.endPayload()
		}
	}
	for d.err == nil {
		if d.pos >= len(d.buf) && !d.reachRecord() {
			continue
		}
		if !d.record.prefixed {
			d.record.start = d.position()
			d.record.key = format.Record{Offset: d.offset()}
		}
		code := &d.codes[d.buf[d.pos]]
		if code.layout != nil {
			d.startKey(code)
			if d.err == nil {
				return &d.record.key, nil
			}
		} else if d.readOpcode(code.opcode) && d.err == nil {
			return &d.record.other, nil
		}
	}
	return nil, d.err
}

// reachRecord refills an empty window at the start of a record.
func (d *Decoder) reachRecord() bool {
	switch {
	case d.fill(1):
		return true
	case d.place.nested() && d.inErr == io.EOF:
		d.leaveNested()
	case d.input != wholeFile && d.inErr == io.EOF && !d.record.prefixed:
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
	if d.input != dumpPayload {
		d.place.key = d.heldText(LabelKey, &d.scratch.key)
		d.place.hasKey = d.err == nil
	}
	key := &d.record.key
	key.Type, key.Encoding, key.DB, key.Key = code.typ, code.encoding, d.db, d.place.key
	d.record.prefixed, d.place.keyOffset = false, key.Offset
	d.value.begin(code.encoding, code.layout)
	if code.special {
		d.lookAtValue(code)
	}
}

// lookAtValue fills in what the value's first bytes tell, without taking them.
func (d *Decoder) lookAtValue(code *meaning) {
	if code.layout.counted {
		d.record.key.Len = d.peekLength(code.layout.countOffset)
	}
	if code.typ == format.TypeModule {
		d.record.key.Module = format.ModuleID(d.peekLength(0))
	}
	if code.newer {
		d.note(format.NoteNewerType, d.record.key.Offset, "%s has no %s encoding; only newer servers load this key", d.version, code.encoding)
	}
}
