// Package encode writes RDB records. Package writer is its public face.
//
// As in package decode, the first failure is kept and ends the work. The
// output then never gets its trailer, so no server loads it.
package encode

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/lzf"
	"github.com/rdbzl/rdbzl/internal/rdb/dbselect"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/keyset"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/listpack"
)

// Options adjust an Encoder.
type Options struct {
	// These are the options of package writer, which documents them.
	Reencode      bool
	NoCompression bool
	NoChecksum    bool
	Unique        bool
	OnLoss        func(format.Loss) error

	// Target is the server that will load the output. Without it, the output
	// suits each server of the Encoder's version, as far as one output can.
	Target *servers.Target
	// Thorough compares all elements of a value, as Unique does, but not the keys.
	Thorough bool
	// Patient holds back a value of any size that may need mending. Without it, a
	// large one fails if it has a fault that only damage makes.
	Patient bool
	// MemoryBudget bounds what Unique keeps of the keys; 0 is the default. A
	// duplicate key is a [*keyset.Duplicate], which beyond the budget shows in Close.
	MemoryBudget int64
	// KeepForks also writes KeyDB's own type and aux fields, for an output that
	// goes back to the server that wrote the input.
	KeepForks bool
	// Revisable holds each value back until its end, for Revise.
	Revisable bool
	// BufferSize is how much output is gathered for one write, if not 256 KiB.
	BufferSize int
}

// strictness returns how far duplicates within a value are searched for.
func (o *Options) strictness() decode.Strictness {
	if o.Unique || o.Thorough {
		return decode.Thorough
	}
	return decode.Passing
}

// An Encoder writes one snapshot or DUMP payload.
type Encoder struct {
	output
	version format.Version
	has     features
	options Options
	// target is options.Target, or else stands for the version.
	target      *servers.Target
	backLengths listpack.Variant
	err         error
	payload     bool
	// selected is the database that the output is in. A fork keeps its own.
	selected dbselect.State
	census   Census
	// nowMS tells the keys that have expired.
	nowMS int64

	key   format.Record
	owned struct{ key, metadata []byte }
	value value

	*names
	// unchecked has the keys that are on their way to names.keys.
	unchecked  keyset.Batch
	holder     holder
	compressor *lzf.Compressor
	scratch    struct{ blob, compressed []byte }
	// raw validates what WriteRaw is given.
	raw  *decode.Decoder
	fork *fork
}

// names holds what an output may have only once. Forks share it.
type names struct {
	// keys is nil unless Options.Unique is set.
	keys      *keyset.Set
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
	if options.Unique {
		e.keys = keyset.New(options.MemoryBudget)
	}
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
	e := &Encoder{options: options, payload: true, nowMS: time.Now().UnixMilli()}
	e.names = &names{libraries: map[string]bool{}, described: map[string]bool{}}
	e.output = newOutput(w, options.BufferSize)
	e.setVersion(version)
	return e, nil
}

func (e *Encoder) setVersion(version format.Version) {
	switch {
	case e.options.Target != nil:
		e.target = e.options.Target
	case version != e.version:
		e.target = servers.ForVersion(version)
	}
	e.version, e.has, e.backLengths = version, featuresOf(version), e.target.BackLengths()
}

// features are those of the version, for the questions that come up for each element.
type features struct {
	quicklists, binaryScores, setListpacks, fieldExpiry, packedExpiry bool
}

func featuresOf(version format.Version) features {
	return features{
		quicklists:   version.Holds(format.EncodingListQuicklist),
		binaryScores: version.Holds(format.EncodingZSet),
		setListpacks: version.Holds(format.EncodingSetListpack),
		fieldExpiry:  holdsFieldExpiry(version),
		packedExpiry: version.Holds(format.EncodingHashListpackExpiry),
	}
}

// Err returns the first failure, if there was one.
func (e *Encoder) Err() error { return e.err }

// ResetPayload starts another payload, in any version that can be written.
func (e *Encoder) ResetPayload(version format.Version) {
	e.err, e.census, e.crc, e.buf = nil, Census{}, 0, e.buf[:0]
	e.setVersion(version)
	e.DropValue()
}

// Close ends the current value, and writes the trailer and all that is buffered.
func (e *Encoder) Close() error {
	if errors.Is(e.err, errClosed) {
		return nil
	}
	if e.EndValue() == nil && e.keys != nil {
		e.stop(e.keys.Finish())
	}
	if e.err == nil {
		e.writeTrailer()
	}
	err := e.err
	e.Abandon()
	return err
}

// Abandon releases the Encoder's temporary files and writes nothing more.
func (e *Encoder) Abandon() {
	e.stop(errClosed)
	e.DropValue()
	if e.keys != nil && e.fork == nil {
		e.keys.Close()
	}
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
