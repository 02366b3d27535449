package diff

import (
	"cmp"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// A Detail is a part of a value that differs. snapshot.Detail documents its fields.
type Detail struct {
	Change     Change
	Part, Name string
	A, B       string
}

// A detailer compares the elements of the keys that differ. It joins them by name
// as a join does keys, so that no value needs to fit in memory.
type detailer struct {
	input  *spoolReader
	most   int
	budget int64

	// firstOfB is the position in the log of B's first element.
	firstOfB          int64
	unmatched         map[dedup.Digest]elementEntry
	inValue, inExpiry shortlist
}

type elementEntry struct {
	position int64
	hash     xxh3.Uint128
	expiry   uint64
}

const elementEntrySize = 32

// A shortlist keeps the first few pairs of elements that differ.
type shortlist struct {
	pairs []pair
	count uint64
}

// A pair holds the positions of an element on both sides, or absent.
type pair struct{ a, b int64 }

const absent = -1

// compare puts pairs in the order of B, and then what only A has in its order.
func (p pair) compare(other pair) int {
	return cmp.Or(cmp.Compare(uint64(p.b), uint64(other.b)), cmp.Compare(p.a, other.a))
}

func (s *shortlist) add(p pair, most int) {
	s.count++
	s.pairs = append(s.pairs, p)
	if len(s.pairs)/2 > most {
		s.trim(most)
	}
}

func (s *shortlist) trim(most int) {
	slices.SortFunc(s.pairs, pair.compare)
	s.pairs = s.pairs[:min(len(s.pairs), most)]
}

// details are those of one Difference.
type details struct {
	listed []Detail
	more   uint64
}

func newDetailer(log *elementLog, most int, budget int64) *detailer {
	return &detailer{input: newSpoolReader(log, 4<<10), most: most, budget: budget}
}

func (d *detailer) compare(a, b *item) (inValue, inExpiry details, err error) {
	switch {
	case d.most <= 0:
		return inValue, inExpiry, nil
	case a.typ != b.typ:
		inValue.listed = []Detail{{Change: Value, Part: "attribute", Name: "type", A: a.typ.String(), B: b.typ.String()}}
		return inValue, inExpiry, nil
	}
	d.firstOfB, d.unmatched, d.inValue, d.inExpiry = b.elements.start, map[dedup.Digest]elementEntry{}, shortlist{}, shortlist{}
	if err := d.join(a.elements, b.elements); err != nil {
		return inValue, inExpiry, err
	}
	return d.describe(&d.inValue, Value), d.describe(&d.inExpiry, Expiry), d.input.err
}

func (d *detailer) join(a, b extent) error {
	const mapOverhead = 4 // over the log's bytes
	if (a.end-a.start)*mapOverhead <= d.budget {
		return cmp.Or(d.each(a, d.meet), d.each(b, d.meet), d.endGroup())
	}
	table := dedup.NewTable(elementEntrySize, d.budget)
	defer table.Close()
	add := func(name dedup.Digest, e elementEntry) {
		payload := table.Add(name)
		for i, word := range [...]uint64{uint64(e.position), e.hash.Lo, e.hash.Hi, e.expiry} {
			le.PutUint64(payload[8*i:], word)
		}
	}
	if err := cmp.Or(d.each(a, add), d.each(b, add)); err != nil {
		return err
	}
	return table.Each(func(name dedup.Digest, p []byte) {
		d.meet(name, elementEntry{int64(le.Uint64(p)), xxh3.Uint128{Lo: le.Uint64(p[8:]), Hi: le.Uint64(p[16:])}, le.Uint64(p[24:])})
	}, d.endGroup)
}

func (d *detailer) each(elements extent, visit func(dedup.Digest, elementEntry)) error {
	var e element
	for position := elements.start; position < elements.end; position = d.input.offset() {
		if err := d.input.seek(position).element(&e); err != nil {
			return err
		}
		visit(e.digest, elementEntry{position, e.hash, xxh3.HashSeed(e.expiry, seed)})
	}
	return nil
}

// meet handles the elements of each name in their order, so those of A first.
func (d *detailer) meet(name dedup.Digest, e elementEntry) {
	a, known := d.unmatched[name]
	switch inA := e.position < d.firstOfB; {
	case inA && known: // a duplicate, which servers refuse
		d.inValue.add(pair{e.position, absent}, d.most)
	case inA:
		d.unmatched[name] = e
	case !known:
		d.inValue.add(pair{absent, e.position}, d.most)
	default:
		delete(d.unmatched, name)
		if a.hash != e.hash {
			d.inValue.add(pair{a.position, e.position}, d.most)
		}
		if a.expiry != e.expiry {
			d.inExpiry.add(pair{a.position, e.position}, d.most)
		}
	}
}

func (d *detailer) endGroup() error {
	for _, a := range d.unmatched {
		d.inValue.add(pair{a.position, absent}, d.most)
	}
	clear(d.unmatched)
	return nil
}

// describe leaves a failure in d.input.
func (d *detailer) describe(s *shortlist, change Change) (found details) {
	s.trim(d.most)
	var e element
	for _, p := range s.pairs {
		detail := Detail{Change: change}
		read := func(position int64, otherwise Change) string {
			if position == absent {
				detail.Change = otherwise
				return ""
			}
			_ = d.input.seek(position).element(&e)
			detail.Part, detail.Name = string(e.part), string(e.name)
			if change == Expiry {
				return cmp.Or(string(e.expiry), ExpiryText(nil))
			}
			return string(e.text)
		}
		detail.A = read(p.a, OnlyInB)
		detail.B = read(p.b, OnlyInA)
		found.listed = append(found.listed, detail)
	}
	found.more = s.count - uint64(len(s.pairs))
	return found
}
