package mask

import (
	"regexp"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/dbselect"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// lossDeletedEntry is the text of a deleted stream entry, which a file still holds.
const lossDeletedEntry format.LossKind = "text of a deleted stream entry"

// A worker writes the masked form of its runs of records.
type worker struct {
	file   *file
	out    output
	masker *masker

	// These go to the file when the run is committed.
	keys   uint64
	losses loss.Tally

	// arena holds masked text until it is spelled.
	arena  []byte
	node   layout.Node
	rows   []scoredRow
	held   layout.Run
	stream layout.StreamWriter
	_      parallel.Padding
}

func (w *worker) write(p []byte) error {
	_, err := w.out.Write(p)
	return err
}

// Record writes r and its value, or counts what it leaves out.
func (w *worker) Record(r *format.Record, d *decode.Decoder) error {
	defer w.held.Reset()
	const keptArena = 1 << 20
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

// Commit ends a run.
func (w *worker) Commit() error {
	if err := w.out.flush(); err != nil {
		return err
	}
	w.file.losses.Take(&w.losses)
	w.file.keys += w.keys
	w.keys, w.out.db = 0, dbselect.Run{}
	return nil
}

// leaveOut counts a loss. It names no key, so that the report can be shared too.
func (w *worker) leaveOut(kind format.LossKind, count uint64, r *format.Record) {
	lost := format.Loss{Kind: kind, Count: count}
	if r.Type == format.TypeModule || r.Type == format.TypeModuleAux {
		lost.Module = r.Module.Name()
	}
	if count > 0 {
		_ = w.losses.Add(lost) // never fails
	}
}

// writeHead writes all of a key's record that comes before its value.
func (w *worker) writeHead(r *format.Record) error {
	if len(r.Metadata) > 0 {
		w.leaveOut(format.LossKeyMetadata, 1, r)
	}
	if r.MemcachedFlags != 0 {
		w.leaveOut(format.LossMemcachedFlags, 1, r)
	}
	if r.Sticky {
		w.leaveOut(format.LossSticky, 1, r)
	}
	w.keys++
	head := layout.AppendPrefixes(w.out.inDB(r.DB), r)
	return w.out.appended(layout.Field{Value: w.text(format.Bytes(r.Key))}.AppendTo(append(head, r.Encoding.Code())))
}

func (w *worker) writeOther(r *format.Record) error {
	switch r.Type {
	case format.TypeAux:
		return w.writeAux(r)
	case format.TypeSizeHint:
		return w.out.appended(layout.AppendOpcode(w.out.inDB(r.DB), format.OpResizeDB, r.Extent.Keys, r.Extent.Expiring))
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

func (w *worker) writeAux(r *format.Record) error {
	role, name := rules.RoleOfRecord(r), string(r.Name)
	switch {
	case role == rules.MemberExpiry:
		if name == rules.ExpiringMember {
			w.leaveOut(format.LossMemberExpiry, 1, r)
		}
	case role.IsContent():
		w.leaveOut(role.Loss(), 1, r)
	case role == rules.Producer || role == rules.Time || name == "used-mem" || name == "lp-backlen-fixed":
		return w.describe(name, release.Find(r.Data))
	}
	return nil
}

// describe writes the first aux field of each name.
func (w *worker) describe(name string, value []byte) error {
	if err := w.out.turn.Wait(); err != nil || w.file.described[name] {
		return err
	}
	w.file.described[name] = true
	return w.write(layout.AppendAux(nil, layout.Text(name), layout.Field{Value: format.Bytes(value)}))
}
