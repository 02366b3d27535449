package decode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
)

// skipBlob validates and counts the elements of a blob that was just loaded.
func (d *valueDecoder) skipBlob() {
	if d.err != nil {
		return
	}
	b := &d.value.blob
	if b.shape == shapeItems || b.shape == shapePairs || b.shape == shapeScores {
		if elements, plain := d.countPlainElements(); plain {
			b.Elements = elements
			d.value.count += uint64(elements)
			return
		}
		d.value.members.Reset(0)
		d.openBlob()
	}
	for d.blobElement() {
	}
}

// countPlainElements is the fast way through a blob. It gives up at anything
// that may be a fault or need a note, so that only the walk by elements reports.
func (d *valueDecoder) countPlainElements() (elements int, plain bool) {
	b := &d.value.blob
	width := 2
	if b.shape == shapeItems {
		width = 1
	}
	switch {
	case b.Kind == format.BlobIntset:
		return b.intset.Len(), true
	case b.Kind == format.BlobListpack && b.shape != shapeScores && !d.value.comparing:
		entries, err := d.variant.Validate(b.Bytes)
		return entries >> (width - 1), err == nil && entries&(width-1) == 0
	}
	for {
		batch, err := b.decodeBatch()
		b.before += len(batch)
		if err != nil || len(batch)&(width-1) != 0 || b.shape == shapeScores && !arePlainScores(batch) ||
			d.value.comparing && d.value.members.addEach(batch, width, d.options.Strictness) < len(batch) {
			return 0, false
		}
		if len(batch) < batchSize {
			return b.before >> (width - 1), true
		}
	}
}

// arePlainScores reports whether every second value is certain to be a number.
func arePlainScores(pairs []format.Value) bool {
	for i := 1; i < len(pairs); i += 2 {
		if !pairs[i].IsInt() && !score.IsPlain(pairs[i].Bytes()) {
			return false
		}
	}
	return true
}
