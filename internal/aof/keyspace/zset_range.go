package keyspace

import (
	"bytes"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
)

// A rangeKind finds the ranks, from up to but not at to, that lie between the
// bounds in two arguments.
type rangeKind func(c *call, z *zset, low, high int) (from, to int)

func byRank(c *call, z *zset, low, high int) (from, to int) {
	return span(c.int(low), c.int(high), z.size)
}

func byScore(c *call, z *zset, low, high int) (from, to int) {
	// past returns the first rank that lies beyond a bound.
	past := func(i int, isHigh bool) int {
		text, excluded := bytes.CutPrefix(c.Args[i], []byte("("))
		bound, used := score.Parse(text)
		c.require(used == len(text) && !math.IsNaN(bound))
		return z.sorted().search(func(s *scored) bool { return s.score > bound || s.score == bound && excluded == isHigh })
	}
	from = past(low, false)
	return from, max(from, past(high, true))
}

func byName(c *call, z *zset, low, high int) (from, to int) {
	order := z.sorted()
	past := func(i int, isHigh bool) int {
		switch arg := c.Args[i]; {
		case string(arg) == "-":
			return 0
		case string(arg) == "+", !c.require(len(arg) > 0 && (arg[0] == '(' || arg[0] == '[')):
			return order.size
		}
		excluded, bound := c.Args[i][0] == '(', string(c.Args[i][1:])
		reached := func(s *scored) bool { return s.member > bound || s.member == bound && excluded == isHigh }
		rank := order.search(reached)
		if order.size > 0 && order.at(0).score != order.at(order.size-1).score {
			for i, s := range order.from(0) {
				if reached(s) != (i >= rank) {
					c.lose("a range of names is undefined where scores differ")
				}
			}
		}
		return rank
	}
	from = past(low, false)
	return from, max(from, past(high, true))
}

func zRemoveRange(kind rangeKind) func(*call) {
	return func(c *call) {
		z := c.zset(c.Args[1])
		if z == nil {
			return
		}
		if from, to := kind(c, z, 2, 3); !c.failed() {
			z.removeRanks(from, to)
		}
	}
}

func zRangeStore(c *call) {
	kind, ranked, reversed := rangeKind(byRank), true, false
	offset, count := int64(0), int64(-1)
	for i := 5; i < len(c.Args); i++ {
		switch {
		case c.has(i, "BYSCORE"):
			kind, ranked = byScore, false
		case c.has(i, "BYLEX"):
			kind, ranked = byName, false
		case c.has(i, "REV"):
			reversed = true
		case c.require(c.has(i, "LIMIT")):
			offset, count = c.int(i+1), c.int(i+2)
			i += 2
		}
	}
	c.require(!ranked || count == -1)
	source := c.zset(c.Args[2])
	if source == nil {
		source = new(zset)
	}
	low, high := 3, 4
	if reversed && !ranked {
		low, high = 4, 3
	}
	from, to := kind(c, source, low, high)
	switch {
	case ranked && reversed:
		from, to = source.size-to, source.size-from
	case !ranked && offset < 0 && from < to && c.keyspace.Host.mayTakeNegativeOffsets():
		c.lose("a negative offset in LIMIT depends on the server and its settings")
	case !ranked:
		from, to = limited(from, to, offset, count, reversed)
	}
	result := new(zset)
	for _, s := range source.sorted().between(from, to) {
		added, _ := put(&result.dictionary, s.member)
		added.value = s.score
	}
	c.replace(c.Args[1], &entry{typ: format.TypeZSet, collection: result})
}

// limited narrows a range by LIMIT, counting from its end if it is reversed.
func limited(from, to int, offset, count int64, reversed bool) (int, int) {
	size := int64(to - from)
	if offset < 0 || offset > size {
		return 0, 0
	}
	if count < 0 || count > size-offset {
		count = size - offset
	}
	if reversed {
		return to - int(offset+count), to - int(offset)
	}
	return from + int(offset), from + int(offset+count)
}
