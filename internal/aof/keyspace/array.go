package keyspace

import (
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

// An array is sparse. Its items are sorted by index.
type array struct {
	sequence[arrayItem]
	// next is the index that ARINSERT fills: one past the cursor, or 0 for none.
	next uint64
}

// An arrayItem is text or, as a snapshot may give it, a number in the file's form.
type arrayItem struct {
	index   uint64
	text    string
	isFloat bool
	float   float64
}

func (a *array) load(e *format.Element) bool {
	if e.Kind == format.ArrayCursor {
		a.next = e.Index + 1
		return true
	}
	size := a.size
	a.set(arrayItem{e.Index, e.Value.String(), e.Kind == format.ArrayFloat, e.Score})
	return a.size > size
}

func (a *array) write(to *sink) {
	if a.next > 0 {
		to.add(format.Element{Kind: format.ArrayCursor, Index: a.next - 1})
	}
	for _, item := range a.from(0) {
		if item.isFloat {
			to.add(format.Element{Kind: format.ArrayFloat, Index: item.index, Score: item.float})
		} else {
			to.add(format.Element{Index: item.index, Value: to.text(item.text)})
		}
	}
}

func (a *array) isEmpty() bool { return a.size == 0 }

// seek returns the position of the first item at or after index.
func (a *array) seek(index uint64) (i int, found bool) {
	i = a.search(func(item *arrayItem) bool { return item.index >= index })
	return i, i < a.size && a.at(i).index == index
}

func (a *array) set(item arrayItem) {
	if i, found := a.seek(item.index); found {
		*a.at(i) = item
	} else {
		a.insert(i, item)
	}
}

func (a *array) setText(index uint64, text []byte) {
	a.set(arrayItem{index: index, text: string(text)})
}

func (c *call) madeArray() *array { return valueOf[*array](c.made(c.Args[1], format.TypeArray)) }

// index reads the index of an item. The greatest number is none.
func (c *call) index(i int) uint64 {
	n, ok := unsigned(c.arg(i))
	c.require(ok && n < math.MaxUint64)
	return n
}

func arraySet(c *call) {
	first, values := c.index(2), c.Args[3:]
	c.require(uint64(len(values)) <= math.MaxUint64-first)
	if a := c.madeArray(); a != nil {
		for i, value := range values {
			a.setText(first+uint64(i), value)
		}
	}
}

func arraySetMany(c *call) {
	c.require(len(c.Args)%2 == 0)
	for i := 2; i < len(c.Args); i += 2 {
		c.index(i)
	}
	if a := c.madeArray(); a != nil {
		for i := 2; i < len(c.Args); i += 2 {
			a.setText(c.index(i), c.Args[i+1])
		}
	}
}

// arrayDelete takes single indexes, or with width 2 ranges in either order.
func arrayDelete(width int) func(*call) {
	return func(c *call) {
		c.require(len(c.Args)%width == 0)
		for i := 2; i < len(c.Args); i++ {
			c.index(i)
		}
		a := valueOf[*array](c.decoded(c.Args[1], format.TypeArray))
		for i := 2; a != nil && i < len(c.Args); i += width {
			one, other := c.index(i), c.index(i+width-1)
			from, _ := a.seek(min(one, other))
			to, _ := a.seek(max(one, other) + 1)
			a.removeRange(from, to)
		}
	}
}

func arrayInsert(c *call) {
	values := c.Args[2:]
	if a := c.madeArray(); a != nil && c.require(uint64(len(values)) <= math.MaxUint64-a.next) {
		for _, value := range values {
			a.setText(a.next, value)
			a.next++
		}
	}
}

func arraySeek(c *call) {
	next, ok := unsigned(c.Args[2])
	c.require(ok)
	if a := valueOf[*array](c.decoded(c.Args[1], format.TypeArray)); a != nil {
		a.next = next
	}
}

func arrayRing(c *call) {
	size := uint64(c.count(2))
	c.require(size > 0)
	a := c.madeArray()
	if a == nil {
		return
	}
	if a.size > 0 {
		length := a.at(a.size-1).index + 1
		if size < length || size > length && a.next > 0 && a.next < length {
			a.unroll(length, min(size, length))
		}
	}
	for _, value := range c.Args[3:] {
		a.setText(a.next%size, value)
		a.next = a.next%size + 1
	}
}

// unroll fits a ring of some length to another size. It keeps the latest items,
// back to the first hole and no more than most, and numbers them from 0.
func (a *array) unroll(length, most uint64) {
	index := length - 1
	if a.next > 0 {
		index = (a.next - 1) % length
	}
	var kept []arrayItem
	for uint64(len(kept)) < most {
		i, found := a.seek(index)
		if !found {
			break
		}
		kept = append(kept, *a.at(i))
		if index == 0 {
			index = length
		}
		index--
	}
	*a = array{}
	for _, item := range slices.Backward(kept) {
		item.index = a.next
		a.push(item)
		a.next++
	}
}
