package decode

import (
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
	if r.decoder == nil {
		r.decoder = NewBare(d.version, Options{Limits: d.options.Limits})
	}
	r.decoder.context = d.context
	r.key, r.encoding, r.headSize = format.Record{DB: d.db, Key: d.keyName}, d.value.encoding, d.Size()
	r.raw.Reset()
	return d.Raw(&r.raw, false)
}

// Rewind returns a Decoder at the start of the value.
func (r *Replay) Rewind() *Decoder {
	r.decoder.ResetValue(r.raw.Reader(), r.encoding, &r.key)
	r.decoder.keyStart = -r.headSize
	return r.decoder
}

// RewindToState returns a Decoder behind the nodes of the stream that is held,
// which have been validated once already.
func (r *Replay) RewindToState() *Decoder {
	d := r.Rewind()
	d.value.mode = framing
	for left := d.peekLength(0); left > 0 && d.err == nil; left-- {
		d.advance()
	}
	d.value.mode = skipping
	return d
}

// Size returns the size of the value that is held.
func (r *Replay) Size() int64 { return r.raw.Len() }

// Release drops the value.
func (r *Replay) Release() { r.raw.Reset() }
