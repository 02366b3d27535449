package migrate

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// Around returns a Worker that gives inner each record and its value as the
// Transform leaves them. It is for jobs that do not write through an Encoder.
func (e *Editor) Around(inner parallel.Worker) parallel.Worker {
	if e.idle() {
		return inner
	}
	return &editing{Worker: &rebuilding{Worker: inner, editor: e}, editor: e}
}

// A rebuilding worker makes a new value of one whose elements' expiries change.
type rebuilding struct {
	parallel.Worker
	editor  *Editor
	payload spool.Spool
	encoder *encode.Encoder
	decoder *decode.Decoder
}

// anyExpiry is the version whose hashes hold every time of expiry.
var anyExpiry = format.RDB(80)

func (w *rebuilding) Record(r *format.Record, d *decode.Decoder) (err error) {
	// No version holds the expiries of a set's members, so those can only go.
	if !w.editor.changesValue(r) || d.Empty() || r.Type == format.TypeSet && !w.editor.DropExpiry {
		return w.Worker.Record(r, d)
	}
	defer w.payload.Reset()
	if w.encoder == nil {
		w.decoder = decode.NewBare(anyExpiry, decode.Options{Limits: d.Limits()})
		w.encoder, err = encode.NewPayload(&w.payload, anyExpiry, encode.Options{NoCompression: true})
		if err != nil {
			return err
		}
	}
	w.encoder.ResetPayload(anyExpiry)
	bare := format.Record{Type: r.Type, Encoding: r.Encoding, DB: r.DB, Key: r.Key}
	if err := w.editor.write(w.encoder, &bare, d); err != nil {
		return err
	}
	if err := w.encoder.Close(); err != nil {
		return err
	}
	var code [1]byte
	if _, err := w.payload.ReadAt(code[:], 0); err != nil {
		return err
	}
	r.Encoding, _ = anyExpiry.Encoding(code[0])
	w.decoder.ResetValue(io.NewSectionReader(&w.payload, 1, w.payload.Len()-1-wire.PayloadFooterSize), r.Encoding, r)
	return w.Worker.Record(r, w.decoder)
}
