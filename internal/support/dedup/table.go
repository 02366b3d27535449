package dedup

// A Table brings together the entries that have the same digest, within a
// memory budget. An entry is a digest and a payload of a fixed size.
type Table struct {
	buckets buckets
	lane    *lane
	budget  int64
}

// NewTable returns an empty Table. Close it afterwards.
func NewTable(payloadSize int, budget int64) *Table {
	t := &Table{budget: BudgetOr(budget)}
	t.buckets.width, t.buckets.room = DigestSize+payloadSize, t.budget/2
	t.lane = t.buckets.newLane()
	return t
}

// Add adds an entry and returns its payload, for the caller to fill at once. A
// failure to write the temporary file shows in Each.
func (t *Table) Add(d Digest) (payload []byte) {
	record := t.lane.next(byte(d.page), t.buckets.width)
	d.Put(record)
	return record[DigestSize:]
}

// Each lends all entries to visit, in groups, and calls endGroup after each
// group. Entries with one digest are in one group, in the order in which they
// were added. A group is small enough for a map of its digests to fit the budget.
func (t *Table) Each(visit func(d Digest, payload []byte), endGroup func() error) error {
	width := t.buckets.width
	mapEntrySize := int64(3 * width)
	return t.buckets.each(0, t.budget/2/mapEntrySize, func(p part) error {
		err := p.chunks(func(records []byte) {
			for ; len(records) > 0; records = records[width:] {
				visit(DigestAt(records), records[DigestSize:width])
			}
		})
		if err != nil {
			return err
		}
		return endGroup()
	})
}

// Close frees the memory and removes the temporary file.
func (t *Table) Close() {
	t.buckets.release()
	t.lane = nil
}
