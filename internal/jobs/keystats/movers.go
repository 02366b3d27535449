package keystats

import (
	"cmp"
	"slices"
)

// ByChange returns the limit prefixes whose memory has changed most, up or down,
// or all of them for 0. Those that grew most come first, and those that shrank
// most last.
func ByChange(prefixes []*Prefix, limit int) []*Prefix {
	prefixes = slices.Clone(prefixes)
	inOrder := func(a, b *Prefix) int { return cmp.Or(cmp.Compare(a.Depth, b.Depth), cmp.Compare(a.Name, b.Name)) }
	if limit > 0 && limit < len(prefixes) {
		slices.SortFunc(prefixes, func(a, b *Prefix) int {
			x, y := a.Change(), b.Change()
			return cmp.Or(cmp.Compare(magnitude(y.MemoryChange), magnitude(x.MemoryChange)), cmp.Compare(magnitude(y.KeysChange), magnitude(x.KeysChange)), inOrder(a, b))
		})
		prefixes = prefixes[:limit]
	}
	slices.SortFunc(prefixes, func(a, b *Prefix) int {
		x, y := a.Change(), b.Change()
		return cmp.Or(cmp.Compare(y.MemoryChange, x.MemoryChange), cmp.Compare(y.KeysChange, x.KeysChange), inOrder(a, b))
	})
	return prefixes
}

// DistinctChanges returns the prefixes that have changed, but for those whose
// whole change is that of a longer one.
func (t *PrefixTree) DistinctChanges() []*Prefix {
	return slices.DeleteFunc(slices.Clone(t.Sorted()), func(p *Prefix) bool {
		change := p.Change()
		return change == Change{} || slices.ContainsFunc(p.Children, func(child *Prefix) bool { return child.Change() == change })
	})
}

// Movers explains a comparison by at most limit prefixes, none of which lies
// within another, in the order of ByChange. It prefers the longer prefixes where
// a few of them account for a shorter one: "tenant:acme" if that one grew, but
// "tenant" if fifty tenants did.
func (t *PrefixTree) Movers(limit int) []*Prefix {
	if limit == 0 {
		return nil
	}
	t.Sorted()
	// moved sums the changes within a prefix, so that ups and downs do not cancel.
	moved := map[*Prefix]uint64{}
	sumMoved(t.Root, moved)
	matters := func(p *Prefix) bool { return moved[p] > moved[t.Root]/100 }
	open, settled := slices.Clone(t.Root.Children), []*Prefix(nil)
	places := limit - count(open, matters)
	for slices.ContainsFunc(open, matters) {
		p := slices.MaxFunc(open, func(a, b *Prefix) int { return cmp.Compare(moved[a], moved[b]) })
		open = slices.DeleteFunc(open, func(other *Prefix) bool { return other == p })
		var explained uint64
		for _, child := range p.Children {
			if matters(child) {
				explained += moved[child]
			}
		}
		if more := count(p.Children, matters) - 1; explained >= moved[p]-moved[p]/5 && more <= max(places, 0) {
			open, places = append(open, p.Children...), places-more
		} else {
			settled = append(settled, p)
		}
	}
	for _, p := range open {
		for len(p.Children) == 1 && p.Children[0].Change() == p.Change() {
			p = p.Children[0]
		}
		settled = append(settled, p)
	}
	return ByChange(slices.DeleteFunc(settled, func(p *Prefix) bool { return p.Change() == Change{} }), limit)
}

func sumMoved(p *Prefix, moved map[*Prefix]uint64) uint64 {
	own, sum := p.Change().MemoryChange, uint64(0)
	for _, child := range p.Children {
		own, sum = own-child.Change().MemoryChange, sum+sumMoved(child, moved)
	}
	moved[p] = sum + magnitude(own)
	return moved[p]
}

func count(prefixes []*Prefix, test func(*Prefix) bool) (n int) {
	for _, p := range prefixes {
		if test(p) {
			n++
		}
	}
	return n
}
