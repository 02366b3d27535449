package snapshot

import (
	"bytes"
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

// remember readies stillIs for a value that v has just read. Streams and arrays
// are not gathered, so it keeps a copy of them.
func (v *valueReader) remember(value Value) {
	switch value := value.(type) {
	case *Stream:
		v.stream.copyFrom(value, &v.fields)
	case *Array:
		v.array = Array{Items: maps.Clone(value.Items)}
		if value.InsertIndex != nil {
			v.array.InsertIndex = new(*value.InsertIndex)
		}
	}
}

// stillIs reports whether value has the content that v has just read for r.
func (v *valueReader) stillIs(value Value, r *format.Record) bool {
	if isNil(value) || value.Type() != r.Type {
		return false
	}
	switch value := value.(type) {
	case String:
		return string(value) == v.text
	case List:
		return v.each(len(value), func(i int, _, text string, _ item) bool { return value[i] == text })
	case Set:
		return v.each(len(value), func(_ int, _, member string, _ item) bool { return value[member] })
	case SortedSet:
		return v.each(len(value), func(_ int, _, member string, it item) bool {
			score, found := value[member]
			return found && math.Float64bits(score) == it.number
		})
	case Hash:
		return v.each(len(value), func(_ int, name, text string, it item) bool {
			field, found := value[name]
			return found && field.Value == text && field.Expires.Equal(timeOf(int64(it.number), it.expires))
		})
	case *Opaque:
		return value.Encoding == r.Encoding && value.Module == r.Module && bytes.Equal(value.Encoded, v.bytes)
	case *Stream:
		return value.equal(&v.stream)
	}
	return reflect.DeepEqual(value, &v.array)
}

// each reports whether size elements were gathered, and has is true of each.
func (v *valueReader) each(size int, has func(i int, name, value string, it item) bool) bool {
	if size != len(v.items) {
		return false
	}
	for i := range v.items {
		if name, value, it := v.element(i); !has(i, name, value, it) {
			return false
		}
	}
	return true
}

// equal compares the entries without reflection, since they are most of a stream.
func (s *Stream) equal(other *Stream) bool {
	rest, otherRest := *s, *other
	rest.Entries, otherRest.Entries = nil, nil
	return reflect.DeepEqual(rest, otherRest) && slices.EqualFunc(s.Entries, other.Entries, func(a, b StreamEntry) bool {
		return a.ID == b.ID && slices.Equal(a.Fields, b.Fields)
	})
}

// copyFrom makes s a copy of other that no change of other reaches. It reuses the
// memory of s, and that of fields for the entries' fields.
func (s *Stream) copyFrom(other *Stream, fields *[]string) {
	entries := s.Entries[:0]
	*fields = (*fields)[:0]
	for _, entry := range other.Entries {
		*fields = append(*fields, entry.Fields...)
		entries = append(entries, StreamEntry{entry.ID, (*fields)[len(*fields)-len(entry.Fields):]})
	}
	*s = *other
	s.Entries, s.Groups = entries, slices.Clone(other.Groups)
	for i := range s.Groups {
		group := &s.Groups[i]
		group.Pending, group.Consumers = slices.Clone(group.Pending), slices.Clone(group.Consumers)
	}
}
