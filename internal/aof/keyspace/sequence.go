package keyspace

import (
	"iter"
	"slices"
	"sort"
)

// A sequence is a list that inserts, removes and finds by position in
// logarithmic time, and also by value if its user keeps it sorted. It is a
// B-tree that counts the items under each branch. Nodes are dropped when they
// are empty and never merged, so its depth follows its greatest length.
type sequence[T any] struct {
	root node[T]
	size int
}

// A node has items or branches, never both.
type node[T any] struct {
	items    []T
	branches []branch[T]
}

type branch[T any] struct {
	node *node[T]
	size int
	// first is a copy of the first item under it, for search.
	first T
}

const nodeSize = 64

func (n *node[T]) first() T {
	if n.branches != nil {
		return n.branches[0].first
	}
	return n.items[0]
}

// locate returns the branch that holds position i of size, and the position in
// it. It counts from the nearer end, where most work is done.
func (n *node[T]) locate(i, size int) (k, rest int) {
	if i < size/2 {
		for ; i >= n.branches[k].size; k++ {
			i -= n.branches[k].size
		}
		return k, i
	}
	for k = len(n.branches) - 1; ; k-- {
		size -= n.branches[k].size
		if i >= size {
			return k, i - size
		}
	}
}

// at returns the item at position i, until the sequence changes.
func (s *sequence[T]) at(i int) *T {
	n, size := &s.root, s.size
	for n.branches != nil {
		var k int
		k, i = n.locate(i, size)
		n, size = n.branches[k].node, n.branches[k].size
	}
	return &n.items[i]
}

func (s *sequence[T]) push(item T) { s.insert(s.size, item) }

func (s *sequence[T]) insert(i int, item T) {
	right := s.root.insert(i, s.size, item)
	s.size++
	if right.node != nil {
		left := s.root
		s.root = node[T]{branches: []branch[T]{{&left, s.size - right.size, left.first()}, right}}
	}
}

// insert returns the new right neighbour, if the node had to split.
func (n *node[T]) insert(i, size int, item T) (right branch[T]) {
	if n.branches == nil {
		return n.insertItem(i, item)
	}
	k, rest := n.locate(i, size)
	b := &n.branches[k]
	split := b.node.insert(rest, b.size, item)
	b.size += 1 - split.size
	if rest == 0 {
		b.first = item
	}
	if split.node != nil {
		n.branches = slices.Insert(n.branches, k+1, split)
	}
	if len(n.branches) <= nodeSize {
		return right
	}
	right.node = &node[T]{branches: slices.Clone(n.branches[nodeSize/2:])}
	right.first, n.branches = right.node.first(), slices.Delete(n.branches, nodeSize/2, len(n.branches))
	for k := range right.node.branches {
		right.size += right.node.branches[k].size
	}
	return right
}

func (n *node[T]) insertItem(i int, item T) (right branch[T]) {
	if len(n.items) < nodeSize {
		n.items = slices.Insert(n.items, i, item)
		return right
	}
	// Pushes at either end leave full nodes behind.
	keep := nodeSize / 2
	if i == 0 || i == nodeSize {
		keep = i
	}
	right.node = &node[T]{items: append(make([]T, 0, nodeSize), n.items[keep:]...)}
	n.items = slices.Delete(n.items, keep, nodeSize)
	if i <= keep && i < nodeSize {
		n.items = slices.Insert(n.items, i, item)
	} else {
		right.node.items = slices.Insert(right.node.items, i-keep, item)
	}
	right.size, right.first = len(right.node.items), right.node.items[0]
	return right
}

// remove takes out the item at position i.
func (s *sequence[T]) remove(i int) T {
	item := s.root.remove(i, s.size)
	s.size--
	for len(s.root.branches) == 1 {
		s.root = *s.root.branches[0].node
	}
	return item
}

func (n *node[T]) remove(i, size int) T {
	if n.branches == nil {
		item := n.items[i]
		n.items = slices.Delete(n.items, i, i+1)
		return item
	}
	k, rest := n.locate(i, size)
	b := &n.branches[k]
	item := b.node.remove(rest, b.size)
	b.size--
	if b.size == 0 {
		n.branches = slices.Delete(n.branches, k, k+1)
	} else if rest == 0 {
		b.first = b.node.first()
	}
	return item
}

// removeRange takes out the items from position from up to, but not at, to.
func (s *sequence[T]) removeRange(from, to int) {
	for i := to - 1; i >= from; i-- {
		s.remove(i)
	}
}

// search returns the first position whose item has reached some bound, or the
// size. All later items must have reached it too.
func (s *sequence[T]) search(reached func(*T) bool) int {
	n, before := &s.root, 0
	for n.branches != nil {
		k := max(sort.Search(len(n.branches), func(k int) bool { return reached(&n.branches[k].first) })-1, 0)
		for earlier := range k {
			before += n.branches[earlier].size
		}
		n = n.branches[k].node
	}
	return before + sort.Search(len(n.items), func(i int) bool { return reached(&n.items[i]) })
}

// from yields the items from position i on, with their positions.
func (s *sequence[T]) from(i int) iter.Seq2[int, *T] { return s.walk(i, 1) }

// between is like from, but ends before position to.
func (s *sequence[T]) between(from, to int) iter.Seq2[int, *T] {
	return func(yield func(int, *T) bool) {
		for i, item := range s.from(from) {
			if i >= to || !yield(i, item) {
				return
			}
		}
	}
}

// walk is like from, but goes backwards if step is -1.
func (s *sequence[T]) walk(start, step int) iter.Seq2[int, *T] {
	return func(yield func(int, *T) bool) {
		for i := start; i >= 0 && i < s.size; {
			n, size, rest := &s.root, s.size, i
			for n.branches != nil {
				var k int
				k, rest = n.locate(rest, size)
				n, size = n.branches[k].node, n.branches[k].size
			}
			for ; rest >= 0 && rest < size; rest, i = rest+step, i+step {
				if !yield(i, &n.items[rest]) {
					return
				}
			}
		}
	}
}
