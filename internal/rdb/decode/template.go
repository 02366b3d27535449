package decode

import (
	"bytes"
	"cmp"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// templates holds the lists of field names that hashes refer to by id (RDB 15).
type templates struct {
	byID map[uint64][]format.Value
	size int64
}

// fieldOverhead is what a field of a template takes beyond its text.
const fieldOverhead = 48

// TemplateFields returns the field names of the current template hash, once an
// element or its blob has been read.
func (d *Decoder) TemplateFields() []format.Value { return d.value.fields }

func (d *Decoder) readTemplate() {
	if d.input == trialRecords {
		d.length("template id")
		d.fieldStrings(new(int64))
		return
	}
	if d.templates == nil {
		d.templates = &templates{byID: map[uint64][]format.Value{}}
	}
	start := d.offset()
	id := d.length("template id")
	if _, taken := d.templates.byID[id]; taken {
		d.fail(format.ErrCorrupt, start, "hash template %d is defined twice", id)
	}
	fields := d.fieldStrings(&d.templates.size)
	d.checkFields(start, fields)
	if d.err == nil {
		d.templates.byID[id] = fields
	}
}

func (d *valueDecoder) fieldStrings(size *int64) (fields []format.Value) {
	d.repeat("field count", func() {
		fields = d.addField(fields, d.str(labelField, &d.scratch.field), size)
	})
	return fields
}

func (d *valueDecoder) addField(fields []format.Value, field format.Value, size *int64) []format.Value {
	*size += int64(field.Len()) + fieldOverhead
	if *size > d.options.Limits.MaxTemplates {
		d.fail(format.ErrLimit, d.offset(), "hash templates take more than the limit MaxTemplates of %d bytes", d.options.Limits.MaxTemplates)
	}
	return append(fields, format.Bytes(field.AppendTo(nil)))
}

func (d *valueDecoder) checkFields(start int64, fields []format.Value) {
	if len(fields) == 0 {
		d.fail(format.ErrCorrupt, start, "the hash template has no fields")
	}
	for i := 1; i < len(fields); i++ {
		a, b := fields[i-1].Bytes(), fields[i].Bytes()
		if cmp.Or(cmp.Compare(len(a), len(b)), bytes.Compare(a, b)) >= 0 {
			d.fail(format.ErrCorrupt, start, "the hash template's fields are not strictly ascending at %.40q", b)
		}
	}
}

func (d *valueDecoder) openInlineTemplate() {
	v := &d.value
	start := d.offset()
	var size int64
	switch form := d.length("field list form"); form {
	case wire.FieldsStrings:
		v.fields = d.fieldStrings(&size)
	case wire.FieldsListpack:
		// The number of fields decides where the value ends, so even framing needs it.
		outer := d.mode
		d.mode, v.fields = reading, nil
		d.loadBlob(format.BlobListpack, shapeItems)
		for field, ok := d.entry(); ok && d.err == nil; field, ok = d.entry() {
			v.fields = d.addField(v.fields, field, &size)
		}
		d.mode = outer
	default:
		d.fail(format.ErrCorrupt, start, "the hash's field list has the unknown form %d", form)
	}
	d.checkFields(start, v.fields)
	v.left = 1
	if v.encoding == format.EncodingHashTemplate {
		v.left = uint64(len(v.fields))
	}
}

func (d *valueDecoder) openTemplateRef() {
	start := d.offset()
	d.findTemplate(start, d.length("template id"))
	d.value.left = uint64(len(d.value.fields))
}

func (d *valueDecoder) findTemplate(offset int64, id uint64) {
	d.value.fields = nil
	if d.templates != nil {
		d.value.fields = d.templates.byID[id]
	}
	if d.value.fields == nil {
		d.fail(format.ErrCorrupt, offset, "the hash refers to template %d, which is not defined before it", id)
	}
}

func (d *valueDecoder) templateValue() unit {
	d.element.Field = d.value.fields[d.value.count]
	d.item(labelValue)
	return unitItem
}

func (d *valueDecoder) openTemplateBlob() {
	id := d.requiredInt("template id")
	if d.value.encoding == format.EncodingHashTemplateListpackRef {
		d.findTemplate(d.value.blob.Offset, uint64(id))
	}
}

func (d *valueDecoder) packedTemplateValue() bool {
	v := &d.value
	if v.blob.Elements < len(v.fields) {
		d.element.Field, d.element.Value = v.fields[v.blob.Elements], d.required("value of a template field")
		return true
	}
	if _, more := d.entry(); more {
		d.entryCorrupt("the hash has more values than its template's %d fields", len(v.fields))
	}
	return false
}
