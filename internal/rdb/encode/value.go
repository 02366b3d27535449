package encode

import (
	"errors"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// value is the state of the value being built.
//
// A collection starts out in pending, since it may end up in one blob. Once it
// outgrows that, its elements are encoded into body. The file wants their
// number first, so body waits for the end unless the record has declared it.
type value struct {
	// open is set from a key's record to its end. The elements of a lost key are dropped.
	open, lost bool
	count      uint64

	pending []format.Element
	arena   []byte
	// plain is the encoding once the value has outgrown a blob.
	plain format.Encoding
	body  spool.Spool
	// streamable says that plain cannot change, and started that the head of
	// the record is out.
	streamable, started bool

	// checksMembers is set while the elements are compared for duplicates.
	checksMembers bool
	members       decode.MemberSet
	lostExpiries  uint64

	packer packer
	list   listState
	set    setState
	hash   hashState
	stream streamState
	array  arrayState
}

var errNoKey = errors.New("there is no key to add elements to: call WriteRecord first")

func (e *Encoder) beginValue() {
	v := &e.value
	v.count, v.lostExpiries, v.plain, v.streamable, v.started = 0, 0, 0, false, false
	v.pending, v.arena = v.pending[:0], v.arena[:0]
	v.list, v.set, v.array = listState{}, setState{numbers: v.set.numbers}, arrayState{}
	v.hash.earliest = 0
	v.checksMembers = rules.HasUniqueElements(e.key.Type)
	if v.checksMembers {
		v.members.Reset(e.key.Len)
	}
	switch t := e.key.Type; {
	case rules.IsUniversal(t):
		v.open, v.lost = true, false
	case t == format.TypeStream || t == format.TypeArray || rules.IsEncoded(t):
		v.open, v.lost = true, e.cannotHold(&e.key)
		v.stream.reset()
	default:
		e.invalid("the key's type is %s", t)
	}
}

func (e *Encoder) add(element *format.Element) {
	switch e.key.Type {
	case format.TypeString:
		e.addString(element)
	case format.TypeList:
		e.addListItem(element)
	case format.TypeSet:
		e.addMember(element)
	case format.TypeZSet:
		e.addScored(element)
	case format.TypeHash:
		e.addField(element)
	case format.TypeStream:
		e.addStreamPart(element)
	case format.TypeArray:
		e.addArrayItem(element)
	default:
		e.addPiece(element)
	}
}

// finish writes what is left of the record.
func (e *Encoder) finish() {
	switch e.key.Type {
	case format.TypeString:
		e.finishPlain()
	case format.TypeList:
		e.finishList()
	case format.TypeSet:
		e.finishSet()
	case format.TypeZSet:
		e.finishZSet()
	case format.TypeHash:
		e.finishHash()
	case format.TypeStream:
		e.finishStream()
	case format.TypeArray:
		e.finishArray()
	default:
		e.finishOpaque()
	}
}

// WriteElement adds an element to the current key's value.
func (e *Encoder) WriteElement(element *format.Element) error {
	v, t := &e.value, e.key.Type
	switch {
	case e.err != nil:
		return e.err
	case !v.open:
		e.stop(errNoKey)
	case element.Kind != format.Item && t != format.TypeStream && t != format.TypeArray:
		e.invalid("a %s has no elements of kind %d", t, element.Kind)
	case element.HasExpiry && t != format.TypeHash && t != format.TypeSet:
		e.invalid("the elements of a %s cannot expire", t)
	case !v.lost:
		if v.checksMembers {
			e.checkUnique(element)
		}
		e.add(element)
		if v.body.Full() {
			e.settle()
		}
	}
	return e.err
}

func (e *Encoder) checkUnique(element *format.Element) {
	if duplicate := e.value.members.AddElement(e.key.Type, element, e.options.strictness()); duplicate != "" {
		e.invalid("%s", duplicate)
	}
}

// settle takes a full body out of memory.
func (e *Encoder) settle() {
	v := &e.value
	if declared := e.key.Len != 0 || v.plain == format.EncodingString; v.streamable && declared && !e.options.Revisable {
		e.startPlain(e.key.Len)
		e.writeBody()
	} else {
		e.stop(v.body.Settle())
	}
}

// EndValue finishes the current key, if there is one.
func (e *Encoder) EndValue() error {
	if e.value.open && e.err == nil {
		e.endValue()
	}
	return e.err
}

// DropValue forgets the current key and its elements. It needs
// Options.Revisable, without which some of them may have been written.
func (e *Encoder) DropValue() {
	v := &e.value
	v.open, v.stream.node.entries = false, 0
	v.body.Reset()
	v.hash.marks.Reset()
}

func (e *Encoder) endValue() {
	v, t := &e.value, e.key.Type
	switch {
	case v.lost:
	case v.count == 0 && t == format.TypeString:
		e.invalid("the string has no element")
	case v.count == 0 && t != format.TypeStream:
		e.invalid("the %s is empty, and a server holds no empty %[1]s", t)
	case rules.IsCollection(t) && e.key.Len != 0 && e.key.Len != v.count:
		e.invalid("the record declares %d elements, but %d were written; set Len to 0 if it is not known", e.key.Len, v.count)
	default:
		e.finish()
	}
	e.DropValue()
	e.flushIfFull()
}

// hold keeps a copy of element, in case the value ends up in one blob.
func (v *value) hold(element *format.Element) {
	held := *element
	held.Field, held.Value = v.copyOf(element.Field), v.copyOf(element.Value)
	v.pending = append(v.pending, held)
}

func (v *value) copyOf(lent format.Value) format.Value {
	if lent.IsInt() {
		return lent
	}
	start := len(v.arena)
	v.arena = append(v.arena, lent.Bytes()...)
	return format.Bytes(v.arena[start:])
}

// addCollected holds element while the value fits one blob, and otherwise
// encodes it, after those that were held, for the plain encoding.
func (e *Encoder) addCollected(element *format.Element, fits bool, plain format.Encoding, encode func(*Encoder, *format.Element)) {
	v := &e.value
	v.count++
	if v.plain == 0 {
		if fits {
			v.hold(element)
			return
		}
		e.outgrow(plain, encode)
	}
	encode(e, element)
}

func (e *Encoder) outgrow(plain format.Encoding, encode func(*Encoder, *format.Element)) {
	v := &e.value
	v.plain, v.streamable = plain, true
	for i := range v.pending {
		encode(e, &v.pending[i])
	}
}

func (e *Encoder) bodyString(v format.Value) {
	e.value.body.Tail = e.appendString(e.value.body.Tail, v)
}

func (e *Encoder) bodyItem(element *format.Element) { e.bodyString(element.Value) }

func (e *Encoder) bodyLength(n uint64) { e.value.body.Tail = wire.AppendLength(e.value.body.Tail, n) }

// start writes the current key's record up to its value.
func (e *Encoder) start(encoding format.Encoding) {
	e.admit(&e.key)
	e.writeHead(&e.key, encoding)
}

func (e *Encoder) startPlain(count uint64) {
	if v := &e.value; !v.started {
		v.started = true
		e.start(v.plain)
		if v.plain != format.EncodingString {
			e.buf = wire.AppendLength(e.buf, count)
		}
	}
}

func (e *Encoder) writeBody() {
	_, err := e.value.body.WriteTo((*rawSink)(e))
	e.stop(err)
	e.value.body.Reset()
}

func (e *Encoder) finishPlain() {
	e.startPlain(e.value.count)
	e.writeBody()
}

func (e *Encoder) addString(element *format.Element) {
	v := &e.value
	v.count++
	if v.count > 1 {
		e.invalid("a string is one element")
	}
	v.plain, v.streamable = format.EncodingString, true
	e.bodyItem(element)
}
