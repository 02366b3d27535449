package encode

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Copy writes r, which d has just returned, with its value.
func (e *Encoder) Copy(r *format.Record, d *decode.Decoder) error {
	switch {
	case e.EndValue() != nil:
	case !r.Type.IsKey():
		e.copyOther(r, d.Version())
	case !d.Untouched() || d.Encoding().Type() != r.Type:
		e.stop(rdberr.WithKey(rdberr.New(format.ErrInvalid, "the reader is not at the start of a %s", r.Type), r.DB, r.Key))
	case !rules.IsUniversal(r.Type) && e.cannotHold(r):
		e.stop(d.Skip())
	case e.passesRaw(d) && (!e.options.Reencode || rules.IsEncoded(r.Type)):
		e.copyRaw(r, d)
	default:
		return e.CopyElements(r, d, nil)
	}
	return e.err
}

// passesRaw reports whether the target reads the value's bytes as they are.
func (e *Encoder) passesRaw(d *decode.Decoder) bool {
	encoding := d.Encoding()
	if !e.holds(encoding) {
		return false
	}
	if !d.Version().Has(format.FeatureShortBackLengths) || e.version.Has(format.FeatureShortBackLengths) {
		return true
	}
	switch encoding { // those whose listpacks may be of the variant
	case format.EncodingListQuicklist2, format.EncodingSetListpack, format.EncodingZSetListpack, format.EncodingHashListpack,
		format.EncodingHashListpackExpiryRC, format.EncodingHashListpackExpiry:
		return false
	}
	return encoding.Type() != format.TypeStream
}

func (e *Encoder) copyRaw(r *format.Record, d *decode.Decoder) {
	e.admit(r)
	start, flushes, census := len(e.buf), e.flushes, e.census
	switch encoding := d.Encoding(); encoding {
	case format.EncodingHashTemplateListpackRef, format.EncodingHashTemplateRef:
		e.stop(e.inlineTemplate(r, d))
	default:
		e.writeHead(r, encoding)
		e.headEnd = len(e.buf)
		e.stop(d.Raw((*rawSink)(e), !e.version.Has(format.FeatureWideLengths)))
	}
	if d.Empty() && e.options.Unique {
		e.keys.Forget(dedup.Key(r.DB, r.Key))
	}
	if d.Empty() && e.flushes == flushes {
		e.buf, e.census = e.buf[:start], census // old servers would load it and fail later
	}
	e.flushIfFull()
}

// inlineTemplate writes a hash that refers to a template in the form that has
// its fields with it. Then no filter or merge can part the two.
func (e *Encoder) inlineTemplate(r *format.Record, d *decode.Decoder) error {
	start := func(encoding format.Encoding) {
		e.writeHead(r, encoding)
		e.buf = wire.AppendLength(wire.AppendLength(e.buf, wire.FieldsStrings), uint64(len(d.TemplateFields())))
		for _, field := range d.TemplateFields() {
			e.buf = e.appendString(e.buf, field)
		}
	}
	if d.Encoding() == format.EncodingHashTemplateListpackRef {
		blob, err := d.NextBlob()
		if err != nil {
			return err
		}
		start(format.EncodingHashTemplateListpack)
		e.buf = e.appendString(e.buf, format.Bytes(blob.Bytes))
		return d.Skip()
	}
	return d.Each(func(element *format.Element) error {
		if d.Count() == 1 {
			start(format.EncodingHashTemplate)
		}
		e.buf = e.appendString(e.buf, element.Value)
		e.flushIfFull()
		return e.err
	})
}

// CopyElements rebuilds the value that d is at. edit, if set, may change each
// element on the way. An empty key is left out, as servers leave it out.
func (e *Encoder) CopyElements(r *format.Record, d *decode.Decoder, edit func(*format.Element)) error {
	if e.WriteRecord(r) != nil {
		return e.err
	}
	e.stop(d.Each(func(element *format.Element) error {
		if edit != nil {
			edit(element)
		}
		return e.WriteElement(element)
	}))
	if e.err == nil && d.Empty() {
		e.value.builder = nil
	}
	return e.EndValue()
}

// copyOther leaves out what describes the source file rather than its data.
func (e *Encoder) copyOther(r *format.Record, source format.Version) {
	switch r.Type {
	case format.TypeSizeHint, format.TypeSlotInfo:
		return
	case format.TypeAux:
		role := rules.RoleOf(r.Name)
		if role == rules.Transient || role == rules.Producer && source != e.version || string(r.Name) == rules.DragonflyVersion {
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

// WriteRaw writes a key whose value, in r.Encoding, is all of raw.
func (e *Encoder) WriteRaw(r *format.Record, raw io.Reader) error {
	if e.EndValue() != nil {
		return e.err
	}
	e.Revise(r)
	e.writeRaw(raw)
	return e.err
}

func (e *Encoder) writeRaw(raw io.Reader) {
	key := &e.key
	switch {
	case key.Encoding.Type() == 0 || key.Encoding.Type() != key.Type:
		e.invalid("%s is no encoding of a %s", key.Encoding, key.Type)
		return
	case e.cannotHold(key):
		return
	case !e.holds(key.Encoding):
		e.invalid("%s has no %s encoding; write the value's elements instead", e.version, key.Encoding)
		return
	}
	if e.raw == nil {
		e.raw = decode.NewBare(e.version, decode.Options{CheckStreams: true})
	}
	e.raw.ResetValue(raw, key.Encoding, key)
	e.copyRaw(key, e.raw)
	e.stop(e.raw.EndValue())
	if e.raw.Empty() {
		e.invalid("the %s is empty, and a server holds no empty %[1]s", key.Type)
	}
}

func (e *Encoder) addPiece(element *format.Element) {
	e.value.count++
	e.value.body.Tail = element.Value.AppendTo(e.value.body.Tail)
}

func (e *Encoder) finishOpaque() {
	if e.key.Type == format.TypeModule {
		e.key.Encoding = format.EncodingModule
	}
	e.writeRaw(e.value.body.Reader())
}
