package keyspace

import (
	"iter"
	"slices"
)

// A dictionary maps names to values and keeps them in the order of their
// arrival, so that the same log always gives the same bytes.
type dictionary[T any] struct {
	slots []slot[T]
	// index is nil while the slots are few enough to scan.
	index map[string]int
	size  int
	// head counts the leading slots that are known to be removed.
	head int
}

type slot[T any] struct {
	name string
	// tag spares a scan most looks at the name's bytes.
	tag     uint32
	removed bool
	value   T
}

const mostScanned = 64

// A name is text in either of Go's forms. Looking one up copies nothing.
type name interface{ string | []byte }

func tagOf[N name](key N) (tag uint32) {
	for i := range min(len(key), 4) {
		tag = (tag+uint32(key[i]))*251 + uint32(key[len(key)-1-i])<<9
	}
	return tag
}

func position[T any, N name](d *dictionary[T], key N) int {
	if d.index != nil {
		if i, found := d.index[string(key)]; found {
			return i
		}
		return -1
	}
	tag := tagOf(key)
	for i := range d.slots {
		if s := &d.slots[i]; s.tag == tag && s.name == string(key) && !s.removed {
			return i
		}
	}
	return -1
}

// find returns the value under key, until the dictionary changes, or nil.
func find[T any, N name](d *dictionary[T], key N) *T {
	if i := position(d, key); i >= 0 {
		return &d.slots[i].value
	}
	return nil
}

// put returns the slot of key, which it adds with the zero value if need be.
func put[T any, N name](d *dictionary[T], key N) (s *slot[T], added bool) {
	if i := position(d, key); i >= 0 {
		return &d.slots[i], false
	}
	d.slots, d.size = append(d.slots, slot[T]{name: string(key), tag: tagOf(key)}), d.size+1
	last := len(d.slots) - 1
	if d.index != nil {
		d.index[d.slots[last].name] = last
	} else if last == mostScanned {
		d.compact()
	}
	return &d.slots[len(d.slots)-1], true
}

// take removes key and returns what it held.
func take[T any, N name](d *dictionary[T], key N) (old slot[T], found bool) {
	i := position(d, key)
	if i < 0 {
		return old, false
	}
	old, d.slots[i] = d.slots[i], slot[T]{removed: true}
	d.size--
	delete(d.index, old.name)
	if len(d.slots) > 2*d.size+mostScanned {
		d.compact()
	}
	return old, true
}

func (d *dictionary[T]) compact() {
	d.slots, d.index, d.head = slices.DeleteFunc(d.slots, func(s slot[T]) bool { return s.removed }), nil, 0
	if len(d.slots) > mostScanned {
		d.index = make(map[string]int, len(d.slots))
		for i := range d.slots {
			d.index[d.slots[i].name] = i
		}
	}
}

// oldest returns the name that came first. There must be one.
func (d *dictionary[T]) oldest() string {
	for d.slots[d.head].removed {
		d.head++
	}
	return d.slots[d.head].name
}

func (d *dictionary[T]) all() iter.Seq2[string, *T] {
	return func(yield func(string, *T) bool) {
		for i := range d.slots {
			if s := &d.slots[i]; !s.removed && !yield(s.name, &s.value) {
				return
			}
		}
	}
}

// sortedNames returns the names in the order of their bytes.
func (d *dictionary[T]) sortedNames() []string {
	names := make([]string, 0, d.size)
	for key := range d.all() {
		names = append(names, key)
	}
	slices.Sort(names)
	return names
}
