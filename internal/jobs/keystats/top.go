package keystats

import (
	"cmp"
	"slices"
)

// A Measure is what keys are ranked by, the largest first.
type Measure string

// The measures.
const (
	ByMemory    Measure = "memory"
	ByFile      Measure = "file"
	ByElements  Measure = "elements"
	ByFrequency Measure = "frequency"
	ByIdle      Measure = "idle"
)

// Measures lists all of them.
var Measures = []Measure{ByMemory, ByFile, ByElements, ByFrequency, ByIdle}

// Of returns a key's measure, and whether the file records it.
func (m Measure) Of(r *Row) (rank uint64, recorded bool) {
	switch m {
	case ByFile:
		return uint64(r.FileBytes), true
	case ByElements:
		return r.Elements, true
	case ByFrequency:
		return uint64(r.Frequency), r.HasFrequency
	case ByIdle:
		return r.IdleSeconds, r.HasIdle
	}
	return r.Bytes, true
}

// A top keeps the n largest rows. It gathers twice as many and then cuts, so
// that most rows cost one comparison. Ties go to the earlier key.
type top struct {
	n    int
	by   Measure
	rows []rankedRow
	// floor is the rank of the last row kept, once there has been a cut.
	floor *rankedRow
}

type rankedRow struct {
	rank uint64
	Row
}

func compareRanked(a, b *rankedRow) int {
	if a.rank != b.rank {
		return cmp.Compare(b.rank, a.rank)
	}
	return cmp.Or(cmp.Compare(a.File.Index, b.File.Index), cmp.Compare(a.Offset, b.Offset), cmp.Compare(a.DB, b.DB), slices.Compare(a.Key, b.Key))
}

func (t *top) add(row *Row) {
	if t.n == 0 {
		return
	}
	if rank, applies := t.by.Of(row); applies {
		t.addRanked(rank, row)
	}
}

// excludes reports whether a row of this rank is sure not to be kept.
func (t *top) excludes(rank uint64) bool { return t.floor != nil && rank < t.floor.rank }

func (t *top) addRanked(rank uint64, row *Row) {
	if t.excludes(rank) || t.floor != nil && rank == t.floor.rank && row.File == t.floor.File && row.Offset > t.floor.Offset {
		return
	}
	kept := rankedRow{rank, *row}
	kept.Record = row.Clone()
	t.rows = append(t.rows, kept)
	if len(t.rows)/2 >= t.n {
		t.cut()
	}
}

func (t *top) cut() {
	slices.SortFunc(t.rows, func(a, b rankedRow) int { return compareRanked(&a, &b) })
	if len(t.rows) >= t.n && t.n > 0 {
		t.rows = t.rows[:t.n]
		t.floor = new(t.rows[t.n-1])
	}
}

// take moves the rows of other into t, and tells other what it must now beat.
func (t *top) take(other *top) {
	t.rows = append(t.rows, other.rows...)
	if len(t.rows)/2 >= t.n {
		t.cut()
	}
	other.rows, other.floor = other.rows[:0], t.floor
}

func (t *top) result() []Row {
	t.cut()
	rows := make([]Row, len(t.rows))
	for i := range rows {
		rows[i] = t.rows[i].Row
	}
	return rows
}
