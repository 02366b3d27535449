// Package encode writes RDB records. Package writer is its public face.
//
// As in package decode, the first failure is kept and ends the work. The
// output then never gets its trailer, so no server loads it.
package encode

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/lzf"
	"github.com/rdbzl/rdbzl/internal/rdb/dbselect"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Options adjust an Encoder. See package writer for the first five.
type Options struct {
	Reencode      bool
	NoCompression bool
	NoChecksum    bool
	Unique        bool
	OnLoss        func(format.Loss) error

	// Target is the server that will load the output, and must be of the
	// Encoder's version. Without it, the output suits each server of that version.
	Target *servers.Target
	// KeepForks also writes KeyDB's own type and aux fields, for an output that
	// goes back to the server that wrote the input.
	KeepForks bool
	// Revisable holds each value back until its end, for Revise.
	Revisable bool
	// BufferSize is how much output is gathered for one write, if not 256 KiB.
	BufferSize int
}

// An Encoder writes one snapshot or DUMP payload.
type Encoder struct {
	output
	version format.Version
	options Options
	err     error
	payload bool
	// selected is the database that the output is in. A fork keeps its own.
	selected dbselect.State
	census   Census
	// nowMS tells the keys that have expired.
	nowMS int64

	key   format.Record
	owned struct{ key, metadata []byte }
	value value

	*names
	compressor *lzf.Compressor
	scratch    struct{ blob, compressed []byte }
	// raw validates what WriteRaw is given.
	raw  *decode.Decoder
	fork *fork
}

// names holds what may stand only once in an output.
type names struct {
	keys      dedup.Set
	libraries map[string]bool
	described map[string]bool
}

var errClosed = errors.New("the writer is closed")

// New returns an Encoder of a snapshot.
func New(w io.Writer, version format.Version, options Options) (*Encoder, error) {
	e, err := NewPayload(w, version, options)
	if err != nil {
		return nil, err
	}
	e.payload = false
	if version.Dialect == format.Valkey {
		e.buf = fmt.Appendf(e.buf, "VALKEY%03d", version.Number)
	} else {
		e.buf = fmt.Appendf(e.buf, "REDIS%04d", version.Number)
	}
	return e, nil
}

// NewPayload returns an Encoder of a DUMP payload.
func NewPayload(w io.Writer, version format.Version, options Options) (*Encoder, error) {
	if version.Writable() != version {
		return nil, rdberr.New(format.ErrUnsupported, "%s cannot be written; the nearest that can is %s", version, version.Writable())
	}
	options.KeepForks = options.KeepForks && version == format.RDB(9) // the only one that KeyDB writes
	e := &Encoder{version: version, options: options, payload: true, nowMS: time.Now().UnixMilli()}
	e.names = &names{libraries: map[string]bool{}, described: map[string]bool{}}
	e.output = newOutput(w, options.BufferSize)
	return e, nil
}

// Err returns the first failure, if there was one.
func (e *Encoder) Err() error { return e.err }

// ResetPayload starts another payload, in any version that can be written.
func (e *Encoder) ResetPayload(version format.Version) {
	e.version, e.err, e.census, e.crc, e.buf = version, nil, Census{}, 0, e.buf[:0]
	e.DropValue()
}

// Close ends the current value, and writes the trailer and all that is buffered.
func (e *Encoder) Close() error {
	if errors.Is(e.err, errClosed) {
		return nil
	}
	err := e.EndValue()
	if err == nil {
		e.writeTrailer()
		err = e.err
	}
	e.Abandon()
	return err
}

// Abandon releases the Encoder's temporary files and writes nothing more.
func (e *Encoder) Abandon() {
	e.stop(errClosed)
	e.DropValue()
}

func (e *Encoder) writeTrailer() {
	if e.payload {
		e.buf = binary.LittleEndian.AppendUint16(e.buf, uint16(e.version.Number))
	} else {
		e.buf = append(e.buf, format.OpEOF.Code())
	}
	e.flush()
	if e.options.NoChecksum && !e.payload {
		e.crc = 0
	}
	e.buf = binary.LittleEndian.AppendUint64(e.buf, e.crc)
	e.flush()
}

func (e *Encoder) stop(err error) {
	if e.err == nil {
		e.err = err
	}
}

// invalid refuses the current key.
func (e *Encoder) invalid(reason string, args ...any) {
	e.failKey(rdberr.New(format.ErrInvalid, reason, args...))
}

func (e *Encoder) failKey(err error) {
	if inner := rdberr.As(err); inner != nil && !e.payload {
		err = rdberr.WithKey(inner, e.key.DB, e.key.Key)
	}
	e.stop(err)
}

// loseOfKey reports what the target cannot hold of a key.
func (e *Encoder) loseOfKey(key *format.Record, kind format.LossKind, count uint64) {
	if count > 0 {
		e.lose(format.Loss{Kind: kind, Count: count, DB: key.DB, Key: key.Key, HasKey: true})
	}
}

func (e *Encoder) loseNamed(kind format.LossKind, name []byte) {
	e.lose(format.Loss{Kind: kind, Count: 1, Key: name})
}

func (e *Encoder) lose(loss format.Loss) {
	switch {
	case e.err != nil:
	case e.options.OnLoss != nil:
		e.stop(e.options.OnLoss(loss))
	case !loss.Kind.IsBookkeeping():
		err := rdberr.New(format.ErrLoss, "%s cannot hold the %s; choose a newer version, or accept the loss with OnLoss", e.version, loss.Kind)
		err.DB, err.Key, err.HasKey = loss.DB, bytes.Clone(loss.Key), loss.HasKey
		e.stop(err)
	}
}
