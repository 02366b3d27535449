package encode

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/intset"
)

type setState struct {
	hasText, hasLong bool
	numbers          []int64
}

func (e *Encoder) addMember(element *format.Element) {
	v := &e.value
	if element.HasExpiry {
		v.lostExpiries++
	}
	if _, isInt := element.Value.Int(); !isInt {
		v.set.hasText, v.set.hasLong = true, v.set.hasLong || element.Value.Len() > maxPackedValue
	}
	fits := v.count < maxIntsetMembers
	if v.set.hasText {
		fits = v.count < maxPackedMembers && !v.set.hasLong && e.has.setListpacks
	}
	e.addCollected(element, fits, format.EncodingSet, (*Encoder).bodyItem)
}

func (e *Encoder) finishSet() {
	v := &e.value
	e.loseOfKey(&e.key, format.LossMemberExpiry, v.lostExpiries)
	switch {
	case v.plain != 0:
		e.finishPlain()
	case v.set.hasText:
		e.packItems()
		e.finishPacked(0, format.EncodingSetListpack)
	default:
		numbers := v.set.numbers[:0]
		for i := range v.pending {
			n, _ := v.pending[i].Value.Int()
			numbers = append(numbers, n)
		}
		slices.Sort(numbers)
		v.set.numbers, e.scratch.blob = numbers, intset.Append(e.scratch.blob[:0], numbers)
		e.start(format.EncodingSetIntset)
		e.buf = e.appendString(e.buf, format.Bytes(e.scratch.blob))
	}
}
