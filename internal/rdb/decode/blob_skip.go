package decode

import "github.com/rdbzl/rdbzl/format"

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
			d.value.comparing && !d.value.members.addEach(batch, width, d.options.Strictness) {
			return 0, false
		}
		if len(batch) < batchSize {
			return b.before >> (width - 1), true
		}
	}
}

// arePlainScores reports whether every second value is an integer, or digits with
// perhaps a sign and a point. Any such text is a number.
func arePlainScores(pairs []format.Value) bool {
	const longest = 32
	for i := 1; i < len(pairs); i += 2 {
		if pairs[i].IsInt() {
			continue
		}
		text := pairs[i].Bytes()
		if len(text) > 1 && text[0] == '-' {
			text = text[1:]
		}
		var others uint
		for _, c := range text {
			others += uint(scoreCharacters[c])
		}
		if others > 1 || len(text) <= int(others) || len(text) > longest {
			return false
		}
	}
	return true
}

// scoreCharacters counts 0 for a digit, 1 for a point and 2 for anything else.
var scoreCharacters = func() (table [256]uint8) {
	for c := range table {
		if c == '.' {
			table[c] = 1
		} else if c < '0' || c > '9' {
			table[c] = 2
		}
	}
	return table
}()
