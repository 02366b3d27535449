package diff

import (
	"cmp"

	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A join matches the candidates of the two sides by name.
type join struct {
	*comparison
	Summary
	// onChanged, if set, hears of each name whose value or expiry differs.
	onChanged func(dedup.Digest)
	detailed  *nameBits

	// items lists the candidates, and an item's offset in it is its position.
	// Those of B start at firstOfB.
	items    spool.Spool
	firstOfB int64
	elements elementLog
	// left is the balance without the candidates so far, and must end level.
	left  balance
	table *dedup.Table
	// names holds the names of the table's current group.
	names    map[dedup.Digest]match
	findings *dedup.Sorter
}

// A match is the first item of a name.
type match struct {
	content
	position int64
	// inB is set once B has had the name.
	inB bool
}

// The payloads of the table and of the findings.
const (
	entrySize   = 8 + contentSize // the position and the content
	findingSize = 1 + 8           // the changes and the position of A's item
)

// The changes of a finding.
const (
	foundOnlyInA byte = 1 << iota
	foundOnlyInB
	foundDuplicate
	foundValue
	foundExpiry
)

func (c *comparison) newJoin(detailed *nameBits) *join {
	return &join{comparison: c, Summary: Summary{Same: c.itemsInB}, detailed: detailed, left: *c.balance, names: map[dedup.Digest]match{}}
}

// budget is the share of the table, the findings and the details.
func (j *join) budget() int64 { return max(dedup.BudgetOr(j.group.MemoryBudget)/3, 1) }

func (j *join) run(report func(Difference) error) (Summary, error) {
	defer j.items.Reset()
	defer j.elements.Reset()
	j.table = dedup.NewTable(entrySize, j.budget())
	defer j.table.Close()
	for _, in := range j.inputs {
		if err := j.gather(in); err != nil {
			return Summary{}, err
		}
		if !in.inB {
			j.firstOfB = j.items.Len()
		}
	}
	if !j.left.isLevel() {
		return Summary{}, errChanged
	}
	if report != nil {
		j.findings = dedup.NewSorter(2*uint64(j.items.Len()), findingSize, j.budget())
		defer j.findings.Close()
	}
	if err := j.table.Each(j.meet, j.endGroup); err != nil || report == nil {
		return j.Summary, err
	}
	j.table.Close()
	return j.Summary, j.reportFindings(report)
}

// gather adds the candidates of an input.
func (j *join) gather(in *input) error {
	take := func(it *item) error {
		j.left.add(it, !in.inB)
		if in.inB {
			j.Same--
		}
		entry := j.table.Add(it.digest)
		le.PutUint64(entry, uint64(j.items.Len()))
		it.put(entry[8:])
		j.items.Tail = it.appendTo(j.items.Tail)
		return j.items.Settle()
	}
	if !in.piped {
		return j.scan(in.Silent(), j.Filter.Again, func(w *worker) {
			w.take, w.wants, w.elements, w.detailed = take, j.isCandidate, &j.elements, j.detailed
		})
	}
	var it item
	for piped := newSpoolReader(&j.piped, 64<<10).seek(in.start); piped.offset() < in.end; {
		if err := piped.item(&it); err != nil {
			return err
		}
		it.digest = dedup.Key(it.db, it.name)
		if !j.isCandidate(it.digest) {
			continue
		}
		it.weigh()
		if err := take(&it); err != nil {
			return err
		}
	}
	return j.group.Err()
}

// meet handles the items of each name in their order, so those of A first.
func (j *join) meet(name dedup.Digest, entry []byte) {
	position, this := int64(le.Uint64(entry)), contentAt(entry[8:])
	inB := position >= j.firstOfB
	first, known := j.names[name]
	switch {
	case !known:
		j.names[name] = match{this, position, inB}
		if inB {
			j.OnlyInB++
			j.found(position, foundOnlyInB, 0)
		}
	case inB && !first.inB:
		j.compare(name, &first, &this, position)
		first.inB, first.value = true, this.value
		j.names[name] = first
	// Each shard of a cluster has all the libraries. That is a difference only if
	// they disagree, and none more if A lacks the library anyway.
	case this.typ.IsKey() || this.value != first.value && first.position < j.firstOfB:
		j.Duplicate++
		j.found(position, foundDuplicate, 0)
	}
}

func (j *join) compare(name dedup.Digest, a *match, b *content, position int64) {
	var changes byte
	if a.typ != b.typ || a.value != b.value {
		j.Value++
		changes |= foundValue
	}
	if a.hasExpiry != b.hasExpiry || a.expireMS != b.expireMS || a.elementExpiry != b.elementExpiry {
		j.Expiry++
		changes |= foundExpiry
	}
	if changes == 0 {
		j.Same++
		return
	}
	j.found(position, changes, a.position)
	if j.onChanged != nil {
		j.onChanged(name)
	}
}

func (j *join) endGroup() error {
	for _, m := range j.names {
		if !m.inB {
			j.OnlyInA++
			j.found(j.items.Len()+m.position, foundOnlyInA, 0) // after all else
		}
	}
	clear(j.names)
	return j.group.Err()
}

func (j *join) found(order int64, changes byte, positionInA int64) {
	if j.findings != nil {
		finding := j.findings.Add(uint64(order))
		finding[0] = changes
		le.PutUint64(finding[1:], uint64(positionInA))
	}
}

func (j *join) reportFindings(report func(Difference) error) error {
	inOrder, atRandom := newSpoolReader(&j.items, 16<<10), newSpoolReader(&j.items, 256)
	details := newDetailer(&j.elements, j.Details, j.budget())
	var a, it item
	return j.findings.Each(func(order uint64, finding []byte) error {
		if err := cmp.Or(j.group.Err(), inOrder.seek(int64(order)%j.items.Len()).item(&it)); err != nil {
			return err
		}
		d := Difference{Type: it.typ, DB: it.db, Name: it.name}
		switch finding[0] {
		case foundOnlyInA:
			d.Change = OnlyInA
		case foundOnlyInB:
			d.Change = OnlyInB
		case foundDuplicate:
			d.Change = Duplicate
		default:
			if j.Details > 0 || finding[0]&foundExpiry != 0 {
				if err := atRandom.seek(int64(le.Uint64(finding[1:]))).item(&a); err != nil {
					return err
				}
			}
			return reportChanges(d, finding[0], &a, &it, details, report)
		}
		return report(d)
	})
}

// reportChanges reports a key that both sides have, once for its value and once
// for its expiry.
func reportChanges(d Difference, changes byte, a, b *item, details *detailer, report func(Difference) error) error {
	inValue, inExpiry, err := details.compare(a, b)
	if err == nil && changes&foundValue != 0 {
		d.Change, d.Details, d.MoreDetails = Value, inValue.listed, inValue.more
		err = report(d)
	}
	if err == nil && changes&foundExpiry != 0 {
		d.Change, d.Details, d.MoreDetails = Expiry, inExpiry.listed, inExpiry.more
		d.ExpireA, d.ExpireB = a.expiry(), b.expiry()
		err = report(d)
	}
	return err
}
