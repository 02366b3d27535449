package ziplist

import "github.com/rdbzl/rdbzl/format"

// A Cursor is a position in a [List] that can edit the list as it moves. An
// edit made in any other way leaves the Cursor unusable.
type Cursor struct {
	list *List
	// index is -1 before the head and Len() after the tail.
	index  int
	offset int
}

// Cursor returns a Cursor at index i. If i is out of range, it is not Valid.
func (l *List) Cursor(i int) Cursor {
	offset, ok := l.locate(i)
	switch {
	case ok && i < 0:
		return Cursor{l, i + l.count, offset}
	case ok:
		return Cursor{l, i, offset}
	case i < 0:
		return Cursor{l, -1, headerSize}
	}
	return Cursor{l, l.count, l.endOffset()}
}

// Valid reports whether the cursor is on an entry.
func (c *Cursor) Valid() bool {
	return c.index >= 0 && c.index < c.list.count && c.offset < c.list.endOffset()
}

// Index returns the index of the entry, counted from the head.
func (c *Cursor) Index() int { return c.index }

// Value returns the entry's value, or the zero Value if there is none.
func (c *Cursor) Value() format.Value { return c.Entry().Value }

// Entry returns the entry's layout, or the zero Entry if there is none.
func (c *Cursor) Entry() Entry {
	if !c.Valid() {
		return Entry{}
	}
	return c.list.entryAt(c.offset)
}

// Next moves towards the tail and reports whether the cursor is on an entry.
func (c *Cursor) Next() bool {
	if c.index < c.list.count {
		c.offset += c.Entry().Size
		c.index++
	}
	return c.Valid()
}

// Prev moves towards the head and reports whether the cursor is on an entry.
func (c *Cursor) Prev() bool {
	if c.index >= 0 && c.offset <= c.list.endOffset() {
		c.offset = max(c.offset-c.list.sizeBefore(c.offset), headerSize)
		c.index--
	}
	return c.Valid()
}

// Delete removes the entry, which leaves the cursor on the one after it. It
// reports whether there was an entry to remove.
func (c *Cursor) Delete() bool { return c.Valid() && c.list.deleteAt(c.offset, 1) == 1 }

// Insert adds v before the entry, or at the end that the cursor has passed,
// and leaves the cursor on the new entry.
func (c *Cursor) Insert(v []byte) error {
	if c.offset > c.list.endOffset() {
		return c.list.indexError(c.index)
	}
	err := c.list.insertAt(c.offset, v)
	if err == nil {
		c.index = max(c.index, 0)
	}
	return err
}

// Replace sets the entry's value to v.
func (c *Cursor) Replace(v []byte) error {
	if !c.Valid() {
		return c.list.indexError(c.index)
	}
	return c.list.replaceAt(c.offset, v)
}
