package dedup

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"
)

const positionSize = 8

// A Sorter puts what was found in a Table back in the order of the input, within
// a memory budget. An entry is a position and a payload of a fixed size.
type Sorter struct {
	buckets buckets
	lane    *lane
	budget  int64
	// shift spreads the positions over all buckets.
	shift int
}

// NewSorter returns an empty Sorter for positions below end. Close it afterwards.
func NewSorter(end uint64, payloadSize int, budget int64) *Sorter {
	s := &Sorter{budget: BudgetOr(budget), shift: bits.LeadingZeros64(end | 1)}
	s.buckets.width, s.buckets.room = positionSize+payloadSize, s.budget/2
	s.lane = s.buckets.newLane()
	return s
}

// Add adds an entry and returns its payload, for the caller to fill at once. A
// failure to write the temporary file shows in Each.
func (s *Sorter) Add(position uint64) (payload []byte) {
	spread := position << s.shift
	record := s.lane.next(byte(spread>>56), s.buckets.width)
	binary.BigEndian.PutUint64(record, spread)
	return record[positionSize:]
}

// Each lends all entries to visit, by rising position.
func (s *Sorter) Each(visit func(position uint64, payload []byte) error) error {
	type entry struct {
		position uint64
		start    int
	}
	var entries []entry
	var payloads []byte
	width := s.buckets.width
	return s.buckets.each(1, s.budget/4/int64(width+positionSize), func(p part) error {
		entries, payloads = entries[:0], payloads[:0]
		err := p.chunks(func(records []byte) {
			for ; len(records) > 0; records = records[width:] {
				entries = append(entries, entry{binary.BigEndian.Uint64(records) >> s.shift, len(payloads)})
				payloads = append(payloads, records[positionSize:width]...)
			}
		})
		slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.position, b.position) })
		for i := 0; i < len(entries) && err == nil; i++ {
			err = visit(entries[i].position, payloads[entries[i].start:][:width-positionSize])
		}
		return err
	})
}

// Close frees the memory and removes the temporary file.
func (s *Sorter) Close() {
	s.buckets.release()
	s.lane = nil
}
