package encode

import (
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

type arrayState struct {
	hasCursor bool
	cursor    uint64
}

func (e *Encoder) addArrayItem(element *format.Element) {
	v := &e.value
	switch {
	case element.Kind == format.ArrayCursor:
		v.array = arrayState{true, element.Index}
		return
	case element.Kind != format.Item && element.Kind != format.ArrayFloat:
		e.invalid("an array has no elements of kind %d", element.Kind)
	case element.Index == math.MaxUint64:
		e.invalid("the array index %d is out of range", element.Index)
	}
	v.count++
	e.bodyLength(element.Index)
	number, _ := element.Value.Int()
	switch {
	case element.Kind == format.ArrayFloat:
		e.bodyLength(wire.ArrayFloat)
		v.body.Tail = wire.AppendInt64(v.body.Tail, int64(math.Float64bits(element.Score)))
	case element.Value.IsInt():
		e.bodyLength(wire.ArrayInt)
		v.body.Tail = wire.AppendInt64(v.body.Tail, number)
	default:
		e.bodyLength(wire.ArrayString)
		e.bodyItem(element)
	}
}

func (e *Encoder) finishArray() {
	v := &e.value
	v.plain = format.EncodingArray
	e.startPlain(v.count)
	if v.array.hasCursor {
		e.buf = wire.AppendLength(wire.AppendLength(e.buf, 1), v.array.cursor)
	} else {
		e.buf = wire.AppendLength(e.buf, 0)
	}
	e.writeBody()
}
