package ziplist

import (
	"math/rand/v2"

	"github.com/rdbzl/rdbzl/format"
)

// A Pair is two neighbouring entries: a hash's field and value, or a sorted
// set's member and score.
type Pair struct{ First, Second format.Value }

// RandomPair picks one pair. It returns false if the list holds none.
func (l *List) RandomPair(source *rand.Rand) (Pair, bool) {
	if l.count < 2 {
		return Pair{}, false
	}
	c := l.Cursor(2 * source.IntN(l.count/2))
	return c.takePair(), true
}

// RandomPairs picks n pairs, each independently, so that one may repeat.
func (l *List) RandomPairs(source *rand.Rand, n int) []Pair {
	if l.count < 2 || n <= 0 {
		return nil
	}
	all := make([]Pair, l.count/2)
	c := l.Cursor(0)
	for i := range all {
		all[i] = c.takePair()
	}
	picked := make([]Pair, n)
	for i := range picked {
		picked[i] = all[source.IntN(len(all))]
	}
	return picked
}

// RandomPairsUnique picks n different pairs, or all if there are fewer, and
// returns them in the list's order.
func (l *List) RandomPairsUnique(source *rand.Rand, n int) []Pair {
	var picked []Pair
	c := l.Cursor(0)
	for left := l.count / 2; left > 0 && len(picked) < n; left-- {
		if pair := c.takePair(); source.IntN(left) < n-len(picked) {
			picked = append(picked, pair)
		}
	}
	return picked
}

func (c *Cursor) takePair() (p Pair) {
	p.First = c.Value()
	c.Next()
	p.Second = c.Value()
	c.Next()
	return p
}
