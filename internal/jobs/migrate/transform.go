package migrate

import (
	"math"
	"strconv"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Rename replaces a prefix of keys.
type Rename = struct{ From, To string }

// A Transform changes the records that the filter has kept. It has the fields of
// snapshot.Transform, which documents them, so that one converts to the other.
type Transform struct {
	RenamePrefix  []Rename
	MoveDB        map[int]int
	DropExpiry    bool
	ShiftExpiry   time.Duration
	ShiftExpiryTo time.Time
	StripModules  bool
}

// mayCollide reports whether two keys could end up with one name.
func (t *Transform) mayCollide() bool { return len(t.RenamePrefix)+len(t.MoveDB) > 0 }

// An Editor is a Transform for one input. Workers may share it.
type Editor struct {
	Transform
	shiftMS int64
}

// For returns the Editor for the input that has this header.
func (t Transform) For(header format.Header) (*Editor, error) {
	for _, db := range t.MoveDB {
		if db < 0 || db > math.MaxInt32 {
			return nil, rdberr.BadOptions("the option Transform.MoveDB has %d, which is no database", db)
		}
	}
	e := &Editor{t, t.ShiftExpiry.Milliseconds()}
	if !t.ShiftExpiryTo.IsZero() {
		if header.Created.IsZero() {
			return nil, rdberr.New(format.ErrUnsupported, "the snapshot does not record when it was made; give the option ShiftExpiry a duration")
		}
		e.shiftMS = t.ShiftExpiryTo.UnixMilli() - header.Created.UnixMilli()
	}
	return e, nil
}

func (e *Editor) changesExpiry() bool { return e.DropExpiry || e.shiftMS != 0 }

func (e *Editor) idle() bool { return !e.mayCollide() && !e.changesExpiry() && !e.StripModules }

// An editing worker changes records, but not their values, for the Worker in it.
type editing struct {
	parallel.Worker
	editor *Editor
	buf    []byte
	_      parallel.Padding
}

func (w *editing) Record(r *format.Record, d *decode.Decoder) error {
	if !w.editor.apply(r, &w.buf) {
		return nil
	}
	return w.Worker.Record(r, d)
}

// apply changes r, using buf for new bytes, and reports whether r is kept.
func (e *Editor) apply(r *format.Record, buf *[]byte) bool {
	switch {
	case r.Type == format.TypeAux:
		return e.applyToAux(r, buf)
	case e.StripModules && (r.Type == format.TypeModule || r.Type == format.TypeModuleAux):
		return false
	case !r.Type.IsKey():
		return true
	case e.StripModules:
		r.Metadata = nil
	}
	for _, rename := range e.RenamePrefix {
		if size := len(rename.From); len(r.Key) >= size && string(r.Key[:size]) == rename.From {
			*buf = append(append((*buf)[:0], rename.To...), r.Key[size:]...)
			r.Key = *buf
			break
		}
	}
	if len(e.MoveDB) > 0 {
		if db, moved := e.MoveDB[r.DB]; moved {
			r.DB = db
		}
	}
	if r.HasExpiry {
		r.ExpireMS, r.HasExpiry = e.expiry(r.ExpireMS)
	}
	return true
}

func (e *Editor) applyToAux(r *format.Record, buf *[]byte) bool {
	if !e.changesExpiry() {
		return true
	}
	role := rules.RoleOf(r.Name)
	if role == rules.Time && e.shiftMS != 0 { // so that times to live still read right
		if seconds, err := strconv.ParseInt(string(r.Data), 10, 64); err == nil {
			*buf = strconv.AppendInt((*buf)[:0], seconds+e.shiftMS/1000, 10)
			r.Data = *buf
		}
	}
	if role != rules.MemberExpiry {
		return true
	}
	if ms, err := strconv.ParseInt(string(r.Data), 10, 64); err == nil && string(r.Name) != rules.ExpiringMember {
		ms, _ = e.expiry(ms)
		*buf = strconv.AppendInt((*buf)[:0], ms, 10)
		r.Data = *buf
	}
	return !e.DropExpiry
}

func (e *Editor) expiry(ms int64) (shifted int64, kept bool) {
	shifted = ms + e.shiftMS
	switch {
	case e.DropExpiry:
		return 0, false
	case e.shiftMS > 0 && shifted < ms:
		return math.MaxInt64, true
	case e.shiftMS < 0 && shifted > ms:
		return math.MinInt64, true
	}
	return shifted, true
}

// changesValue reports whether the record has elements whose expiries change.
func (e *Editor) changesValue(r *format.Record) bool {
	return e.changesExpiry() && r.Type.IsKey() && decode.HasExpiringElements(r.Encoding)
}

// write copies r, which apply has changed, and its value to out.
func (e *Editor) write(out *encode.Encoder, r *format.Record, d *decode.Decoder) error {
	if !e.changesValue(r) {
		return out.Copy(r, d)
	}
	return out.CopyElements(r, d, func(element *format.Element) {
		if element.HasExpiry {
			element.ExpireMS, element.HasExpiry = e.expiry(element.ExpireMS)
		}
	})
}
