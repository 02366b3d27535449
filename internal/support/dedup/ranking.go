package dedup

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"

	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A Ranking picks one winner among equal digests, within a memory budget. Add
// each digest in a first pass, call Decide, and then call Wins once for each of
// them, in the same order.
type Ranking struct {
	table    *Table
	budget   int64
	keepLast bool
	added    uint64

	// losers holds the rising positions of the digests that lose.
	losers     spool.Spool
	loserInput *bufio.Reader
	// asked counts the calls of Wins. The next loser is at nextLoser.
	asked, nextLoser uint64
}

// NewRanking returns a Ranking in which the first of equal digests wins, or
// the last. Close it afterwards.
func NewRanking(keepLast bool, budget int64) *Ranking {
	budget = max(BudgetOr(budget)/2, 1) // each, for the Table and the Sorter
	return &Ranking{table: NewTable(positionSize, budget), budget: budget, keepLast: keepLast}
}

// Add adds the next digest. A failure to write the temporary file shows in Decide.
func (r *Ranking) Add(d Digest) {
	binary.LittleEndian.PutUint64(r.table.Add(d), r.added)
	r.added++
}

// Decide ends the first pass, and returns how many digests lose.
func (r *Ranking) Decide() (losers uint64, err error) {
	defer r.table.Close()
	sorter := NewSorter(r.added, 0, r.budget)
	defer sorter.Close()
	winners := map[Digest]uint64{}
	err = r.table.Each(func(d Digest, payload []byte) {
		position := binary.LittleEndian.Uint64(payload)
		earlier, known := winners[d]
		switch {
		case !known:
			winners[d] = position
		case r.keepLast:
			winners[d] = position
			sorter.Add(earlier)
		default:
			sorter.Add(position)
		}
	}, func() error {
		clear(winners)
		return nil
	})
	if err != nil {
		return 0, err
	}
	err = sorter.Each(func(position uint64, _ []byte) error {
		losers++
		r.losers.Tail = binary.AppendUvarint(r.losers.Tail, position)
		return r.losers.Settle()
	})
	if err != nil {
		return 0, err
	}
	r.loserInput = bufio.NewReader(r.losers.Reader())
	return losers, r.readLoser()
}

func (r *Ranking) readLoser() (err error) {
	r.nextLoser, err = binary.ReadUvarint(r.loserInput)
	if err == io.EOF {
		r.nextLoser, err = math.MaxUint64, nil
	}
	return err
}

// Wins reports whether the next digest is the one to keep.
func (r *Ranking) Wins() (bool, error) {
	r.asked++
	if r.asked-1 != r.nextLoser {
		return true, nil
	}
	return false, r.readLoser()
}

// Close frees the memory and removes the temporary files.
func (r *Ranking) Close() {
	r.table.Close()
	r.losers.Reset()
}
