package decode

import (
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

const (
	labelString = "string"
	labelField  = "hash field"
	labelValue  = "hash value"
	labelExpiry = "field expiry"
	labelScore  = "score"
)

// item reads the last string of an element, if the element is wanted.
func (d *valueDecoder) item(label string) {
	if d.mode == reading {
		d.element.Value = d.str(label, &d.scratch.value)
	} else {
		d.skipString(label)
	}
}

// heldItem reads a string that more of its element follows, if it is wanted.
func (d *valueDecoder) heldItem(label string, into *format.Value, scratch *[]byte) {
	if d.mode == reading {
		*into = d.held(label, scratch)
	} else {
		d.skipString(label)
	}
}

func (d *valueDecoder) readCount() { d.value.left = d.length("element count") }

func (d *valueDecoder) openQuicklist() { d.value.left = d.length("node count") }

func (d *valueDecoder) quicklistNode() unit {
	start := d.offset()
	switch container := d.length("node kind"); container {
	case wire.NodePlain:
		return d.loadBlob(format.BlobPlain, shapeItems)
	case wire.NodePacked:
		return d.loadBlob(format.BlobListpack, shapeItems)
	default:
		d.fail(format.ErrCorrupt, start, "quicklist node kind is %d, not 1 (plain) or 2 (packed)", container)
		return unitEnd
	}
}

func (d *valueDecoder) setMember() unit {
	d.member("set member", &d.element.Value, &d.scratch.value)
	return unitItem
}

func (d *valueDecoder) scoredMember() {
	d.member("sorted set member", &d.element.Value, &d.scratch.value)
}

func (d *valueDecoder) binaryScoredMember() unit {
	d.scoredMember()
	d.element.Score = d.float(labelScore)
	if math.IsNaN(d.element.Score) {
		d.corrupt(8, "the score is NaN")
	}
	return unitItem
}

func (d *valueDecoder) textScoredMember() unit {
	d.scoredMember()
	start := d.offset()
	e := &d.element
	switch size := int(d.unsigned(1, "score length")); size {
	case wire.ScoreNaN:
		e.Score = math.NaN()
	case wire.ScoreInfinity:
		e.Score = math.Inf(1)
	case wire.ScoreNegInfinity:
		e.Score = math.Inf(-1)
	default:
		text := d.take(size, labelScore)
		var used int
		e.Score, used = score.Parse(text)
		if used == 0 {
			d.fail(format.ErrCorrupt, start, "the score %q is no number", string(text))
		} else if used < size && !math.IsNaN(e.Score) {
			d.noteOddScore(start, text)
		}
		if d.options.Trace != nil {
			d.traceFloat(size, labelScore, e.Score)
		}
	}
	if math.IsNaN(e.Score) {
		d.fail(format.ErrCorrupt, start, "the score is NaN")
	}
	return unitItem
}

func (d *valueDecoder) noteOddScore(offset int64, text []byte) {
	d.note(format.NoteOddScore, offset, "the score %.40q is no proper number; servers read it as %v", string(text), d.element.Score)
}

func (d *valueDecoder) hashField() unit {
	d.member(labelField, &d.element.Field, &d.scratch.field)
	d.item(labelValue)
	return unitItem
}

// heldField reads a field and a value that an expiry follows.
func (d *valueDecoder) heldField() {
	d.member(labelField, &d.element.Field, &d.scratch.field)
	d.heldItem(labelValue, &d.element.Value, &d.scratch.value)
}

func (d *valueDecoder) openExpiringHash() {
	// A hash whose fields have all been made persistent records one more than
	// the latest possible time.
	d.value.minExpiry = uint64(d.time("earliest field expiry"))
	if d.value.minExpiry > wire.MaxFieldExpiry+1 {
		d.corrupt(8, "the earliest field expiry %d is out of range", d.value.minExpiry)
	}
	d.readCount()
}

func (d *valueDecoder) openExpiringListpack() {
	d.time("earliest field expiry")
	d.value.left = 1
}

func (d *valueDecoder) expiringField() unit {
	start := d.offset()
	expiry := d.length(labelExpiry)
	if expiry != 0 && d.value.encoding == format.EncodingHashExpiry {
		expiry += d.value.minExpiry - 1
	}
	if expiry > wire.MaxFieldExpiry {
		d.fail(format.ErrCorrupt, start, "the field expiry %d is out of range", expiry)
	}
	d.setExpiry(expiry != 0, int64(expiry))
	return d.hashField()
}

func (d *valueDecoder) setExpiry(has bool, ms int64) {
	if !has {
		ms = 0
	}
	d.element.HasExpiry, d.element.ExpireMS = has, ms
}

func (d *valueDecoder) valkeyField() unit {
	d.heldField()
	expiry := d.time(labelExpiry)
	if expiry < -1 {
		d.corrupt(8, "the field expiry %d is out of range", expiry)
	}
	d.setExpiry(expiry != -1, expiry)
	return unitItem
}

func (d *valueDecoder) dragonflyField() unit {
	d.heldField()
	return d.dragonflyExpiry()
}

func (d *valueDecoder) dragonflyMember() unit {
	d.setMember()
	return d.dragonflyExpiry()
}

func (d *valueDecoder) dragonflyExpiry() unit {
	const epoch = 1675209600 // 2023-02-01, from which Dragonfly counts seconds
	start := d.offset()
	text := d.str("member expiry", &d.scratch.blob)
	seconds, ok := text.Int()
	if !ok || seconds < -1 || seconds > math.MaxUint32 {
		d.fail(format.ErrCorrupt, start, "the member expiry %.40q is no number of seconds", text.String())
	}
	d.setExpiry(seconds != -1, (epoch+seconds)*1000)
	return unitItem
}

func (d *valueDecoder) openArray() {
	start := d.offset()
	count, hasCursor := d.length("element count"), d.length("cursor flag")
	if count == 0 || count == math.MaxUint64 || hasCursor > 1 {
		d.fail(format.ErrCorrupt, start, "the array has %d elements and the cursor flag %d", count, hasCursor)
	}
	d.value.left, d.value.hasCursor = count+hasCursor, hasCursor == 1
}

func (d *valueDecoder) arrayItem() unit {
	e := &d.element
	if d.value.hasCursor {
		d.value.hasCursor = false
		*e = format.Element{Kind: format.ArrayCursor, Index: d.length("insert index")}
		return unitPart
	}
	start := d.offset()
	*e = (format.Element{Index: d.length("array index")})
	if e.Index == math.MaxUint64 {
		d.fail(format.ErrCorrupt, start, "the array index %d is out of range", e.Index)
	}
	if d.value.comparing {
		d.seeMember(format.Int(int64(e.Index)))
	}
	switch tag := d.length("item tag"); tag {
	case wire.ArrayString:
		d.item("array item")
	case wire.ArrayShortString:
		e.Value = d.str("array item", &d.scratch.value)
		if e.Value.Len() > rules.MaxInlineString {
			d.value.traits |= rules.LongInlineString
		}
	case wire.ArrayInt:
		e.Value = format.Int(int64(d.word("array item")))
		if d.options.Trace != nil {
			d.traceValue(8, "array item", e.Value)
		}
	case wire.ArrayFloat:
		e.Kind, e.Score = format.ArrayFloat, d.float("array item")
	default:
		d.fail(format.ErrCorrupt, start, "the array item has the unknown tag %d", tag)
	}
	return unitItem
}

// HasExpiringElements reports whether elements in an encoding can have expiries.
func HasExpiringElements(encoding format.Encoding) bool {
	switch encoding {
	case format.EncodingHashExpiryRC, format.EncodingHashListpackExpiryRC, format.EncodingHashExpiry, format.EncodingHashListpackExpiry,
		format.EncodingValkeyHashExpiry, format.EncodingDragonflyHashExpiry, format.EncodingDragonflySetExpiry:
		return true
	}
	return false
}
