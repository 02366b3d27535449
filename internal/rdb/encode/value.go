package encode

import (
	"errors"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A builder encodes the elements of one type.
type builder struct {
	add func(*Encoder, *format.Element)
	// finish writes what is left of the record.
	finish func(*Encoder)
}

var (
	dropBuilder = &builder{add: func(*Encoder, *format.Element) {}, finish: func(*Encoder) {}}
	builders    = [...]*builder{
		format.TypeString: {(*Encoder).addString, (*Encoder).finishPlain},
		format.TypeList:   {(*Encoder).addListItem, (*Encoder).finishList},
		format.TypeSet:    {(*Encoder).addMember, (*Encoder).finishSet},
		format.TypeZSet:   {(*Encoder).addScored, (*Encoder).finishZSet},
		format.TypeHash:   {(*Encoder).addField, (*Encoder).finishHash},
		format.TypeStream: {(*Encoder).addStreamPart, (*Encoder).finishStream},
		format.TypeArray:  {(*Encoder).addArrayItem, (*Encoder).finishArray},
		format.TypeModule: {(*Encoder).addPiece, (*Encoder).finishOpaque},
		format.TypeOpaque: {(*Encoder).addPiece, (*Encoder).finishOpaque},
	}
)

// value is the state of the value being built.
//
// A collection starts out in pending, since it may end up in one blob. Once it
// outgrows that, its elements are encoded into body. The file wants their
// number first, so body waits for the end unless the record has declared it.
type value struct {
	builder *builder
	count   uint64

	pending []format.Element
	arena   []byte
	// plain is the encoding once the value has outgrown a blob.
	plain format.Encoding
	body  spool.Spool
	// streamable says that plain cannot change, and started that the head of
	// the record is out.
	streamable, started bool

	members      dedup.Set
	lostExpiries uint64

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
	v.members.Reset()
	switch t := e.key.Type; {
	case int(t) >= len(builders):
		e.invalid("the key's type is %s", t)
	case e.cannotHold(&e.key):
		v.builder = dropBuilder
	case t == format.TypeStream:
		v.stream.reset()
		fallthrough
	default:
		v.builder = builders[t]
	}
}

// LostType reports whether the version lacks the key's type altogether.
func LostType(version format.Version, key *format.Record) (format.LossKind, bool) {
	switch key.Type {
	case format.TypeStream:
		return format.LossStream, !version.Holds(format.EncodingStream)
	case format.TypeArray:
		return format.LossArray, !version.Holds(format.EncodingArray)
	case format.TypeModule:
		return format.LossModuleValue, !version.Holds(format.EncodingModule)
	}
	return format.LossOpaqueValue, key.Type == format.TypeOpaque
}

// Holds reports whether the output can have a key of this type.
func (e *Encoder) Holds(key *format.Record) bool {
	_, lost := LostType(e.version, key)
	return !lost || key.Type == format.TypeOpaque && e.holds(key.Encoding)
}

// cannotHold reports the loss of a key whose type the version lacks.
func (e *Encoder) cannotHold(key *format.Record) bool {
	if e.Holds(key) {
		return false
	}
	kind, _ := LostType(e.version, key)
	e.loseOfKey(key, kind, 1)
	return true
}

func (e *Encoder) holds(encoding format.Encoding) bool {
	return e.version.Holds(encoding) || encoding == format.EncodingKeyDBCron && e.options.KeepForks
}

// WriteElement adds an element to the current key's value.
func (e *Encoder) WriteElement(element *format.Element) error {
	v, t := &e.value, e.key.Type
	switch {
	case e.err != nil:
		return e.err
	case v.builder == nil:
		e.stop(errNoKey)
	case element.Kind != format.Item && t != format.TypeStream && t != format.TypeArray:
		e.invalid("a %s has no elements of kind %d", t, element.Kind)
	case element.HasExpiry && t != format.TypeHash && t != format.TypeSet:
		e.invalid("the elements of a %s cannot expire", t)
	default:
		e.checkUnique(element)
		v.builder.add(e, element)
		e.settle()
	}
	return e.err
}

// checkUnique always covers the first elements, which takes little memory.
func (e *Encoder) checkUnique(element *format.Element) {
	const alwaysChecked = 1 << 16
	identity, unique := dedup.Identity(e.key.Type, element)
	if unique && (e.options.Unique || e.value.count < alwaysChecked) && !e.value.members.Add(dedup.Member(identity)) {
		e.invalid("%s", dedup.Twice(e.key.Type, identity))
	}
}

// settle keeps the body from growing in memory.
func (e *Encoder) settle() {
	v := &e.value
	switch declared := e.key.Len != 0 || v.plain == format.EncodingString; {
	case !v.body.Full():
	case v.streamable && declared && !e.options.Revisable:
		e.startPlain(e.key.Len)
		e.writeBody()
	default:
		e.stop(v.body.Settle())
	}
}

// EndValue finishes the current key, if there is one.
func (e *Encoder) EndValue() error {
	if e.value.builder != nil && e.err == nil {
		e.endValue()
	}
	return e.err
}

// DropValue forgets the current key and its elements. It needs
// Options.Revisable, without which some of them may have been written.
func (e *Encoder) DropValue() {
	v := &e.value
	v.builder, v.stream.node.entries = nil, 0
	v.body.Reset()
	v.hash.marks.Reset()
}

func (e *Encoder) endValue() {
	v, t := &e.value, e.key.Type
	switch {
	case v.builder == dropBuilder:
	case v.count == 0 && t == format.TypeString:
		e.invalid("the string has no element")
	case v.count == 0 && t != format.TypeStream:
		e.invalid("the %s is empty, and a server holds no empty %[1]s", t)
	case rules.IsCollection(t) && e.key.Len != 0 && e.key.Len != v.count:
		e.invalid("the record declares %d elements, but %d were written; set Len to 0 if it is not known", e.key.Len, v.count)
	default:
		v.builder.finish(e)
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
