package decode

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/crc64"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// ErrEndMark is what a Decoder of bare records returns once it has read a
// file's trailer, whose checksum it cannot verify.
var ErrEndMark = errors.New("end mark")

// NewPayload returns a Decoder of a DUMP payload, which is a type byte and a
// value (or function libraries), a two-byte version and a CRC-64.
func NewPayload(payload []byte, options Options) (*Decoder, error) {
	body := len(payload) - wire.PayloadFooterSize
	if body < 0 {
		return nil, rdberr.At(format.ErrTruncated, int64(len(payload)), "a DUMP payload has at least %d bytes", wire.PayloadFooterSize)
	}
	summed := len(payload) - wire.ChecksumSize
	if recorded, computed := binary.LittleEndian.Uint64(payload[summed:]), crc64.Update(0, payload[:summed]); recorded != computed {
		return nil, rdberr.At(format.ErrChecksum, int64(summed), "the payload records %016x, but its bytes give %016x", recorded, computed)
	}
	d := NewBare(format.RDB(int(binary.LittleEndian.Uint16(payload[body:]))), options)
	d.input, d.file.checksum = dumpPayload, ChecksumVerified
	d.restart(memoryWindow(payload[:body:len(payload)], 0)) // wide loads read up to the capacity
	return d, nil
}

func (d *Decoder) endPayload() {
	if rest := d.unread(); rest > 0 {
		d.noteTrailing(d.offset(), int64(rest), "bytes follow the value; servers ignore them")
	}
	d.stop(io.EOF)
}

// NewBare returns a Decoder for input with no header. Give it the input with
// one of the Reset methods.
func NewBare(version format.Version, options Options) *Decoder {
	d := &Decoder{input: bareRecords, file: file{header: format.Header{Version: version}}}
	d.configure(options)
	d.setVersion(version)
	return d
}

// Probe returns a Decoder to try out bytes that may not be records. It knows
// the templates that d knows now, and changes nothing of d.
func (d *Decoder) Probe() *Decoder {
	probe := d.Fork(nil)
	probe.context, probe.input = d.context, trialRecords
	probe.census, probe.origin = nil, nil
	return probe
}

// Frame finds the end of an untouched value without looking into its strings.
func (d *Decoder) Frame() error {
	d.mode = framing
	err := d.Skip()
	d.mode = skipping
	return err
}

// ResetRecords starts on the records in r, which stand at the given offset of
// a file, with database db selected. Hash templates stay defined.
func (d *Decoder) ResetRecords(r io.Reader, offset int64, db int) {
	d.resetReader(r, offset)
	d.db = db
}

// ResetBytes is like ResetRecords for records in memory.
func (d *Decoder) ResetBytes(records []byte, offset int64, db int) {
	d.place.nesting = notNested
	d.restart(memoryWindow(records, offset))
	d.db = db
}

func (d *Decoder) resetReader(r io.Reader, offset int64) {
	var buf []byte
	if d.in != nil { // else the buffer is somebody else's
		buf = d.buf[:0]
	}
	d.place.nesting = notNested
	d.restart(window{buf: buf, in: r, base: offset})
}

// ResetValue starts on the raw value in r. Errors name key.
func (d *Decoder) ResetValue(r io.Reader, encoding format.Encoding, key *format.Record) {
	d.resetReader(r, 0)
	d.startValue(encoding, key)
}

func (d *Decoder) startValue(encoding format.Encoding, key *format.Record) {
	d.db, d.place.key, d.place.hasKey, d.place.keyOffset = key.DB, key.Key, true, key.Offset
	if l := layouts[encoding]; l != nil {
		d.value.begin(encoding, l)
	} else {
		d.fail(format.ErrUnsupported, 0, "there is no encoding %s", encoding)
	}
}

// EndValue checks that the input of ResetValue is one whole value and no more.
func (d *Decoder) EndValue() error {
	if d.Skip() == nil && d.fill(1) {
		d.corrupt(0, "more bytes follow the value")
	} else if d.inErr != io.EOF {
		d.ranOut("value")
	}
	return d.err
}

// ValidateModuleAux checks the Data of a TypeModuleAux record.
func ValidateModuleAux(data []byte) error {
	return validateFragment(data, func(d *fieldDecoder) { d.skipModuleAux() })
}

// ValidateMetadata checks the Metadata of a key.
func ValidateMetadata(data []byte) error {
	return validateFragment(data, (*fieldDecoder).skipKeyMetadata)
}

// fragmentDecoder returns a Decoder of bytes that are the same in every version.
func fragmentDecoder(data []byte, limits format.Limits) *fieldDecoder {
	d := &fieldDecoder{window: memoryWindow(data, 0)}
	d.configure(Options{Limits: limits})
	return d
}

func validateFragment(data []byte, skip func(*fieldDecoder)) error {
	d := fragmentDecoder(data, format.Limits{})
	skip(d)
	if d.pos < len(d.buf) {
		d.corrupt(0, "more bytes follow the end mark")
	}
	return d.err
}
