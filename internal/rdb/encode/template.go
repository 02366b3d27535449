package encode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A hash that refers to a template is written in the form that has its fields
// with it. Then no filter or merge can part the two.
func (e *Encoder) startTemplateHash(r *format.Record, d *decode.Decoder, encoding format.Encoding) {
	e.admit(r)
	e.writeHead(r, encoding)
	e.buf = wire.AppendLength(wire.AppendLength(e.buf, wire.FieldsStrings), uint64(len(d.TemplateFields())))
	for _, field := range d.TemplateFields() {
		e.buf = e.appendString(e.buf, field)
	}
}

func (e *Encoder) inlinePackedTemplate(r *format.Record, d *decode.Decoder) error {
	blob, err := d.NextBlob()
	if err != nil {
		return err
	}
	if d.Traits()&e.unwanted(r.Type) != 0 {
		d.RewindBlob()
		e.rebuild(r, d, d.Traits())
		return e.err
	}
	e.startTemplateHash(r, d, format.EncodingHashTemplateListpack)
	e.buf = e.appendString(e.buf, format.Bytes(blob.Bytes))
	return d.Skip()
}

func (e *Encoder) inlineTemplate(r *format.Record, d *decode.Decoder) error {
	return d.Each(func(element *format.Element) error {
		if d.Count() == 1 {
			e.startTemplateHash(r, d, format.EncodingHashTemplate)
		}
		e.buf = e.appendString(e.buf, element.Value)
		e.flushIfFull()
		return e.err
	})
}
