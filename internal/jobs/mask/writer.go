// Package mask writes a snapshot with the shape of another and none of its text.
//
// Nothing is copied from the input unless it is known to be harmless: each record
// is spelled anew from what the decoder has understood of it.
package mask

import (
	"bufio"
	"encoding/binary"
	"io"
	"regexp"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/listpack"
)

// LossDeletedEntry is the text of a deleted stream entry, which a file still holds.
const LossDeletedEntry format.LossKind = "text of a deleted stream entry"

// A Writer is a parallel.Worker that writes each record masked. One Writer must
// get all records, in order.
type Writer struct {
	// Keys counts those written.
	Keys uint64

	masker  *Masker
	losses  *loss.Tally
	version format.Version
	sum     layout.Summer
	out     *bufio.Writer

	db               int
	described        map[string]bool
	templates        map[string]uint64
	shortBackLengths bool

	// arena holds masked text until it is spelled.
	arena  []byte
	node   layout.Node
	held   layout.Run
	stream layout.StreamWriter
}

// NewWriter starts a snapshot of the version that header tells. What cannot be
// masked is counted in losses.
func NewWriter(out io.Writer, header format.Header, masker *Masker, losses *loss.Tally) *Writer {
	w := &Writer{masker: masker, losses: losses, version: header.Version, db: -1, described: map[string]bool{}, templates: map[string]uint64{}}
	w.shortBackLengths = servers.ForHeader(header).BackLengths() == listpack.ShortBackLengths
	w.sum.Writer = out
	w.out = bufio.NewWriterSize(&w.sum, 256<<10)
	_ = w.write(layout.AppendHeader(nil, w.version)) // which only fills the buffer
	return w
}

func (w *Writer) write(p []byte) error {
	_, err := w.out.Write(p)
	return err
}

// Record writes r and its value, or counts what it leaves out.
func (w *Writer) Record(r *format.Record, d *decode.Decoder) error {
	defer w.held.Reset()
	const keptArena = 4 << 20
	w.arena = w.arena[:0]
	if cap(w.arena) > keptArena {
		w.arena = nil
	}
	switch {
	case !r.Type.IsKey():
		return w.writeOther(r)
	case r.Type == format.TypeModule:
		w.leaveOut(format.LossModuleValue, 1, r)
	case r.Type == format.TypeOpaque:
		w.leaveOut(format.LossOpaqueValue, 1, r)
	case d.Empty(): // which servers skip
	case layout.IsTemplateHash(r.Encoding):
		return w.writeTemplateHash(r, d)
	default:
		if err := w.writeHead(r); err != nil {
			return err
		}
		return w.writeValue(r, d)
	}
	return nil
}

// Commit does nothing, since records are written as they come.
func (*Writer) Commit() error { return nil }

// Close writes the trailer.
func (w *Writer) Close() error {
	_ = w.write(layout.AppendOpcode(nil, format.OpEOF)) // Flush returns any error of out
	if err := w.out.Flush(); err != nil || !w.version.Has(format.FeatureChecksum) {
		return err
	}
	_, err := w.sum.Write(binary.LittleEndian.AppendUint64(nil, w.sum.CRC))
	return err
}

// leaveOut counts a loss. It names no key, so that the report can be shared too.
func (w *Writer) leaveOut(kind format.LossKind, count uint64, r *format.Record) {
	lost := format.Loss{Kind: kind, Count: count}
	if r.Type == format.TypeModule || r.Type == format.TypeModuleAux {
		lost.Module = r.Module.Name()
	}
	if count > 0 {
		_ = w.losses.Add(lost) // never fails
	}
}

func (w *Writer) appendSelect(dst []byte, db int) []byte {
	if db == w.db {
		return dst
	}
	w.db = db
	return layout.AppendOpcode(dst, format.OpSelectDB, uint64(db))
}

// writeHead writes all of a key's record that comes before its value.
func (w *Writer) writeHead(r *format.Record) error {
	if len(r.Metadata) > 0 {
		w.leaveOut(format.LossKeyMetadata, 1, r)
	}
	if r.MemcachedFlags != 0 {
		w.leaveOut(format.LossMemcachedFlags, 1, r)
	}
	if r.Sticky {
		w.leaveOut(format.LossSticky, 1, r)
	}
	w.Keys++
	head := layout.AppendPrefixes(w.appendSelect(w.out.AvailableBuffer(), r.DB), r)
	return w.write(layout.Field{Value: w.text(format.Bytes(r.Key))}.AppendTo(append(head, r.Encoding.Code())))
}

func (w *Writer) writeOther(r *format.Record) error {
	switch r.Type {
	case format.TypeAux:
		return w.writeAux(r)
	case format.TypeSizeHint:
		return w.write(layout.AppendOpcode(w.appendSelect(nil, r.DB), format.OpResizeDB, r.Extent.Keys, r.Extent.Expiring))
	case format.TypeSlotInfo: // a slot is a hash of a key's name
	case format.TypeFunction:
		w.leaveOut(format.LossFunction, 1, r)
	case format.TypeModuleAux:
		w.leaveOut(format.LossModuleAux, 1, r)
	case format.TypeSlotImport:
		w.leaveOut(format.LossSlotImport, 1, r)
	default:
		w.leaveOut(format.LossKind(r.Type.String()), 1, r)
	}
	return nil
}

// release is what a harmless aux field holds: a number, or a release such as
// "7.4.1" or "df-v1.31.2". What follows one, such as a vendor's tag, is cut off.
var release = regexp.MustCompile(`^(df-v)?\d{1,19}(\.\d{1,3}){0,2}`)

func (w *Writer) writeAux(r *format.Record) error {
	role, name := rules.RoleOfRecord(r), string(r.Name)
	switch {
	case role == rules.MemberExpiry:
		if name == rules.ExpiringMember {
			w.leaveOut(format.LossMemberExpiry, 1, r)
		}
	case role.IsContent():
		w.leaveOut(role.Loss(), 1, r)
	case w.described[name]:
	case role == rules.Producer || role == rules.Time || name == "used-mem" || name == "lp-backlen-fixed":
		w.described[name] = true
		return w.write(layout.AppendAux(nil, layout.Text(name), layout.Field{Value: format.Bytes(release.Find(r.Data))}))
	}
	return nil
}
