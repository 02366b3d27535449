package keystats

import (
	"cmp"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Change is a figure now less the same figure before. Its JSON form is part of
// the contract.
type Change struct {
	KeysChange   int64 `json:"keys_change"`
	MemoryChange int64 `json:"memory_bytes_change"`
}

// Since returns how s differs from an earlier sum.
func (s Sum) Since(before Sum) Change {
	return Change{int64(s.Keys - before.Keys), int64(s.MemoryBytes - before.MemoryBytes)}
}

// Change returns how the prefix differs from the older snapshots.
func (p *Prefix) Change() Change {
	return p.Since(Sum{Keys: p.Before.Keys, MemoryBytes: p.Before.MemoryBytes})
}

// IsNew reports whether the older snapshots are sure to have no key of the prefix.
func (p *Prefix) IsNew() bool { return p.Before.Keys == 0 && p.Missed.Keys == 0 && p.Keys > 0 }

// HasVanished reports whether the newer ones are sure to have none.
func (p *Prefix) HasVanished() bool { return p.Keys == 0 && p.Missed.Keys == 0 && p.Before.Keys > 0 }

func magnitude(n int64) uint64 { return uint64(max(n, -n)) }

// Compare is Gather for now, with what has changed since before.
func (j *Job) Compare(before, now []*source.Source, request Request) (*Totals, error) {
	if request.By == ByIdle || request.By == ByFrequency {
		return nil, rdberr.BadOptions("changes can be ranked by memory, file or elements, but not by %s", request.By)
	}
	later := pass{Request: request, tree: newPrefixTree(request.Prefixes)}
	if request.TopChanged > 0 {
		later.join = newKeyJoin()
		defer later.join.close()
	}
	earlier := later
	earlier.isBefore, earlier.Top = true, 0
	old, err := j.gather(before, &earlier)
	if err != nil {
		return nil, err
	}
	t, err := j.gather(now, &later)
	if err != nil {
		return nil, err
	}
	t.Before = old
	if later.join != nil {
		t.Changed, err = later.join.changed(j.group, t, request)
		if err != nil {
			return nil, err
		}
	}
	j.keep.Finish(j.group)
	if note := t.ModelsNote(); note != "" && j.options.NoteModels {
		j.group.Notef(format.NoteJob, "%s, which the option Target avoids", note)
	}
	return t, nil
}

// ModelsNote says that a comparison has mixed memory models, if it has.
func (t *Totals) ModelsNote() string {
	if t.Before == nil {
		return ""
	}
	for _, old := range t.Before.Files {
		if !slices.ContainsFunc(t.Files, func(f *File) bool { return f.Model.Server == old.Model.Server }) {
			return "part of the change comes from measuring for " + old.Model.Server.String() + " before and " + t.Files[0].Model.Server.String() + " now"
		}
	}
	return ""
}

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
