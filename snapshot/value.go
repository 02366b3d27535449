package snapshot

import (
	"time"

	"github.com/rdbzl/rdbzl/format"
)

// A Key is a key with its whole value. It owns its memory, so it can be kept.
// Strings hold any bytes, not only text.
type Key struct {
	DB   int
	Name string
	// Expires is the zero Time for a key that never expires.
	Expires time.Time
	Value   Value

	// attributes keeps what else a file said of the key, such as its idle time
	// or a module's metadata, so that writing the Key loses none of it.
	attributes *format.Record
}

// A Value is the whole value of a key: a [String], [List], [Set], [SortedSet],
// [Hash], [*Stream], [*Array] or [*Opaque]. Later releases may add types.
type Value interface {
	Type() format.Type

	// isEmpty reports whether a server would delete a key with this value.
	isEmpty() bool
	// emit gives write each element, in an order that depends on the content alone.
	emit(write elementWriter) error
}

type elementWriter func(*format.Element) error

// A String is the value of a string key.
type String string

// A List is the items of a list, from head to tail.
type List []string

// A Set has the members that map to true.
type Set map[string]bool

// A SortedSet maps each member to its score.
type SortedSet map[string]float64

// A Hash maps names to fields. It is written in the order of the names.
type Hash map[string]Field

// A Field is the value of one field of a [Hash].
type Field struct {
	Value string
	// Expires is the zero Time for a field that never expires.
	Expires time.Time
}

// An Array is a sparse array of Redis 8.8.
type Array struct {
	Items map[uint64]ArrayItem
	// InsertIndex is the position that ARINSERT wrote last, or nil.
	InsertIndex *uint64
}

// An ArrayItem is Text, or a number that the server stores as Float.
type ArrayItem struct {
	Text    string
	Float   float64
	IsFloat bool
}

// An Opaque is a value that only its module or its server can interpret.
type Opaque struct {
	// Encoding is [format.EncodingModule], or a type of Dragonfly's, KeyDB's or
	// Valkey's own.
	Encoding format.Encoding
	Module   format.ModuleID
	// Encoded is the value's bytes as they lie in a file.
	Encoded []byte
}

// SetOf returns the Set of some members.
func SetOf(members ...string) Set {
	set := make(Set, len(members))
	for _, member := range members {
		set[member] = true
	}
	return set
}

// HashOf returns the Hash of fields that never expire.
func HashOf(fields map[string]string) Hash {
	hash := make(Hash, len(fields))
	for name, value := range fields {
		hash[name] = Field{Value: value}
	}
	return hash
}

// Rename moves a field, with its expiry, to another name. Like RENAME, it
// replaces a field of that name. It reports whether the Hash had the field.
func (h Hash) Rename(from, to string) bool {
	field, found := h[from]
	if found {
		delete(h, from)
		h[to] = field
	}
	return found
}

// Type returns [format.TypeString].
func (String) Type() format.Type { return format.TypeString }

// Type returns [format.TypeList].
func (List) Type() format.Type { return format.TypeList }

// Type returns [format.TypeSet].
func (Set) Type() format.Type { return format.TypeSet }

// Type returns [format.TypeZSet].
func (SortedSet) Type() format.Type { return format.TypeZSet }

// Type returns [format.TypeHash].
func (Hash) Type() format.Type { return format.TypeHash }

// Type returns [format.TypeArray].
func (*Array) Type() format.Type { return format.TypeArray }

// Type returns [format.TypeModule] or [format.TypeOpaque].
func (o *Opaque) Type() format.Type { return o.Encoding.Type() }

func timeOf(ms int64, has bool) time.Time {
	if !has {
		return time.Time{}
	}
	t := time.UnixMilli(ms).UTC()
	if t.IsZero() { // the start of year 1, which must not pass for no expiry
		return t.Add(time.Nanosecond)
	}
	return t
}

func millisecondsOf(t time.Time) (ms int64, has bool) {
	if t.IsZero() {
		return 0, false
	}
	return t.UnixMilli(), true
}
