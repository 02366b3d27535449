package decode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// MaxRun is the most bytes that Cut hands to a fork.
const MaxRun = fullWindow

// Fork returns a Decoder to which Cut can hand runs of records, with its own
// receiver of notes.
func (d *Decoder) Fork(onNote func(format.Note)) *Decoder {
	options := d.options
	options.OnNote, options.OnClose = onNote, nil
	return NewBare(d.version, options)
}

// Notify passes a note to the Decoder's receiver.
func (d *Decoder) Notify(note format.Note) {
	if d.options.OnNote != nil {
		d.options.OnNote(note)
	}
}

// CanCut reports whether the next record needs nothing of those before it but
// the context. An aux field may be about the key before it.
func (d *Decoder) CanCut() bool {
	return (d.value.phase == noValue || d.value.phase == finished) && !d.record.prefixed &&
		d.pos < len(d.buf) && d.codes[d.buf[d.pos]].opcode != format.OpAux && d.version.Dialect != format.Dragonfly
}

// Cut hands about runSize bytes of whole records to fork, which can read them on
// another goroutine while d goes on behind them. It returns false if the next
// record must be read by d itself: it is larger than MaxRun, changes the context
// or is damaged. The caller must have seen CanCut, and fork must be done with its
// last run.
//
// No record is copied; the two swap buffers instead. Every buffer has one owner,
// who alone may write to it:
//
//	before:  d owns A, with the run and a remainder; fork owns B, which it has read
//	after:   fork owns A and reads the run in it; d owns B, with the remainder
//
// Once the input has ended, d's window never moves again. Then d keeps A, and
// any number of forks read their runs in it without owning it.
func (d *Decoder) Cut(fork *Decoder, runSize int) bool {
	d.leaveKey()
	d.stride = runSize
	size, db := fork.frame(d.gather(runSize), d.context)
	for wanted := runSize; size == 0 && wanted < MaxRun; {
		wanted = min(2*wanted, MaxRun)
		size, db = fork.frame(d.gather(wanted), d.context)
	}
	if size == 0 {
		return false
	}
	fork.context = d.context
	fork.restart(memoryWindow(d.buf[d.pos:d.pos+size], d.position()))
	d.pos, d.db = d.pos+size, db
	if d.inErr != nil {
		return true
	}
	next := fork.owned
	if cap(next) != MaxRun {
		next = make([]byte, 0, MaxRun)
	}
	fork.owned = d.buf
	d.slide(next)
	return true
}

// gather returns the unread bytes, of which it tries to have at least size.
func (d *Decoder) gather(size int) []byte {
	if room := cap(d.buf); room < size && d.fill(room) && d.inErr == nil { // so not for a small input
		d.slide(make([]byte, 0, MaxRun))
	}
	if d.unread() < size {
		d.fill(size)
	}
	return d.buf[d.pos:min(d.pos+MaxRun, len(d.buf))]
}

// frame returns the size of the longest run of whole records in data that can
// be cut off, and the database selected after it.
func (d *Decoder) frame(data []byte, start context) (size, db int) {
	onNote := d.options.OnNote
	d.context, d.options.OnNote, d.mode = start, nil, framing
	d.census, d.origin = nil, nil // what is met here is met again, by whoever reads it
	d.restart(memoryWindow(data, 0))
	for d.err == nil {
		if d.CanCut() {
			d.pos += d.codes.skim(data[d.pos:])
			size, db = d.pos, d.db
		}
		if _, err := d.Next(); err == nil {
			_ = d.Skip() // its error is in d.err
		}
	}
	d.options.OnNote, d.mode = onNote, skipping
	return size, db
}

// skim is the fast way to frame the common records, which matters since only one
// worker frames at a time. It passes over keys whose layout has an outline, and
// returns the last place where it could cut. The layouts judge all it passes.
func (codes *codeTable) skim(data []byte) (cut int) {
	for pos := 0; pos < len(data); {
		code := &codes[data[pos]]
		if code.opcode == format.OpAux {
			return cut
		}
		cut = pos
		for code.outline.strings == 0 {
			switch code.opcode {
			case format.OpExpireMS:
				pos += 1 + 8
			case format.OpFrequency:
				pos += 1 + 1
			case format.OpIdle:
				_, pos = skimLength(data, pos+1)
			default:
				return cut
			}
			if pos >= len(data) {
				return cut
			}
			code = &codes[data[pos]]
		}
		pos = skimString(data, pos+1)
		if code.outline == oneString {
			pos = skimString(data, pos)
		} else {
			pos = code.outline.skim(data, pos)
		}
	}
	return cut
}

// An outline describes a value as a count of units, each of which is some
// lengths, some strings and some further bytes. The zero outline describes none.
type outline struct {
	counted                 bool
	lengths, strings, bytes uint8
}

var oneString = outline{strings: 1}

// The functions that skim return the place after what they pass. For what is
// incomplete, or in an unusual form, they return the end of the data or beyond.

func (o outline) skim(data []byte, pos int) int {
	units := uint64(1)
	if o.counted {
		units, pos = skimLength(data, pos)
	}
	for ; units > 0 && pos < len(data); units-- {
		for range o.lengths {
			_, pos = skimLength(data, pos)
		}
		for range o.strings {
			pos = skimString(data, pos)
		}
		pos += int(o.bytes)
	}
	return pos
}

func skimLength(data []byte, pos int) (n uint64, next int) {
	if pos >= len(data) || data[pos] > wire.Length32 {
		return 0, len(data)
	}
	next = pos + wire.LengthSize(data[pos])
	if next > len(data) {
		return 0, len(data)
	}
	return wire.Length(data[pos:next]), next
}

func skimString(data []byte, pos int) int {
	if pos < len(data) && data[pos] < wire.Length14 {
		return pos + 1 + int(data[pos])
	}
	return skimLongString(data, pos)
}

func skimLongString(data []byte, pos int) int {
	if len(data)-pos >= quickHeadSize {
		if head, width := quickHead((*[quickHeadSize]byte)(data[pos:])); width > 0 {
			return pos + width + head.stored
		}
	}
	compressed := pos < len(data) && data[pos] == wire.StringLZF
	if compressed {
		pos++
	}
	stored, pos := skimLength(data, pos)
	if compressed {
		_, pos = skimLength(data, pos)
	}
	return pos + int(min(stored, MaxRun))
}
