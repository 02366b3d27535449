// Package reader reads RDB snapshots and DUMP payloads, one record at a time.
//
// Call [Reader.Next] for each record. If it is a key, take its value in one of
// these ways, or just call Next again:
//
//   - [Reader.NextElement] gives its elements, alike for every encoding;
//   - [Reader.NextBlob] gives the ziplists and listpacks that it is packed in;
//   - [Reader.Raw] gives its encoded bytes;
//   - [Reader.Skip] drops it.
//
// All of them validate the value's structure. None searches it for duplicate
// members, which takes memory in proportion to the value. A value never has to
// fit in memory whole, only its largest string or blob.
//
// What a Reader returns is lent, and is overwritten by later calls: use the
// Clone methods to keep it. The checksum stands at the end of a file, so what
// was read is proven only once Next has returned [io.EOF].
//
// Faults in the data are of type [*format.Error]. After one of them, or a
// failure to read or write, each further call returns the same error. A call that
// comes at the wrong time, such as NextElement before Next has returned a key,
// fails without harming the Reader.
package reader

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// Options adjust a Reader. A nil *Options gives the defaults.
type Options struct {
	Limits format.Limits
	// OnNote, if set, receives what is worth knowing but is no failure. Among
	// that is [format.NoteAOFCommands]: the snapshot is the base of an AOF, and
	// lacks the writes that came later.
	OnNote func(format.Note)
	// Log, if set, has New and Open apply the commands of an AOF, so that the
	// Reader gives the data that a server would hold after loading it. They do
	// that before they return, and keep the keys that the commands touch in
	// memory. Offsets are then those of a snapshot of that data. Use
	// &format.LogOptions{} for the whole log. A plain snapshot reads as always.
	Log *format.LogOptions
	// AllowLogLoss turns commands that cannot be applied, such as a module's, into
	// a note. Without it they fail New and Open with [format.ErrLoss].
	AllowLogLoss bool
}

func (o *Options) appliesLog() bool { return o != nil && o.Log != nil }

func (o *Options) internal() decode.Options {
	if o == nil {
		return decode.Options{}
	}
	return decode.Options{Limits: o.Limits, OnNote: o.OnNote}
}

// A Reader reads one snapshot on the calling goroutine. It is not safe for
// concurrent use.
type Reader decode.Decoder

func (r *Reader) decoder() *decode.Decoder { return (*decode.Decoder)(r) }

// New reads the header of the snapshot in r, which needs no buffering. Gzip,
// LZ4, Zstandard, Valkey's VCS envelope and replication framing are told by
// their first bytes and taken off. The Reader reads r to its end.
func New(r io.Reader, options *Options) (*Reader, error) {
	if options.appliesLog() {
		d, err := aof.New(r, *options.Log, options.AllowLogLoss, options.internal())
		return (*Reader)(d), err
	}
	d, err := decode.New(r, options.internal())
	return (*Reader)(d), err
}

// Open is like [New] for a file. The path may also name the summary file of a
// Dragonfly snapshot, to read the whole set, or the folder or manifest of an
// AOF, to read its base or, with [Options.Log], all of it.
func Open(path string, options *Options) (*Reader, error) {
	if options.appliesLog() {
		d, err := aof.Open(path, *options.Log, options.AllowLogLoss, options.internal())
		return (*Reader)(d), err
	}
	d, err := decode.Open(path, options.internal())
	return (*Reader)(d), err
}

// NewPayload verifies the checksum of a DUMP payload and returns a Reader of
// it. Next gives one key, which has no name; for the payload of FUNCTION DUMP
// it gives the libraries.
func NewPayload(payload []byte, options *Options) (*Reader, error) {
	d, err := decode.NewPayload(payload, options.internal())
	return (*Reader)(d), err
}

// Header returns the snapshot's version and what it says of its producer.
func (r *Reader) Header() format.Header { return r.decoder().Header() }

// Next skips what is left of the current value and returns the next record,
// which is lent until the next call of Next. It returns [io.EOF] only after a
// whole trailer with a checksum that is right or not recorded.
func (r *Reader) Next() (*format.Record, error) { return r.decoder().Next() }

// NextElement returns the next element of the current value, lent until the
// next call of any method, or [io.EOF] after the last.
func (r *Reader) NextElement() (*format.Element, error) { return r.decoder().LendElement() }

// NextBlob returns the next blob of the current value, lent until the next
// call of any method, or [io.EOF] after the last. What is not in a blob is
// skipped, so a value in a plain encoding gives io.EOF at once.
func (r *Reader) NextBlob() (*format.Blob, error) { return r.decoder().NextBlob() }

// Raw writes the current value to w as it lies in the file, without its type
// byte and key. It fails if some of the value has already been read.
func (r *Reader) Raw(w io.Writer) error { return r.decoder().Raw(w, false) }

// Skip drops what is left of the current value.
func (r *Reader) Skip() error { return r.decoder().Skip() }

// Count returns how many elements of the current value have been read or
// skipped. For a stream it counts the entries.
func (r *Reader) Count() uint64 { return r.decoder().Count() }

// Size returns how many bytes of the current key's record have been read. After
// the value's end that is what the key takes in the file.
func (r *Reader) Size() int64 { return r.decoder().Size() }

// Offset returns the offset of the next byte in the snapshot, inside any
// wrapper. Within one of Dragonfly's compressed blobs it is the blob's offset.
func (r *Reader) Offset() int64 { return r.decoder().Offset() }

// Verified reports, once Next has returned [io.EOF], whether the snapshot had
// a checksum to verify.
func (r *Reader) Verified() bool { return r.decoder().Checksum() == decode.ChecksumVerified }

// Close releases the Reader's files. It does not close the reader given to New.
func (r *Reader) Close() error { return r.decoder().Close() }
