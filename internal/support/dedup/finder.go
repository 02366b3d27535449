package dedup

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A Finder finds and names duplicates in one pass, within a memory budget. While
// the digests fit, Add tells a duplicate at once. Later digests wait in temporary
// files with their labels, and Finish tells the duplicates among those.
type Finder struct {
	early  Set
	budget int64
	// room is how many more digests early may take.
	room   int64
	late   *Ranking
	labels spool.Spool
	err    error
}

// NewFinder returns an empty Finder. Close it afterwards.
func NewFinder(budget int64) *Finder {
	const setEntrySize = 30 // at most
	budget = BudgetOr(budget)
	return &Finder{budget: budget, room: budget / 2 / setEntrySize}
}

// Full reports whether Add has begun to keep labels. Until then a caller may
// spare itself making them.
func (f *Finder) Full() bool { return f.room == 0 }

// Warm is [Set.Warm] for the digests that are about to be added.
func (f *Finder) Warm(digests []Digest) (noise uint64) { return f.early.Warm(digests) }

// Add adds the next digest, and reports whether it is known to be a duplicate.
// label is what the caller needs to name it if that shows only in Finish, as does
// a failure to write the temporary files.
func (f *Finder) Add(d Digest, label []byte) (duplicate bool) {
	if !f.Full() {
		if !f.early.Add(d) {
			return true
		}
		f.room--
		return false
	}
	if f.early.has(d) {
		return true
	}
	if f.late == nil {
		f.late = NewRanking(false, max(f.budget/2, 1))
	}
	if f.err == nil {
		f.late.Add(d)
		f.labels.Tail = binary.AppendUvarint(f.labels.Tail, uint64(len(label)))
		_, f.err = f.labels.Write(label)
	}
	return false
}

// Finish lends visit the label of each duplicate that Add did not report, in the
// order in which they were added.
func (f *Finder) Finish(visit func(label []byte) error) error {
	if f.late == nil || f.err != nil {
		return f.err
	}
	left, err := f.late.Decide()
	if err != nil {
		return err
	}
	labels := bufio.NewReaderSize(f.labels.Reader(), 64<<10)
	var label []byte
	for left > 0 {
		size, err := binary.ReadUvarint(labels)
		if err != nil {
			return err
		}
		label = slices.Grow(label[:0], int(size))[:size]
		if _, err := io.ReadFull(labels, label); err != nil {
			return err
		}
		wins, err := f.late.Wins()
		if err == nil && !wins {
			left, err = left-1, visit(label)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Close frees the memory and removes the temporary files.
func (f *Finder) Close() {
	if f.late != nil {
		f.late.Close()
	}
	f.labels.Reset()
	f.early = Set{}
}
