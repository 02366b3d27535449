package keyspace

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
)

type sortOptions struct {
	descending, alpha bool
	offset, count     int64
	// by is nil to sort by the items themselves, and unsorted says not to sort.
	by       []byte
	unsorted bool
	gets     [][]byte
	store    []byte
}

func (c *call) sortOptions() sortOptions {
	o := sortOptions{count: -1}
	for i := 2; i < len(c.Args); i++ {
		switch {
		case c.has(i, "ASC"), c.has(i, "DESC"):
			o.descending = c.has(i, "DESC")
		case c.has(i, "ALPHA"):
			o.alpha = true
		case c.has(i, "LIMIT"):
			o.offset, o.count = max(c.int(i+1), 0), c.int(i+2)
			i += 2
		case c.has(i, "STORE"):
			i++
			o.store = c.arg(i)
		case c.has(i, "BY"):
			i++
			o.by = c.arg(i)
			o.unsorted = o.unsorted || !bytes.Contains(o.by, []byte("*"))
		case c.require(c.has(i, "GET")):
			i++
			o.gets = append(o.gets, c.arg(i))
		}
	}
	return o
}

// A sortItem is an item with what it is sorted by.
type sortItem struct {
	item   string
	number float64
	// text is set if hasText is.
	text    string
	hasText bool
}

func sortAndStore(c *call) {
	o := c.sortOptions()
	if o.store == nil {
		return
	}
	result := new(list)
	for _, s := range c.chosenItems(c.sortSource(), o) {
		if o.gets == nil {
			result.push(s.item)
		}
		for _, pattern := range o.gets {
			text, _ := c.byPattern(pattern, s.item)
			result.push(text)
		}
	}
	c.replace(o.store, &entry{typ: format.TypeList, collection: result})
}

// A sortable is a list, set or sorted set.
type sortable interface {
	count() int
	// itemsBetween returns the items from one position up to, but not at, another.
	itemsBetween(from, to int) []sortItem
}

func (c *call) sortSource() sortable {
	e := c.lookup(c.Args[1])
	if e == nil || !c.require(e.typ == format.TypeList || e.typ == format.TypeSet || e.typ == format.TypeZSet) || c.decode(e, c.Args[1]) == nil {
		return new(list)
	}
	return e.collection.(sortable)
}

// chosenItems returns the items within LIMIT, in the order of the result.
func (c *call) chosenItems(source sortable, o sortOptions) []sortItem {
	_, isList := source.(*list)
	if _, isSet := source.(*memberSet); isSet && o.unsorted { // it has no order of its own
		o.unsorted, o.alpha, o.by = false, true, nil
	}
	size := source.count()
	from, to := limited(0, size, min(o.offset, int64(size)), o.count, o.unsorted && o.descending)
	if !o.unsorted {
		items := source.itemsBetween(0, size)
		// The server's sort keeps ties in order only if it sorts a whole list.
		c.sortItems(items, o, isList && to-from == size)
		return items[from:to]
	}
	if o.descending && isList && size > 1 && c.keyspace.Host.surelyBefore(302) {
		c.lose("Redis 2.8 ignores DESC for an unsorted list, Redis 3.2 does not, and the log may be from either")
	}
	items := source.itemsBetween(from, to)
	if o.descending {
		slices.Reverse(items)
	}
	return items
}

func (l *list) count() int { return l.size }

func (l *list) itemsBetween(from, to int) (items []sortItem) {
	for _, item := range l.between(from, to) {
		items = append(items, sortItem{item: *item})
	}
	return items
}

func (z *zset) itemsBetween(from, to int) (items []sortItem) {
	for _, s := range z.sorted().between(from, to) {
		items = append(items, sortItem{item: s.member})
	}
	return items
}

func (s *memberSet) itemsBetween(from, to int) (items []sortItem) {
	for member := range s.all() {
		items = append(items, sortItem{item: member})
	}
	return items[from:to]
}

func (c *call) sortItems(items []sortItem, o sortOptions, stable bool) {
	for i := range items {
		s := &items[i]
		s.text, s.hasText = s.item, true
		if o.by != nil {
			s.text, s.hasText = c.byPattern(o.by, s.item)
		}
		if !o.alpha {
			var used int
			s.number, used = score.Parse([]byte(s.text))
			c.require(used == len(s.text) && !math.IsNaN(s.number))
		}
	}
	compare := func(a, b sortItem) int {
		if o.descending {
			a, b = b, a
		}
		switch {
		case !o.alpha:
			return cmp.Or(cmp.Compare(a.number, b.number), strings.Compare(a.item, b.item))
		case a.hasText == b.hasText:
			return strings.Compare(a.text, b.text)
		case a.hasText:
			return 1
		}
		return -1
	}
	if stable && o.alpha && o.by != nil {
		slices.SortStableFunc(items, compare)
		return
	}
	slices.SortFunc(items, compare)
	for i := 1; i < len(items); i++ {
		if compare(items[i-1], items[i]) == 0 && items[i-1].item != items[i].item {
			c.lose("the order of items with equal weights is undefined")
		}
	}
}

// byPattern looks up a string, as in "weight:*", or a field, as in "user:*->age".
func (c *call) byPattern(pattern []byte, item string) (text string, found bool) {
	prefix, rest, hasStar := bytes.Cut(pattern, []byte("*"))
	if string(pattern) == "#" {
		return item, true
	} else if !hasStar {
		return "", false
	}
	suffix, name, _ := bytes.Cut(rest, []byte("->"))
	t := format.TypeHash
	if len(name) == 0 {
		suffix, t = rest, format.TypeString
	}
	key := slices.Concat(prefix, []byte(item), suffix)
	e := c.lookup(key)
	switch {
	case e == nil || e.typ != t || c.decode(e, key) == nil:
		return "", false
	case t == format.TypeString:
		return string(e.text), true
	}
	if f := find(&valueOf[*hash](e).dictionary, name); f != nil {
		return f.value, true
	}
	return "", false
}
