// Package diff compares the content of snapshots, whatever their versions,
// encodings and order.
//
// The first pass adds a hash of each key of A to one of 65,536 sums, chosen by
// the key's name, and subtracts those of B. It also screens A for duplicates.
// Equal sides leave every sum at zero, and that is the end. Otherwise a second
// pass takes only the candidates, which are the keys of the other sums and the
// suspected duplicates, and joins them by name within the memory budget.
package diff

import (
	"errors"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A Change is a way in which the two sides differ.
type Change string

// The changes.
const (
	OnlyInA   Change = "only_in_a"
	OnlyInB   Change = "only_in_b"
	Value     Change = "value"
	Expiry    Change = "expiry"
	Duplicate Change = "duplicate"
)

// A Difference concerns one key, function library or module's aux data.
// snapshot.Difference documents its fields.
type Difference struct {
	Change Change
	Type   format.Type
	DB     int
	// Name is lent for the call.
	Name             []byte
	ExpireA, ExpireB *int64
	Details          []Detail
	MoreDetails      uint64
}

// A Summary counts what a comparison found. A key that differs in both its
// value and its expiry counts for both.
type Summary struct {
	Same, OnlyInA, OnlyInB, Value, Expiry, Duplicate uint64
}

// Options say what to compare and whom to tell.
type Options struct {
	Filter *filter.Selection
	// Details is how many differing elements to list for each key.
	Details int
	// Report gets the duplicates of A, then the differences in the order of B, and
	// then what only A has, in its order. It may be nil.
	Report func(Difference) error
}

// An input is one snapshot of a side.
type input struct {
	*source.Source
	inB bool
	// The items of a pipe wait in comparison.piped, from start to end.
	piped      bool
	start, end int64
}

type comparison struct {
	Options
	group  *source.Group
	inputs []*input

	balance  *balance
	suspects dedup.Suspects
	itemsInB uint64
	piped    spool.Spool
}

// errChanged reports that the second pass did not read what the first had.
var errChanged = errors.New("an input changed while it was being compared; compare a copy of it")

// Run compares two sides, each of them the union of its inputs.
func Run(group *source.Group, a, b []*source.Source, options Options) (Summary, error) {
	c := &comparison{Options: options, group: group, balance: new(balance)}
	defer c.piped.Reset()
	for i, in := range slices.Concat(a, b) {
		c.inputs = append(c.inputs, &input{Source: in, inB: i >= len(a)})
	}
	if err := c.weigh(); err != nil {
		return Summary{}, err
	}
	if c.balance.isLevel() && len(c.suspects) == 0 {
		return Summary{Same: c.itemsInB}, nil
	}
	var detailed *nameBits
	if c.Details > 0 && c.Report != nil { // a join of its own tells whose elements must be set aside
		detailed = new(nameBits)
		scout := c.newJoin(nil)
		scout.onChanged = detailed.add
		_, err := scout.run(nil)
		if err != nil {
			return Summary{}, err
		}
	}
	return c.newJoin(detailed).run(c.Report)
}

// weigh is the first pass. Only the items of a pipe go through its commits.
func (c *comparison) weigh() (err error) {
	screen := dedup.NewScreen(c.group.MemoryBudget)
	defer screen.Close()
	var scales []*scale // one for each worker, through all inputs
	for _, in := range c.inputs {
		if c.Details > 0 {
			if err := in.Keep(); err != nil {
				return err
			}
		}
		in.piped, in.start = !in.CanReopen(), c.piped.Len()
		workers := 0
		err := c.scan(in.Source, c.Filter.Around, func(w *worker) {
			if workers == len(scales) {
				scales = append(scales, &scale{lane: screen.NewLane()})
			}
			w.scale, w.inB = scales[workers], in.inB
			workers++
			if in.piped {
				w.take = c.keepPiped
			}
		})
		if err != nil {
			return err
		}
		in.end = c.piped.Len()
	}
	for _, s := range scales {
		c.itemsInB += s.itemsInB
		c.balance.merge(s.balance)
	}
	c.suspects, err = screen.Suspects(c.group.Workers())
	return err
}

func (c *comparison) keepPiped(it *item) error {
	c.piped.Tail = it.appendTo(c.piped.Tail)
	return c.piped.Settle()
}

func (c *comparison) isCandidate(name dedup.Digest) bool {
	return c.balance.isTilted(name) || len(c.suspects) > 0 && c.suspects.Has(name)
}
