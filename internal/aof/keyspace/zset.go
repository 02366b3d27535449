package keyspace

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
)

type zset struct {
	dictionary[float64]
	// order is nil until a command needs it, as most logs only add and remove.
	order *sequence[scored]
}

type scored struct {
	score  float64
	member string
}

func compareScored(a, b scored) int {
	if a.score != b.score {
		return cmp.Compare(a.score, b.score)
	}
	return strings.Compare(a.member, b.member)
}

func (z *zset) load(e *format.Element) bool {
	s, added := put(&z.dictionary, e.Value.String())
	s.value = e.Score
	return added
}

func (z *zset) write(to *sink) {
	for member, score := range z.scores() {
		to.add(format.Element{Value: to.text(member), Score: score})
	}
}

func (z *zset) isEmpty() bool { return z.size == 0 }

func (z *zset) count() int { return z.size }

func (z *zset) scoreOf(member string) (float64, bool) {
	if score := find(&z.dictionary, member); score != nil {
		return *score, true
	}
	return 0, false
}

func (z *zset) scores() iter.Seq2[string, float64] {
	return func(yield func(string, float64) bool) {
		for member, score := range z.all() {
			if !yield(member, *score) {
				return
			}
		}
	}
}

func (z *zset) sorted() *sequence[scored] {
	if z.order == nil {
		all := make([]scored, 0, z.size)
		for member, score := range z.scores() {
			all = append(all, scored{score, member})
		}
		slices.SortFunc(all, compareScored)
		z.order = new(sequence[scored])
		for _, item := range all {
			z.order.push(item)
		}
	}
	return z.order
}

func (z *zset) rank(item scored) int {
	return z.order.search(func(other *scored) bool { return compareScored(*other, item) >= 0 })
}

// rescore gives a slot, which may be new, its score.
func (z *zset) rescore(s *slot[float64], isNew bool, score float64) {
	if !isNew && s.value == score {
		return
	}
	if z.order != nil {
		if !isNew {
			z.order.remove(z.rank(scored{s.value, s.name}))
		}
		z.order.insert(z.rank(scored{score, s.name}), scored{score, s.name})
	}
	s.value = score
}

func (z *zset) removeRanks(from, to int) {
	for i := to - 1; i >= from; i-- {
		take(&z.dictionary, z.sorted().remove(i).member)
	}
}

func (c *call) zset(key []byte) *zset { return valueOf[*zset](c.decoded(key, format.TypeZSet)) }

// addOptions are those of ZADD and GEOADD.
type addOptions struct{ ifAbsent, ifPresent, ifGreater, ifLess, increments bool }

// addOptions also returns the position of the first argument after them.
func (c *call) addOptions() (o addOptions, next int) {
	for next = 2; ; next++ {
		switch {
		case c.has(next, "NX"):
			o.ifAbsent = true
		case c.has(next, "XX"):
			o.ifPresent = true
		case c.has(next, "GT"):
			o.ifGreater = true
		case c.has(next, "LT"):
			o.ifLess = true
		case c.has(next, "INCR"):
			o.increments = true
		case !c.has(next, "CH"):
			c.require((!o.ifAbsent || !o.ifPresent && !o.ifGreater && !o.ifLess) && (!o.ifGreater || !o.ifLess))
			return o, next
		}
	}
}

func (c *call) addScored(z *zset, member []byte, score float64, o addOptions) {
	if o.ifPresent && find(&z.dictionary, member) == nil {
		return
	}
	s, added := put(&z.dictionary, member)
	if !added && o.increments {
		score += s.value
	}
	if added || !o.ifAbsent && c.require(!math.IsNaN(score)) && (!o.ifGreater || score > s.value) && (!o.ifLess || score < s.value) {
		z.rescore(s, added, score)
	}
}

func zAdd(c *call) {
	o, first := c.addOptions()
	rest := len(c.Args) - first
	c.require(rest > 0 && rest%2 == 0 && (!o.increments || rest == 2))
	scores := make([]float64, 0, 8)
	for i := first; i < len(c.Args); i += 2 {
		scores = append(scores, c.float(i))
	}
	if z := valueOf[*zset](c.made(c.Args[1], format.TypeZSet)); z != nil {
		for i, score := range scores {
			c.addScored(z, c.Args[first+2*i+1], score, o)
		}
	}
}

func zIncrement(c *call) {
	step := c.float(2)
	if z := valueOf[*zset](c.made(c.Args[1], format.TypeZSet)); z != nil {
		c.addScored(z, c.Args[3], step, addOptions{increments: true})
	}
}

func zRemove(c *call) {
	z := c.zset(c.Args[1])
	if z == nil {
		return
	}
	for _, member := range c.Args[2:] {
		if old, found := take(&z.dictionary, member); found && z.order != nil {
			z.order.remove(z.rank(scored{old.value, old.name}))
		}
	}
}

func zPop(at side) func(*call) {
	return func(c *call) {
		count := c.popCount()
		if z := c.zset(c.Args[1]); z != nil {
			for range min(count, int64(z.size)) {
				z.removeRanks(at.end(z.size), at.end(z.size)+1)
			}
		}
	}
}
