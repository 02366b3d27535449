package decode

import (
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// entry returns the blob's next entry, or false at its end or on a failure.
func (d *Decoder) entry() (format.Value, bool) {
	b := &d.value.blob
	switch b.Kind {
	case format.BlobListpack:
		if b.listpack.Next() {
			return b.listpack.Value(), true
		}
		d.blobFailed(b.listpack.Err())
	case format.BlobZiplist:
		if b.ziplist.Next() {
			return b.ziplist.Value(), true
		}
		d.blobFailed(b.ziplist.Err())
	case format.BlobIntset:
		b.index++
		if b.index <= b.intset.Len() {
			return format.Int(b.intset.At(b.index - 1)), true
		}
	case format.BlobZipmap:
		b.index++
		if b.index%2 == 0 {
			return format.Bytes(b.zipmap.Value), true
		}
		if b.zipmap.Next() {
			return format.Bytes(b.zipmap.Field), true
		}
		d.blobFailed(b.zipmap.Err())
	case format.BlobPlain:
		b.index++
		return format.Bytes(b.Bytes), b.index == 1
	}
	return format.Value{}, false
}

// required returns the next entry, which must be there.
func (d *Decoder) required(what string) format.Value {
	v, ok := d.entry()
	if !ok {
		d.entryCorrupt("%s ends where the %s should be", d.value.blob.Kind, what)
	}
	return v
}

func (d *Decoder) requiredInt(what string) int64 {
	v := d.required(what)
	n, ok := v.Int()
	if !ok {
		d.entryCorrupt("the %s %.40q is no integer", what, v.String())
	}
	return n
}

// blobElement reads the blob's next element. At the blob's end it returns
// false and leaves the blob.
func (d *Decoder) blobElement() bool {
	v, e := &d.value, &d.element
	var found bool
	switch v.blob.shape {
	case shapeItems:
		e.Value, found = d.entry()
	case shapePairs:
		e.Field, found = d.entry()
		if found {
			e.Value = d.required("value of the last field")
		}
	case shapeScores:
		e.Value, found = d.entry()
		if found {
			d.packedScore(d.required("score of the last member"))
		}
	case shapeExpiring:
		e.Field, found = d.entry()
		if found {
			e.Value = d.required("value of the last field")
			d.packedExpiry()
		}
	case shapeTemplate:
		found = d.packedTemplateValue()
	case shapeStream:
		found = d.streamEntry()
	}
	if !found || d.err != nil {
		v.phase = opened
		return false
	}
	if v.comparing && (v.blob.shape == shapeItems || v.blob.shape == shapeScores) {
		d.seeMember(e.Value)
	} else if v.comparing {
		d.seeMember(e.Field)
	}
	v.count++
	v.blob.Elements++
	return d.err == nil
}

func (d *Decoder) packedScore(entry format.Value) {
	if entry.IsInt() {
		n, _ := entry.Int()
		d.element.Score = float64(n)
		return
	}
	const serverBuffer = 127
	text := entry.Bytes()
	var used int
	d.element.Score, used = score.Parse(text[:min(len(text), serverBuffer)])
	if math.IsNaN(d.element.Score) {
		d.entryCorrupt("the score is NaN")
	} else if used < len(text) || used == 0 {
		d.noteOddScore(d.value.blob.Offset, text)
	}
}

func (d *Decoder) packedExpiry() {
	b := &d.value.blob
	entry := d.required("expiry of the last field")
	expiry, _ := entry.Int()
	switch {
	case !entry.IsInt() || expiry < 0 || expiry > wire.MaxFieldExpiry:
		d.entryCorrupt("the field expiry %.40q is no time", entry.String())
	case expiry != 0 && b.Elements > 0 && (b.lastExpiry == 0 || expiry < b.lastExpiry):
		d.entryCorrupt("the field expiries are not ascending, with the fields that have none last")
	}
	b.lastExpiry = expiry
	d.setExpiry(expiry != 0, expiry)
}

// skipBlob validates and counts the elements of a blob that was just loaded.
func (d *Decoder) skipBlob() {
	b := &d.value.blob
	if entries, ok := d.countEntries(); ok {
		b.Elements = entries
		if b.shape == shapePairs {
			b.Elements /= 2
		}
		d.value.count += uint64(b.Elements)
		return
	}
	for more := d.err == nil; more; {
		more = d.blobElement()
	}
}

// countEntries is the fast way through a blob whose entries may hold anything.
// It leaves a faulty one to the walk, so that both report the same.
func (d *Decoder) countEntries() (entries int, ok bool) {
	b := &d.value.blob
	if b.shape != shapeItems && b.shape != shapePairs || d.value.comparing {
		return 0, false
	}
	var err error
	switch b.Kind {
	case format.BlobListpack:
		entries, err = d.ListpackVariant().Validate(b.Bytes)
	case format.BlobIntset:
		entries = b.intset.Len()
	default:
		return 0, false
	}
	return entries, err == nil && (b.shape == shapeItems || entries%2 == 0)
}
