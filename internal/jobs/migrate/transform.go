package migrate

import (
	"bytes"
	"math"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Rename replaces a prefix of keys.
type Rename struct{ From, To []byte }

// A Transform changes the records that the filter has kept.
type Transform struct {
	// Of the Renames, the first that applies to a key is made.
	Renames []Rename
	// Moves maps databases to others, all at once, so that two can be swapped.
	Moves map[int]int
	// DropExpiry and ShiftMS apply to keys, hash fields and members alike.
	DropExpiry bool
	ShiftMS    int64
	// ShiftToMS, if not 0, shifts expiries by the time from the snapshot's
	// creation until then, so that each key has as long to live as it had.
	ShiftToMS    int64
	StripModules bool
}

// mayCollide reports whether two keys could end up with one name.
func (t *Transform) mayCollide() bool { return len(t.Renames)+len(t.Moves) > 0 }

func (t *Transform) changesExpiry() bool { return t.DropExpiry || t.ShiftMS != 0 }

// forInput returns the Transform with ShiftToMS turned into a ShiftMS.
func (t Transform) forInput(header format.Header) (*Transform, error) {
	if t.ShiftToMS != 0 {
		if header.Created.IsZero() {
			return nil, rdberr.New(format.ErrUnsupported, "the snapshot does not record when it was made; give the option ShiftExpiry a duration")
		}
		t.ShiftMS = t.ShiftToMS - header.Created.UnixMilli()
	}
	return &t, nil
}

// apply changes r, using buf for new bytes, and reports whether r is kept.
func (t *Transform) apply(r *format.Record, buf *[]byte) bool {
	switch {
	case r.Type == format.TypeAux:
		return t.applyToAux(r, buf)
	case t.StripModules && (r.Type == format.TypeModule || r.Type == format.TypeModuleAux):
		return false
	case !r.Type.IsKey():
		return true
	case t.StripModules:
		r.Metadata = nil
	}
	for _, rename := range t.Renames {
		if rest, found := bytes.CutPrefix(r.Key, rename.From); found {
			*buf = append(append((*buf)[:0], rename.To...), rest...)
			r.Key = *buf
			break
		}
	}
	if len(t.Moves) > 0 {
		if db, moved := t.Moves[r.DB]; moved {
			r.DB = db
		}
	}
	if r.HasExpiry {
		r.ExpireMS, r.HasExpiry = t.expiry(r.ExpireMS)
	}
	return true
}

func (t *Transform) applyToAux(r *format.Record, buf *[]byte) bool {
	if !t.changesExpiry() {
		return true
	}
	role := rules.RoleOf(r.Name)
	if role == rules.Time && t.ShiftMS != 0 { // so that times to live still read right
		if seconds, err := strconv.ParseInt(string(r.Data), 10, 64); err == nil {
			*buf = strconv.AppendInt((*buf)[:0], seconds+t.ShiftMS/1000, 10)
			r.Data = *buf
		}
	}
	if role != rules.MemberExpiry {
		return true
	}
	if ms, err := strconv.ParseInt(string(r.Data), 10, 64); err == nil && string(r.Name) != rules.ExpiringMember {
		ms, _ = t.expiry(ms)
		*buf = strconv.AppendInt((*buf)[:0], ms, 10)
		r.Data = *buf
	}
	return !t.DropExpiry
}

func (t *Transform) expiry(ms int64) (shifted int64, kept bool) {
	shifted = ms + t.ShiftMS
	switch {
	case t.DropExpiry:
		return 0, false
	case t.ShiftMS > 0 && shifted < ms:
		return math.MaxInt64, true
	case t.ShiftMS < 0 && shifted > ms:
		return math.MinInt64, true
	}
	return shifted, true
}

// write copies r and its value to out.
func (t *Transform) write(out *encode.Encoder, r *format.Record, d *decode.Decoder) error {
	if !t.changesExpiry() || !r.Type.IsKey() || !decode.HasExpiringElements(r.Encoding) {
		return out.Copy(r, d)
	}
	return out.CopyElements(r, d, func(e *format.Element) {
		if e.HasExpiry {
			e.ExpireMS, e.HasExpiry = t.expiry(e.ExpireMS)
		}
	})
}
