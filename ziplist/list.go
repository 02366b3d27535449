package ziplist

import (
	"bytes"
	"errors"
	"fmt"
	"iter"

	"github.com/rdbzl/rdbzl/format"
)

// ErrIndex reports an index, or a [Cursor], that is not on an entry.
var ErrIndex = errors.New("ziplist: index out of range")

// A List is a ziplist that is edited in place. Make one with [New] or [Parse].
//
// An index counts from 0 at the head or, if negative, from -1 at the tail.
// Values that a List returns point into it and last until the next edit. An
// edit that would grow it past [MaxSize] fails with [format.ErrLimit] and
// changes nothing.
type List struct {
	blob []byte
	// count is exact, where the header's stops at 65535.
	count int
	// scratch holds new bytes before an edit, so that a value may point into
	// the list that it is added to.
	scratch []byte
}

// New returns an empty list.
func New() *List {
	blob := make([]byte, emptySize)
	blob[headerSize] = terminator
	putHeader(blob, headerSize, 0)
	return &List{blob: blob}
}

// Parse validates blob and returns a list that holds a copy of it.
func Parse(blob []byte) (*List, error) {
	count, err := Validate(blob)
	if err != nil {
		return nil, err
	}
	l := &List{blob: bytes.Clone(blob), count: count}
	if count == 0 {
		putHeader(l.blob, headerSize, recordedCount(blob)) // edits rely on the tail offset
	}
	return l, nil
}

// Bytes returns the encoded list, valid until the next edit. Do not change it.
func (l *List) Bytes() []byte { return l.blob }

// Len returns the number of entries.
func (l *List) Len() int { return l.count }

// BlobLen returns the size of the encoded list.
func (l *List) BlobLen() int { return len(l.blob) }

// CanGrow reports whether n more bytes keep the list within [MaxSize].
func (l *List) CanGrow(n int) bool { return n <= MaxSize-len(l.blob) }

// Get returns the value at index i.
func (l *List) Get(i int) (format.Value, bool) {
	offset, ok := l.locate(i)
	if !ok {
		return format.Value{}, false
	}
	return l.entryAt(offset).Value, true
}

// Compare reports whether there is a value at index i and its text is v.
func (l *List) Compare(i int, v []byte) bool {
	got, ok := l.Get(i)
	return ok && got.Equal(format.Bytes(v))
}

// Find returns the index of the first value equal to v, or -1. It starts at
// index from and passes over skip entries after each comparison, so that a
// skip of 1 searches only the fields of a hash.
func (l *List) Find(from int, v []byte, skip int) int {
	want := format.Bytes(v)
	wait := 0
	for c := l.Cursor(from); c.Valid(); c.Next() {
		if wait > 0 {
			wait--
			continue
		}
		if c.Value().Equal(want) {
			return c.Index()
		}
		wait = skip
	}
	return -1
}

// All yields each index and value from head to tail. To edit on the way, use
// a [Cursor].
func (l *List) All() iter.Seq2[int, format.Value] {
	return func(yield func(int, format.Value) bool) {
		for c := l.Cursor(0); c.Valid() && yield(c.Index(), c.Value()); {
			c.Next()
		}
	}
}

// Backward yields each index and value from tail to head.
func (l *List) Backward() iter.Seq2[int, format.Value] {
	return func(yield func(int, format.Value) bool) {
		for c := l.Cursor(-1); c.Valid() && yield(c.Index(), c.Value()); {
			c.Prev()
		}
	}
}

// PushHead adds v before the first entry.
func (l *List) PushHead(v []byte) error { return l.insertAt(headerSize, v) }

// PushTail adds v after the last entry.
func (l *List) PushTail(v []byte) error { return l.insertAt(l.endOffset(), v) }

// PopHead removes the first entry and returns a copy of its text.
func (l *List) PopHead() ([]byte, bool) { return l.pop(0) }

// PopTail removes the last entry and returns a copy of its text.
func (l *List) PopTail() ([]byte, bool) { return l.pop(-1) }

func (l *List) pop(i int) ([]byte, bool) {
	v, ok := l.Get(i)
	if !ok {
		return nil, false
	}
	text := v.AppendTo([]byte{})
	l.DeleteRange(i, 1)
	return text, true
}

// Insert adds v before index i. An i of Len() adds it at the tail.
func (l *List) Insert(i int, v []byte) error {
	if i == l.count {
		return l.PushTail(v)
	}
	offset, ok := l.locate(i)
	if !ok {
		return l.indexError(i)
	}
	return l.insertAt(offset, v)
}

// Replace sets the value at index i to v.
func (l *List) Replace(i int, v []byte) error {
	offset, ok := l.locate(i)
	if !ok {
		return l.indexError(i)
	}
	return l.replaceAt(offset, v)
}

// DeleteRange removes up to n entries from index i towards the tail, and
// returns how many it removed: none if i is out of range.
func (l *List) DeleteRange(i, n int) int {
	offset, ok := l.locate(i)
	if !ok {
		return 0
	}
	return l.deleteAt(offset, n)
}

// locate returns the offset of index i, walking from the nearer end.
func (l *List) locate(i int) (offset int, ok bool) {
	if i < 0 {
		i += l.count
	}
	if i < 0 || i >= l.count {
		return 0, false
	}
	if i <= l.count/2 {
		for offset = headerSize; i > 0; i-- {
			offset += l.entryAt(offset).Size
		}
		return offset, true
	}
	for offset = recordedTail(l.blob); i < l.count-1; i++ {
		offset -= l.entryAt(offset).PrevLen
	}
	return offset, true
}

// entryAt decodes an entry of the list, which is valid by construction.
func (l *List) entryAt(offset int) (e Entry) {
	_ = e.decode(l.blob, offset)
	return e
}

func (l *List) endOffset() int { return len(l.blob) - 1 }

func (l *List) indexError(i int) error {
	return fmt.Errorf("%w: %d in a list of %d", ErrIndex, i, l.count)
}
