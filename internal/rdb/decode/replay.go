package decode

import (
	"cmp"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A Replay holds a value so that it can be read after its size is known, or
// more than once. Its zero value is ready to use.
type Replay struct {
	raw      spool.Spool
	decoder  *Decoder
	key      format.Record
	encoding format.Encoding
	headSize int64
}

// Hold takes the value that d is at, in place of the one held before.
func (r *Replay) Hold(d *Decoder) error {
	r.start(d)
	return d.Raw(&r.raw, false)
}

// Read is like Hold, and lets read take the value in the same pass, from the
// Decoder that it is given. The Replay holds all of the value even if read stops
// early or fails. A fault in the data comes before read's own error.
func (r *Replay) Read(d *Decoder, read func(*Decoder) error) error {
	if !d.Untouched() || d.value.layout.opaque { // whose pieces are a raw copy themselves
		if err := r.Hold(d); err != nil {
			return err
		}
		return read(r.Rewind())
	}
	r.start(d)
	d.startTee(&r.raw, false)
	err := read(d)
	_ = d.Skip() // its error is in d.err
	d.endTee()
	return cmp.Or(d.err, err)
}

func (r *Replay) start(d *Decoder) {
	if r.decoder == nil {
		r.decoder = NewBare(d.version, Options{Limits: d.options.Limits})
	}
	r.decoder.context = d.context
	r.key, r.encoding, r.headSize = format.Record{DB: d.db, Key: d.place.key, Offset: d.place.keyOffset}, d.value.encoding, d.Size()
	r.raw.Reset()
}

// Rewind returns a Decoder at the start of the value.
func (r *Replay) Rewind() *Decoder {
	if r.raw.Len() == int64(len(r.raw.Tail)) {
		r.decoder.ResetBytes(r.raw.Tail, 0, r.key.DB)
		r.decoder.startValue(r.encoding, &r.key)
	} else {
		r.decoder.ResetValue(r.raw.Reader(), r.encoding, &r.key)
	}
	r.decoder.record.start = -r.headSize
	return r.decoder
}

// RewindToState returns a Decoder behind the nodes of the stream that is held,
// which have been validated once already.
func (r *Replay) RewindToState() *Decoder {
	d := r.Rewind()
	d.mode = framing
	for left := d.peekLength(0); left > 0 && d.err == nil; left-- {
		d.advance()
	}
	d.mode = skipping
	return d
}

// Size returns the size of the value that is held.
func (r *Replay) Size() int64 { return r.raw.Len() }

// Release drops the value.
func (r *Replay) Release() { r.raw.Reset() }
