package encode

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// hashState serves versions with field expiry. There, one field that expires
// changes the layout of all. So the body holds plain pairs, and marks holds the
// size and expiry (0 for none) of each, to be woven in at the end if needed.
type hashState struct {
	marks spool.Spool
	// earliest is 0 while no field has an expiry.
	earliest int64
}

func holdsFieldExpiry(version format.Version) bool {
	return version.Holds(format.EncodingHashExpiry) || version.Holds(format.EncodingValkeyHashExpiry)
}

func (e *Encoder) addField(element *format.Element) {
	v := &e.value
	fits := v.count < maxPackedFields && element.Field.Len() <= maxPackedValue && element.Value.Len() <= maxPackedValue
	switch expiry := FieldExpiry(e.version, element); {
	case expiry != 0:
		if v.hash.earliest == 0 || expiry < v.hash.earliest {
			v.hash.earliest = expiry
		}
		fits = fits && e.has.packedExpiry
	case element.HasExpiry:
		v.lostExpiries++
	}
	e.addCollected(element, fits, format.EncodingHash, (*Encoder).bodyField)
}

// FieldExpiry returns a hash field's expiry as the version holds it, or 0 if it
// has none or the version cannot hold it.
func FieldExpiry(version format.Version, element *format.Element) int64 {
	if !element.HasExpiry || !holdsFieldExpiry(version) || element.ExpireMS > wire.MaxFieldExpiry && version.Holds(format.EncodingHashExpiry) {
		return 0
	}
	return max(element.ExpireMS, 1) // an earlier time is no more past
}

func (e *Encoder) bodyField(element *format.Element) {
	v := &e.value
	before := len(v.body.Tail)
	e.bodyString(element.Field)
	e.bodyString(element.Value)
	if e.has.fieldExpiry {
		v.streamable = false
		marks := &v.hash.marks
		marks.Tail = binary.AppendUvarint(marks.Tail, uint64(len(v.body.Tail)-before))
		marks.Tail = binary.AppendUvarint(marks.Tail, uint64(FieldExpiry(e.version, element)))
		e.stop(marks.Settle())
	}
}

func (e *Encoder) finishHash() {
	v := &e.value
	e.loseOfKey(&e.key, format.LossFieldExpiry, v.lostExpiries)
	switch {
	case v.plain != 0 && v.hash.earliest != 0:
		e.stop(e.finishExpiringHash())
	case v.plain != 0:
		e.finishPlain()
	case v.hash.earliest != 0:
		// By expiry, with those that have none last: their 0 wraps around.
		slices.SortStableFunc(v.pending, func(a, b format.Element) int {
			return cmp.Compare(uint64(FieldExpiry(e.version, &a)-1), uint64(FieldExpiry(e.version, &b)-1))
		})
		e.packFields(true)
		e.start(format.EncodingHashListpackExpiry)
		e.buf = e.appendBlob(wire.AppendInt64(e.buf, v.hash.earliest))
	default:
		e.packFields(false)
		e.finishPacked(format.EncodingHashZiplist, format.EncodingHashListpack)
	}
}

func (e *Encoder) packFields(withExpiry bool) {
	blob := e.startBlob()
	for i := range e.value.pending {
		element := &e.value.pending[i]
		blob.add(element.Field)
		blob.add(element.Value)
		if withExpiry {
			blob.add(format.Int(FieldExpiry(e.version, element)))
		}
	}
}

func (e *Encoder) finishExpiringHash() error {
	v := &e.value
	relative := e.version.Holds(format.EncodingHashExpiry)
	if relative {
		e.start(format.EncodingHashExpiry)
		e.buf = wire.AppendInt64(e.buf, v.hash.earliest)
	} else {
		e.start(format.EncodingValkeyHashExpiry)
	}
	e.buf = wire.AppendLength(e.buf, v.count)
	marks, pairs := bufio.NewReader(v.hash.marks.Reader()), bufio.NewReader(v.body.Reader())
	for range v.count {
		size, err := binary.ReadUvarint(marks)
		if err != nil {
			return err
		}
		expiry, err := binary.ReadUvarint(marks)
		if err != nil {
			return err
		}
		if relative && expiry != 0 {
			e.buf = wire.AppendLength(e.buf, expiry-uint64(v.hash.earliest)+1)
		} else if relative {
			e.buf = wire.AppendLength(e.buf, 0)
		}
		start := len(e.buf)
		e.buf = slices.Grow(e.buf, int(size))[:start+int(size)]
		if _, err := io.ReadFull(pairs, e.buf[start:]); err != nil {
			return err
		}
		if !relative {
			e.buf = wire.AppendInt64(e.buf, cmp.Or(int64(expiry), -1))
		}
		e.flushIfFull()
	}
	return nil
}
