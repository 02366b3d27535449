package snapshot

import (
	"maps"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/writer"
)

// WriteKey writes a key with its whole value. A server holds no empty list,
// set, sorted set, hash or array, so such a key is left out.
func WriteKey(w *writer.Writer, key Key) error {
	_, err := key.write((*encode.Encoder)(w))
	return err
}

// write reports whether the key had anything to write.
func (k *Key) write(out *encode.Encoder) (written bool, err error) {
	if isNil(k.Value) {
		return false, k.invalid("the key has no value")
	}
	if k.Value.isEmpty() {
		return false, out.Err()
	}
	var record format.Record
	if k.attributes != nil {
		record = *k.attributes
	}
	record.Type, record.DB, record.Key = k.Value.Type(), k.DB, []byte(k.Name)
	record.ExpireMS, record.HasExpiry = millisecondsOf(k.Expires)
	if opaque, isOpaque := k.Value.(*Opaque); isOpaque {
		if !rules.IsEncoded(record.Type) {
			return false, k.invalid("an Opaque holds only a module's value or another server's own type, not the encoding %s", opaque.Encoding)
		}
		record.Encoding, record.Module = opaque.Encoding, opaque.Module
	}
	if err := out.WriteRecord(&record); err != nil {
		return false, err
	}
	if err := k.Value.emit(out.WriteElement); err != nil {
		return false, err
	}
	return true, out.EndValue()
}

func (k *Key) invalid(reason string, args ...any) error {
	return rdberr.WithKey(rdberr.New(format.ErrInvalid, reason, args...), k.DB, []byte(k.Name))
}

func isNil(v Value) bool {
	return v == nil || v == (*Stream)(nil) || v == (*Array)(nil) || v == (*Opaque)(nil)
}

func (String) isEmpty() bool      { return false }
func (l List) isEmpty() bool      { return len(l) == 0 }
func (z SortedSet) isEmpty() bool { return len(z) == 0 }
func (h Hash) isEmpty() bool      { return len(h) == 0 }
func (a *Array) isEmpty() bool    { return len(a.Items) == 0 }
func (*Opaque) isEmpty() bool     { return false }

func (s Set) isEmpty() bool {
	for _, isMember := range s {
		if isMember {
			return false
		}
	}
	return true
}

// emitEach writes the element that fill makes of each item.
func emitEach[T any](items []T, write elementWriter, fill func(T) format.Element) error {
	var element format.Element
	for _, item := range items {
		element = fill(item)
		if err := write(&element); err != nil {
			return err
		}
	}
	return nil
}

func textElement(text string) format.Element { return format.Element{Value: format.Text(text)} }

func (s String) emit(write elementWriter) error { return write(new(textElement(string(s)))) }

func (l List) emit(write elementWriter) error { return emitEach(l, write, textElement) }

func (s Set) emit(write elementWriter) error {
	members := slices.DeleteFunc(slices.Sorted(maps.Keys(s)), func(member string) bool { return !s[member] })
	return emitEach(members, write, textElement)
}

func (z SortedSet) emit(write elementWriter) error {
	return emitEach(slices.Sorted(maps.Keys(z)), write, func(member string) format.Element {
		return format.Element{Value: format.Text(member), Score: z[member]}
	})
}

func (h Hash) emit(write elementWriter) error {
	return emitEach(slices.Sorted(maps.Keys(h)), write, func(name string) format.Element {
		field := h[name]
		ms, expires := millisecondsOf(field.Expires)
		return format.Element{Field: format.Text(name), Value: format.Text(field.Value), ExpireMS: ms, HasExpiry: expires}
	})
}

func (a *Array) emit(write elementWriter) error {
	if a.InsertIndex != nil {
		if err := write(&format.Element{Kind: format.ArrayCursor, Index: *a.InsertIndex}); err != nil {
			return err
		}
	}
	return emitEach(slices.Sorted(maps.Keys(a.Items)), write, func(index uint64) format.Element {
		item := a.Items[index]
		if item.IsFloat {
			return format.Element{Kind: format.ArrayFloat, Index: index, Score: item.Float}
		}
		return format.Element{Index: index, Value: format.Text(item.Text)}
	})
}

func (o *Opaque) emit(write elementWriter) error {
	return write(&format.Element{Value: format.Bytes(o.Encoded)})
}
