package decode

import (
	"github.com/rdbzl/rdbzl/format"
)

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
	return (d.value.phase == noValue || d.value.phase == finished) && !d.prefixed &&
		d.pos < len(d.buf) && d.buf[d.pos] != format.OpAux.Code() && d.version.Dialect != format.Dragonfly
}

// Cut hands the whole records of one window to fork, which can read them on
// another goroutine while d goes on behind them. It returns false if the next
// record must be read by d itself: it is too large, changes the context or is
// damaged. The caller must have seen CanCut.
func (d *Decoder) Cut(fork *Decoder) bool {
	d.value.phase, d.named = noValue, false
	if size := cap(d.buf); size < fullWindow && d.fill(size) && d.inErr == nil { // so not for a small input
		d.slide(make([]byte, 0, fullWindow))
	}
	d.fill(fullWindow)
	spare := fork.spare
	records := d.buf[d.pos:min(d.pos+fullWindow, len(d.buf))]
	size, db := fork.frame(records, d.context)
	if size == 0 {
		return false
	}
	fork.context = d.context
	fork.restart(memoryWindow(records[:size], d.position()))
	d.pos, d.db = d.pos+size, db
	if d.inErr == nil { // else the window never moves again, and both can use it
		if cap(spare) != fullWindow {
			spare = make([]byte, 0, fullWindow)
		}
		fork.spare = d.buf
		d.slide(spare)
	}
	return true
}

// frame returns the size of the longest run of whole records in data that can
// be cut off, and the database selected after it.
func (d *Decoder) frame(data []byte, start context) (size, db int) {
	onNote := d.options.OnNote
	d.context, d.options.OnNote, d.value.mode = start, nil, framing
	d.restart(memoryWindow(data, 0))
	for d.err == nil {
		if d.CanCut() {
			size, db = d.pos, d.db
		}
		if _, err := d.Next(); err == nil {
			_ = d.Skip() // its error is in d.err
		}
	}
	d.options.OnNote, d.value.mode = onNote, skipping
	return size, db
}
