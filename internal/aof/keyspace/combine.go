package keyspace

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

// An aggregate says how the scores of one member in several sets become one.
type aggregate uint8

const (
	sum aggregate = iota
	least
	greatest
	// occurrences sums the weights alone.
	occurrences
)

var aggregateNames = []string{sum: "SUM", least: "MIN", greatest: "MAX", occurrences: "COUNT"}

func (a aggregate) weigh(score, weight float64) float64 {
	if a == occurrences {
		return weight
	}
	return float64(score * weight) // rounded here, never fused with the sum
}

func (a aggregate) combine(total, score float64) float64 {
	switch {
	case a == sum || a == occurrences:
		return zeroIfNaN(total + score)
	case a == least && score < total, a == greatest && score > total:
		return score
	}
	return total
}

func zeroIfNaN(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

func storeZSet(combine combination) func(*call) {
	return func(c *call) {
		count := c.count(2)
		if !c.require(count > 0 && count <= int64(len(c.Args)-3)) {
			return
		}
		next, how := 3+int(count), sum
		operands := c.operands(c.Args[3:next], true)
		for next < len(c.Args) && !c.failed() {
			if c.has(next, "WEIGHTS") {
				for i := range operands {
					operands[i].weight = c.float(next + 1 + i)
				}
				next += 1 + len(operands)
				continue
			}
			i := slices.IndexFunc(aggregateNames, func(word string) bool { return c.has(next+1, word) })
			if !c.has(next, "AGGREGATE") || i < 0 {
				c.lose("it has an unknown option")
			}
			how, next = aggregate(i), next+2
		}
		c.replace(c.Args[1], &entry{typ: format.TypeZSet, collection: &zset{dictionary: combine(operands, how)}})
	}
}

// An operand is a set or sorted set among the sources of a STORE command. The
// members of a set have the score 1.
type operand interface {
	count() int
	scoreOf(member string) (float64, bool)
	scores() iter.Seq2[string, float64]
}

// A weighted is an operand with the factor of its scores.
type weighted struct {
	operand
	weight float64
}

// operands looks up keys, of which a missing one is an empty set.
func (c *call) operands(keys [][]byte, takesZSets bool) []weighted {
	operands := make([]weighted, len(keys))
	for i, key := range keys {
		operands[i] = weighted{new(memberSet), 1}
		e := c.lookup(key)
		if e != nil && c.require(e.typ == format.TypeSet || takesZSets && e.typ == format.TypeZSet) && c.decode(e, key) != nil {
			operands[i].operand = e.collection.(operand)
		}
	}
	return operands
}

// A combination makes one set of scored members from several.
type combination func(operands []weighted, how aggregate) dictionary[float64]

// bySize puts operands in the order in which a server adds up their scores.
func bySize(operands []weighted) {
	slices.SortStableFunc(operands, func(a, b weighted) int { return cmp.Compare(a.count(), b.count()) })
}

func union(operands []weighted, how aggregate) (result dictionary[float64]) {
	bySize(operands)
	for _, o := range operands {
		for member, score := range o.scores() {
			score = zeroIfNaN(how.weigh(score, o.weight))
			s, added := put(&result, member)
			if !added {
				score = how.combine(s.value, score)
			}
			s.value = score
		}
	}
	return result
}

func intersection(operands []weighted, how aggregate) (result dictionary[float64]) {
	bySize(operands)
members:
	for member, score := range operands[0].scores() {
		score = zeroIfNaN(how.weigh(score, operands[0].weight))
		for _, o := range operands[1:] {
			other, found := o.scoreOf(member)
			if !found {
				continue members
			}
			score = how.combine(score, how.weigh(other, o.weight))
		}
		s, _ := put(&result, member)
		s.value = score
	}
	return result
}

func difference(operands []weighted, _ aggregate) (result dictionary[float64]) {
	for member, score := range operands[0].scores() {
		s, _ := put(&result, member)
		s.value = score
	}
	for _, o := range operands[1:] {
		// Going through the smaller of the two bounds the work by either size.
		var common []string
		from, other := operand(&zset{dictionary: result}), o.operand
		if other.count() < from.count() {
			from, other = other, from
		}
		for member := range from.scores() {
			if _, found := other.scoreOf(member); found {
				common = append(common, member)
			}
		}
		for _, member := range common {
			take(&result, member)
		}
	}
	return result
}

func storeSet(combine combination) func(*call) {
	return func(c *call) {
		members, result := combine(c.operands(c.Args[2:], false), sum), new(memberSet)
		for member := range members.all() {
			put(&result.dictionary, member)
		}
		c.replace(c.Args[1], &entry{typ: format.TypeSet, collection: result})
	}
}
