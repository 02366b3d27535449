package encode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Copy writes r, which d has just returned, with its value. An empty key is
// left out, as servers leave it out.
func (e *Encoder) Copy(r *format.Record, d *decode.Decoder) error {
	switch {
	case e.EndValue() != nil:
	case !r.Type.IsKey():
		e.copyOther(r, d)
	case !d.Untouched() || d.Encoding().Type() != r.Type:
		e.stop(rdberr.WithKey(rdberr.New(format.ErrInvalid, "the reader is not at the start of a %s", r.Type), r.DB, r.Key))
	case !rules.IsUniversal(r.Type) && e.cannotHold(r):
		e.stop(d.Skip())
	case !e.holds(d.Encoding()) || e.options.Reencode && !rules.IsEncoded(r.Type):
		return e.CopyElements(r, d, nil)
	case d.Empty():
		e.enterDB(r)
		e.stop(d.Skip())
	default:
		e.copyRaw(r, d)
	}
	return e.err
}

// CopyElements rebuilds the untouched value that d is at, unless it is empty.
// edit, if set, may change each element on the way.
func (e *Encoder) CopyElements(r *format.Record, d *decode.Decoder, edit func(*format.Element)) error {
	if d.Empty() {
		e.stop(d.Skip())
		return e.EndValue()
	}
	if e.WriteRecord(r) == nil {
		e.addElements(d, edit)
	}
	return e.EndValue()
}

func (e *Encoder) addElements(d *decode.Decoder, edit func(*format.Element)) {
	e.stop(d.Each(func(element *format.Element) error {
		if edit != nil {
			edit(element)
		}
		return e.WriteElement(element)
	}))
}

// copyOther leaves out what describes the source file rather than its data.
func (e *Encoder) copyOther(r *format.Record, d *decode.Decoder) {
	switch r.Type {
	case format.TypeSizeHint, format.TypeSlotInfo:
		return
	case format.TypeAux:
		role := rules.RoleOfRecord(r)
		if role == rules.Transient || role == rules.Producer && !e.suitsProducer(d) || string(r.Name) == rules.DragonflyVersion {
			return
		}
		if !role.IsContent() {
			e.exclusive()
			if e.err != nil || e.described[string(r.Name)] {
				return
			}
			e.described[string(r.Name)] = true
		}
	}
	_ = e.WriteRecord(r) // its error is in e.err
}

// suitsProducer reports whether the output may name the server that wrote d's
// input. A later check or conversion takes that server for the file's target.
func (e *Encoder) suitsProducer(d *decode.Decoder) bool {
	return d.Version() == e.version && (e.target.Assumed || servers.ForHeader(d.Header()).BackLengths() == e.target.BackLengths())
}
