// Package writer writes RDB snapshots and DUMP payloads for a chosen version or
// server.
//
// A key is written in one of three ways:
//
//   - [Writer.Copy] takes it from a reader and converts it if need be;
//   - [Writer.WriteRecord], then [Writer.WriteElement] for each element, builds
//     it in the encoding that a server of that version would choose;
//   - [Writer.WriteRaw] takes its encoded bytes.
//
// A value never has to fit in memory. One whose size is not known ahead, or that
// may have to be rebuilt, waits in a temporary file in [os.TempDir] once it
// passes 2 MiB. Only a stream's consumer groups are held whole.
//
// What a server would refuse fails with [format.ErrInvalid], and what the
// version cannot hold with [format.ErrLoss]. The first error is final: each
// further call returns it, and the output gets no trailer, so that no server
// takes it for a whole snapshot.
//
// # Pitfalls
//
// This package takes records as they are. Rewrite in package snapshot has none
// of these pitfalls, and suits most scripts better.
//
//   - Copy needs an untouched value. After one element has been read, write the
//     key by its elements.
//   - A record from a reader may declare its number of elements in Len, and
//     mostly does so for large values only. Set Len to 0 before adding or
//     dropping elements, or the write works in tests and fails in production.
//   - ExpireMS, IdleSeconds and Frequency count only with HasExpiry, HasIdle and
//     HasFrequency set. The same holds for the expiry of an element.
//   - No server holds an empty list, set, sorted set, hash or array, so one ends
//     the write. If all elements may be dropped, call WriteRecord only once the
//     first is known to stay.
//   - A reader lends its records and elements until its next call. The Writer
//     copies what it needs, but a caller that saves a key must clone it.
//   - Duplicate keys are found only with [Options.Unique].
package writer

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/reader"
)

// Options adjust a Writer. A nil *Options gives the defaults.
type Options struct {
	// Server is the server that will load the output, as from
	// [format.ParseTarget]. Servers of one version differ on a few rare values.
	// Without Server, the output suits all of them, except that a stream with a
	// string of exactly 16378, 2097146 or 268435450 bytes suits only those like the
	// version's oldest.
	Server format.Server
	// OnLoss receives each thing that the version cannot hold; its Key is lent
	// for the call. If it returns nil, the Writer drops that and goes on. Without
	// OnLoss, bookkeeping is dropped and any other loss is an error.
	OnLoss func(format.Loss) error
	// Reencode has Copy rebuild each value from its elements, even where its
	// bytes could be passed on.
	Reencode bool
	// Unique refuses any duplicate key, and any duplicate member, field or index
	// in a value, however it is written. That takes up to 32 bytes for each. Beyond
	// some four million keys, the rest wait in temporary files and Close reports a
	// duplicate among them. Without Unique, only the first 65536 elements of each
	// value are compared.
	Unique bool
	// NoCompression leaves new strings uncompressed, as "rdbcompression no" does.
	NoCompression bool
	// NoChecksum records no checksum in a snapshot, as "rdbchecksum no" does.
	NoChecksum bool
}

func (o *Options) internal(version format.Version) (encode.Options, error) {
	if o == nil {
		return encode.Options{}, nil
	}
	options := encode.Options{OnLoss: o.OnLoss, Reencode: o.Reencode, Unique: o.Unique, NoCompression: o.NoCompression, NoChecksum: o.NoChecksum}
	if o.Server == (format.Server{}) {
		return options, nil
	}
	target, err := format.ParseTarget(o.Server.String())
	if err != nil {
		return options, rdberr.New(format.ErrUnsupported, "%v", err)
	}
	options.Target = servers.ForServer(target)
	if !options.Target.LoadsVersion(version) {
		return options, rdberr.New(format.ErrUnsupported, "%s does not load %s", o.Server, version)
	}
	return options, nil
}

// A Writer writes one snapshot or payload. It keeps nothing that it is given
// beyond the call. It is not safe for concurrent use.
type Writer encode.Encoder

func (w *Writer) encoder() *encode.Encoder { return (*encode.Encoder)(w) }

// New returns a Writer of a snapshot in RDB 6 to 15, or 80 or 81 for Valkey 9. It
// does its own buffering.
func New(w io.Writer, version format.Version, options *Options) (*Writer, error) {
	inner, err := options.internal(version)
	if err != nil {
		return nil, err
	}
	e, err := encode.New(w, version, inner)
	return (*Writer)(e), err
}

// NewPayload returns a Writer of a payload for RESTORE. It takes one key, of
// which only the value is written, or function libraries for FUNCTION RESTORE.
func NewPayload(w io.Writer, version format.Version, options *Options) (*Writer, error) {
	inner, err := options.internal(version)
	if err != nil {
		return nil, err
	}
	e, err := encode.NewPayload(w, version, inner)
	return (*Writer)(e), err
}

// Copy writes the record that from has just returned, with its value. The
// caller may have changed the record's key, database, expiry and the like.
//
// A value is passed on raw if the server loads it as it is, and is otherwise
// rebuilt. Copy leaves out empty keys, size hints, and the aux fields that
// would mislead in another file, such as replication ids.
func (w *Writer) Copy(record *format.Record, from *reader.Reader) error {
	return w.encoder().Copy(record, (*decode.Decoder)(from))
}

// WriteRecord ends the current value. Then it starts a key, whose elements must
// follow, or writes a record that is no key.
func (w *Writer) WriteRecord(record *format.Record) error { return w.encoder().WriteRecord(record) }

// WriteElement adds an element to the current value. A stream's elements must
// come in the order that [format.ElementKind] gives, but all may be left out:
// the Writer derives the state from the entries.
func (w *Writer) WriteElement(element *format.Element) error {
	return w.encoder().WriteElement(element)
}

// EndValue ends the current value, if there is one. The next record or Close
// does that too; call it to learn at once whether the value is accepted.
func (w *Writer) EndValue() error { return w.encoder().EndValue() }

// WriteRaw writes a key whose value is all the bytes of raw, in
// record.Encoding. It validates them on the way, and like Copy rebuilds the rare
// value that the server would refuse in that form.
func (w *Writer) WriteRaw(record *format.Record, raw io.Reader) error {
	return w.encoder().WriteRaw(record, raw)
}

// Close ends the current value and writes the trailer. It does not close the
// underlying writer. The output is whole only if Close returns nil, so do not
// call it, not even by defer, after the source of the records has failed.
func (w *Writer) Close() error { return w.encoder().Close() }
