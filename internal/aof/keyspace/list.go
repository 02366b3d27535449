package keyspace

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

type list struct{ sequence[string] }

func (l *list) load(e *format.Element) bool {
	l.push(e.Value.String())
	return true
}

func (l *list) write(to *sink) {
	for _, item := range l.from(0) {
		to.add(format.Element{Value: to.text(*item)})
	}
}

func (l *list) isEmpty() bool { return l.size == 0 }

func (c *call) list(key []byte) *list { return valueOf[*list](c.decoded(key, format.TypeList)) }

// A side is an end of a list or a sorted set.
type side bool

const left, right side = false, true

// end returns the position of the item at this side of size items.
func (s side) end(size int) int {
	if s == right {
		return size - 1
	}
	return 0
}

func (c *call) side(i int) side {
	c.require(c.has(i, "LEFT") || c.has(i, "RIGHT"))
	return side(c.has(i, "RIGHT"))
}

func push(at side, makes bool) func(*call) {
	return func(c *call) {
		open := c.decoded
		if makes {
			open = c.made
		}
		if l := valueOf[*list](open(c.Args[1], format.TypeList)); l != nil {
			for _, item := range c.Args[2:] {
				l.insert(at.end(l.size+1), string(item))
			}
		}
	}
}

// popCount reads the optional count of LPOP or ZPOPMIN.
func (c *call) popCount() int64 {
	if c.require(len(c.Args) <= 3) && len(c.Args) == 3 {
		return c.count(2)
	}
	return 1
}

func pop(at side) func(*call) {
	return func(c *call) {
		count := c.popCount()
		if l := c.list(c.Args[1]); l != nil {
			for range min(count, int64(l.size)) {
				l.remove(at.end(l.size))
			}
		}
	}
}

func listSet(c *call) {
	i := c.int(2)
	l := c.list(c.Args[1])
	if !c.require(l != nil) {
		return
	}
	if i < 0 {
		i += int64(l.size)
	}
	if c.require(i >= 0 && i < int64(l.size)) {
		*l.at(int(i)) = string(c.Args[3])
	}
}

func listInsert(c *call) {
	after := c.has(2, "AFTER")
	c.require(after || c.has(2, "BEFORE"))
	l := c.list(c.Args[1])
	if l == nil {
		return
	}
	for i, item := range l.from(0) {
		if *item == string(c.Args[3]) {
			if after {
				i++
			}
			l.insert(i, string(c.Args[4]))
			return
		}
	}
}

func listRemove(c *call) {
	count := c.int(2)
	l := c.list(c.Args[1])
	if l == nil {
		return
	}
	start, step := 0, 1
	if count < 0 {
		start, step, count = l.size-1, -1, -count
	}
	var found []int
	for i, item := range l.walk(start, step) {
		if *item == string(c.Args[3]) {
			found = append(found, i)
			if int64(len(found)) == count {
				break
			}
		}
	}
	if step > 0 {
		slices.Reverse(found)
	}
	for _, i := range found {
		l.remove(i)
	}
}

func listTrim(c *call) {
	first, last := c.int(2), c.int(3)
	if l := c.list(c.Args[1]); l != nil {
		from, to := span(first, last, l.size)
		l.removeRange(to, l.size)
		l.removeRange(0, from)
	}
}

// listMove is LMOVE and, without sides, RPOPLPUSH.
func listMove(c *call) {
	from, to := right, left
	if len(c.Args) > 3 {
		from, to = c.side(3), c.side(4)
	}
	source := c.list(c.Args[1])
	if source == nil {
		return
	}
	if destination := valueOf[*list](c.made(c.Args[2], format.TypeList)); destination != nil {
		item := source.remove(from.end(source.size))
		destination.insert(to.end(destination.size+1), item)
	}
}
