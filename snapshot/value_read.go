package snapshot

import (
	"bytes"
	"cmp"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/reader"
)

// DefaultMaxValue is the most memory, in bytes, that one whole value may take
// unless another limit is given.
const DefaultMaxValue = 256 << 20

// ReadKey reads the whole value of record, which r has just returned. A value
// that would take more than maxValue bytes of memory, or [DefaultMaxValue] if
// that is 0, fails with [format.ErrLimit]; r can then go on to the next record.
// Read such keys with [reader.Reader.Elements].
func ReadKey(r *reader.Reader, record *format.Record, maxValue int64) (Key, error) {
	values := valueReader{limit: maxValue}
	return values.readKey(record, (*decode.Decoder)(r))
}

// keyOf returns the Key of a record, without its value.
func keyOf(r *format.Record) Key {
	key := Key{DB: r.DB, Name: string(r.Key), Expires: timeOf(r.ExpireMS, r.HasExpiry)}
	if r.HasIdle || r.HasFrequency || r.Sticky || r.MemcachedFlags != 0 || len(r.Metadata) > 0 {
		key.attributes = &format.Record{
			HasIdle: r.HasIdle, IdleSeconds: r.IdleSeconds, HasFrequency: r.HasFrequency, Frequency: r.Frequency,
			Sticky: r.Sticky, MemcachedFlags: r.MemcachedFlags, Metadata: bytes.Clone(r.Metadata),
		}
	}
	return key
}

// A valueReader builds whole values. It gathers all of a value's bytes first,
// so that its strings share one allocation and its map is made at its full size.
// What it has gathered stays until the next value, to tell whether that changed.
type valueReader struct {
	limit int64
	// used is the memory that the current value is reckoned to take.
	used   int64
	record *format.Record

	bytes []byte
	text  string
	items []item
	// stream, whose entries use fields, and array are the copies of remember.
	stream Stream
	fields []string
	array  Array
}

// An item is one element. Its name and value lie side by side in the text, from
// the end of the item before.
type item struct {
	nameEnd, end int
	// number is a score's bits, or an expiry if expires is set.
	number  uint64
	expires bool
}

// elementOverhead is about what a map or slice takes for an element beside its bytes.
const elementOverhead = 64

func (v *valueReader) readKey(r *format.Record, d *decode.Decoder) (Key, error) {
	if !r.Type.IsKey() || !d.Untouched() || d.Encoding().Type() != r.Type {
		return Key{}, rdberr.New(format.ErrInvalid, "the reader is not at the start of a key's value")
	}
	value, err := v.read(r, d)
	if err != nil {
		return Key{}, err
	}
	key := keyOf(r)
	key.Value = value
	return key, nil
}

func (v *valueReader) fault(class error, reason string, args ...any) error {
	return rdberr.WithKey(rdberr.At(class, v.record.Offset, reason, args...), v.record.DB, v.record.Key)
}

// A notWhole says that a value is sound, but cannot be given whole.
type notWhole struct{ error }

func (e notWhole) Unwrap() error { return e.error }

// charge counts one more element of the given size against the limit.
func (v *valueReader) charge(size int) error {
	v.used += int64(size) + elementOverhead
	if limit := cmp.Or(v.limit, DefaultMaxValue); v.used > limit {
		return notWhole{v.fault(format.ErrLimit, "the whole value would take more than the limit MaxValue of %d bytes; raise it, or stream the value with package reader", limit)}
	}
	return nil
}

func (v *valueReader) read(r *format.Record, d *decode.Decoder) (Value, error) {
	const keptBytes = 4 << 20
	if v.used > keptBytes {
		*v = valueReader{limit: v.limit}
	}
	v.record, v.used, v.bytes, v.items = r, 0, v.bytes[:0], v.items[:0]
	switch r.Type {
	case format.TypeString:
		return v.readString(d)
	case format.TypeStream:
		return v.readStream(d)
	case format.TypeArray:
		return v.readArray(d)
	}
	if err := d.Each(v.gather); err != nil {
		return nil, err
	}
	if rules.IsEncoded(r.Type) {
		return &Opaque{Encoding: r.Encoding, Module: r.Module, Encoded: bytes.Clone(v.bytes)}, nil
	}
	v.text = string(v.bytes)
	value, size := v.collection(r.Type)
	if size != len(v.items) {
		return nil, v.fault(format.ErrCorrupt, "the %s has a duplicate element, and servers refuse it", r.Type)
	}
	return value, nil
}

func (v *valueReader) readString(d *decode.Decoder) (Value, error) {
	s, err := d.ReadString()
	if err := cmp.Or(err, v.charge(s.Len())); err != nil {
		return nil, err
	}
	v.text = s.String()
	return String(v.text), nil
}

func (v *valueReader) gather(e *format.Element) error {
	start, it := len(v.bytes), item{}
	switch v.record.Type {
	case format.TypeHash:
		v.bytes, it.number, it.expires = e.Field.AppendTo(v.bytes), uint64(e.ExpireMS), e.HasExpiry
	case format.TypeZSet:
		it.number = math.Float64bits(e.Score)
	case format.TypeSet:
		if e.HasExpiry {
			return notWhole{v.fault(format.ErrUnsupported, "the set's members have expiries, which a Set cannot hold; stream the value with package reader")}
		}
	}
	it.nameEnd = len(v.bytes)
	v.bytes = e.Value.AppendTo(v.bytes)
	it.end = len(v.bytes)
	v.items = append(v.items, it)
	return v.charge(it.end - start)
}

// element returns the parts of the gathered element at index i.
func (v *valueReader) element(i int) (name, value string, it item) {
	start, it := 0, v.items[i]
	if i > 0 {
		start = v.items[i-1].end
	}
	return v.text[start:it.nameEnd], v.text[it.nameEnd:it.end], it
}

// collection builds the gathered value, and counts its distinct elements.
func (v *valueReader) collection(t format.Type) (value Value, size int) {
	switch t {
	case format.TypeSet:
		set := make(Set, len(v.items))
		for i := range v.items {
			_, member, _ := v.element(i)
			set[member] = true
		}
		return set, len(set)
	case format.TypeZSet:
		set := make(SortedSet, len(v.items))
		for i := range v.items {
			_, member, it := v.element(i)
			set[member] = math.Float64frombits(it.number)
		}
		return set, len(set)
	case format.TypeHash:
		hash := make(Hash, len(v.items))
		for i := range v.items {
			name, value, it := v.element(i)
			hash[name] = Field{value, timeOf(int64(it.number), it.expires)}
		}
		return hash, len(hash)
	}
	list := make(List, len(v.items))
	for i := range list {
		_, list[i], _ = v.element(i)
	}
	return list, len(list)
}

func (v *valueReader) readArray(d *decode.Decoder) (Value, error) {
	array := &Array{Items: map[uint64]ArrayItem{}}
	err := d.Each(func(e *format.Element) error {
		switch e.Kind {
		case format.ArrayCursor:
			array.InsertIndex = new(e.Index)
		case format.ArrayFloat:
			array.Items[e.Index] = ArrayItem{Float: e.Score, IsFloat: true}
		default:
			array.Items[e.Index] = ArrayItem{Text: e.Value.String()}
		}
		return v.charge(e.Value.Len())
	})
	if err != nil {
		return nil, err
	}
	if uint64(len(array.Items)) != d.Count() {
		return nil, v.fault(format.ErrCorrupt, "the array has a duplicate index, and servers refuse it")
	}
	return array, nil
}
