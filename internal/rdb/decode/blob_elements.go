package decode

import (
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// entry returns the blob's next entry, or false at its end or on a failure.
func (d *valueDecoder) entry() (format.Value, bool) {
	b := &d.value.blob
	if b.next >= len(b.ready) && !d.nextBatch() {
		return format.Value{}, false
	}
	b.next++
	return clipped(b.ready[b.next-1]), true
}

// nextBatch decodes more entries. A fault shows once those before it are taken.
func (d *valueDecoder) nextBatch() bool {
	b := &d.value.blob
	b.before, b.next = b.before+len(b.ready), 0
	var err error
	b.ready, err = b.decodeBatch()
	if len(b.ready) == 0 {
		d.blobFailed(err)
	}
	return len(b.ready) > 0
}

func (b *blobWalk) decodeBatch() (batch []format.Value, err error) {
	batch = b.batch[:0]
	switch b.Kind {
	case format.BlobListpack:
		return b.batch[:b.listpack.Next(b.batch[:])], b.listpack.Err
	case format.BlobZiplist:
		for len(batch) < batchSize && b.ziplist.Next() {
			batch = append(batch, b.ziplist.Value())
		}
		err = b.ziplist.Err()
	case format.BlobIntset:
		for i := b.before; i < min(b.before+batchSize, b.intset.Len()); i++ {
			batch = append(batch, format.Int(b.intset.At(i)))
		}
	case format.BlobZipmap:
		for len(batch) < batchSize && b.zipmap.Next() {
			batch = append(batch, format.Bytes(b.zipmap.Field), format.Bytes(b.zipmap.Value))
		}
		err = b.zipmap.Err()
	case format.BlobPlain:
		if b.before == 0 {
			batch = append(batch, format.Bytes(b.Bytes))
		}
	}
	return batch, err
}

// required returns the next entry, which must be there.
func (d *valueDecoder) required(what string) format.Value {
	b := &d.value.blob
	if b.next >= len(b.ready) && !d.nextBatch() {
		d.entryCorrupt("%s ends where the %s should be", b.Kind, what)
		return format.Value{}
	}
	b.next++
	return clipped(b.ready[b.next-1])
}

func (d *valueDecoder) requiredInt(what string) int64 {
	if b := &d.value.blob; b.next < len(b.ready) && b.ready[b.next].IsInt() {
		n, _ := b.ready[b.next].Int()
		b.next++
		return n
	}
	v := d.required(what)
	n, ok := v.Int()
	if !ok {
		d.entryCorrupt("the %s %.40q is no integer", what, v.String())
	}
	return n
}

// blobElement reads the blob's next element. At the blob's end it returns
// false and leaves the blob.
func (d *valueDecoder) blobElement() bool {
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

func (d *valueDecoder) packedScore(entry format.Value) {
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

func (d *valueDecoder) packedExpiry() {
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
