package keystats

import (
	"cmp"
	"slices"
)

// A Prefix sums the keys that start alike.
type Prefix struct {
	Name string
	// Depth counts its segments. The root, which has all keys, has none.
	Depth int
	Sum
	// Before is its size in the older snapshots of a comparison.
	Before Bound
	// Missed bounds what is not counted, now or before, because the prefix was
	// dropped for a while. It is zero for an exact figure.
	Missed Bound
	// Children is set by Sorted, the largest first.
	Children []*Prefix

	parent *Prefix
	// dropped bounds the true size of any child that is not in the tree.
	dropped Bound
	gone    bool
}

// A Bound is a number of keys and of bytes of memory, often an upper limit.
type Bound struct{ Keys, MemoryBytes uint64 }

func (p *Prefix) most() Bound {
	return Bound{max(p.Keys, p.Before.Keys) + p.Missed.Keys, max(p.MemoryBytes, p.Before.MemoryBytes) + p.Missed.MemoryBytes}
}

// A PrefixTree sums keys by prefix in bounded memory. When it is full it drops
// its smaller half, as in lossy counting. Their keys stay counted in the
// prefixes above them, so the root is always exact.
type PrefixTree struct {
	Root *Prefix
	// Capped reports whether any prefix was dropped.
	Capped bool

	options PrefixOptions
	byName  map[string]*Prefix
	// all lists each prefix after its parent.
	all       []*Prefix
	nameBytes int
}

// newPrefixTree returns nil for nil options.
func newPrefixTree(options *PrefixOptions) *PrefixTree {
	if options == nil {
		return nil
	}
	return &PrefixTree{Root: &Prefix{}, options: *options, byName: map[string]*Prefix{}}
}

func (t *PrefixTree) take(list *pathList, isBefore bool) {
	start := 0
	for i := range list.paths {
		path := &list.paths[i]
		for p := t.find(list.text[start:path.end]); p != nil; p = p.parent {
			if isBefore {
				p.Before = Bound{p.Before.Keys + path.sum.Keys, p.Before.MemoryBytes + path.sum.MemoryBytes}
			} else {
				p.Add(&path.sum)
			}
		}
		start = path.end
	}
	list.text, list.paths = list.text[:0], list.paths[:0]
}

func (t *PrefixTree) trim() {
	const bytesPerName = 128 // on average, before long names make the tree full
	for len(t.all) > t.options.MaxPrefixes || t.nameBytes/bytesPerName > t.options.MaxPrefixes {
		t.dropSmallerHalf()
	}
}

// find returns the prefix of a folded key, adding it and its parents if need be.
// It makes room only then, so that it does not matter where runs of keys end.
func (t *PrefixTree) find(name []byte) *Prefix {
	if p := t.byName[string(name)]; p != nil {
		return p
	}
	t.trim()
	parent := t.Root
	for end := 0; ; {
		size, separator := t.options.cut(name[end:])
		end += size
		p := t.byName[string(name[:end])]
		if p == nil {
			p = &Prefix{Name: string(name[:end]), Depth: parent.Depth + 1, Missed: parent.dropped, dropped: parent.dropped, parent: parent}
			t.byName[p.Name], t.all, t.nameBytes = p, append(t.all, p), t.nameBytes+end
		}
		if separator == 0 {
			return p
		}
		parent, end = p, end+separator
	}
}

func (t *PrefixTree) dropSmallerHalf() {
	sizes := make([]uint64, len(t.all))
	for i, p := range t.all {
		sizes[i] = p.most().MemoryBytes
	}
	slices.Sort(sizes)
	median := sizes[(len(sizes)-1)/2]
	t.Capped = true
	t.all = slices.DeleteFunc(t.all, func(p *Prefix) bool {
		most, bound := p.most(), &p.parent.dropped
		p.gone = p.parent.gone || most.MemoryBytes <= median
		if p.gone {
			*bound = Bound{max(bound.Keys, most.Keys), max(bound.MemoryBytes, most.MemoryBytes)}
			t.nameBytes -= len(p.Name)
			delete(t.byName, p.Name)
		}
		return p.gone
	})
}

// WorstError bounds what any listed prefix lacks, and the size of any prefix
// that is not listed.
func (t *PrefixTree) WorstError() Bound {
	worst := t.Root.dropped
	for _, p := range t.all {
		worst = Bound{max(worst.Keys, p.dropped.Keys), max(worst.MemoryBytes, p.dropped.MemoryBytes)}
	}
	return worst
}

// Sorted returns all prefixes but the root, the largest first and each after
// its parent, and sets their Children.
func (t *PrefixTree) Sorted() []*Prefix {
	slices.SortFunc(t.all, func(a, b *Prefix) int {
		return cmp.Or(cmp.Compare(b.MemoryBytes, a.MemoryBytes), cmp.Compare(a.Depth, b.Depth), cmp.Compare(a.Name, b.Name))
	})
	t.Root.Children = nil
	for _, p := range t.all {
		p.Children, p.parent.Children = nil, append(p.parent.Children, p)
	}
	return t.all
}

// Specific follows p down for as long as one child has all of its keys, so that
// "user" is shown as "user:*:profile" if that says as much. It needs Sorted.
func (p *Prefix) Specific() *Prefix {
	for len(p.Children) > 0 && p.Children[0].Keys == p.Keys && p.Keys > 0 {
		p = p.Children[0]
	}
	return p
}

// Distinct is Sorted without the prefixes that have no keys, and those that a
// longer one stands for.
func (t *PrefixTree) Distinct() []*Prefix {
	return slices.DeleteFunc(slices.Clone(t.Sorted()), func(p *Prefix) bool { return p.Keys == 0 || p.Specific() != p })
}
