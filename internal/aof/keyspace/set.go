package keyspace

import (
	"cmp"
	"iter"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

type memberSet struct{ dictionary[struct{}] }

func (s *memberSet) load(e *format.Element) bool {
	_, added := put(&s.dictionary, e.Value.String())
	return added
}

func (s *memberSet) write(to *sink) {
	for member := range s.all() {
		to.add(format.Element{Value: to.text(member)})
	}
}

func (s *memberSet) isEmpty() bool { return s.size == 0 }

func (c *call) memberSet(key []byte) *memberSet {
	return valueOf[*memberSet](c.decoded(key, format.TypeSet))
}

func setAdd(c *call) {
	if s := valueOf[*memberSet](c.made(c.Args[1], format.TypeSet)); s != nil {
		for _, member := range c.Args[2:] {
			put(&s.dictionary, member)
		}
	}
}

func setRemove(c *call) {
	if s := c.memberSet(c.Args[1]); s != nil {
		for _, member := range c.Args[2:] {
			take(&s.dictionary, member)
		}
	}
}

func setMove(c *call) {
	source, member := c.memberSet(c.Args[1]), c.Args[3]
	if source == nil || find(&source.dictionary, member) == nil {
		return
	}
	if destination := valueOf[*memberSet](c.made(c.Args[2], format.TypeSet)); destination != nil && destination != source {
		take(&source.dictionary, member)
		put(&destination.dictionary, member)
	}
}

// An operand is a set or sorted set among the sources of a STORE command. The
// members of a set have the score 1.
type operand interface {
	count() int
	scoreOf(member string) (float64, bool)
	scores() iter.Seq2[string, float64]
}

func (s *memberSet) count() int { return s.size }

func (s *memberSet) scoreOf(member string) (float64, bool) {
	return 1, find(&s.dictionary, member) != nil
}

func (s *memberSet) scores() iter.Seq2[string, float64] {
	return func(yield func(string, float64) bool) {
		for member := range s.all() {
			if !yield(member, 1) {
				return
			}
		}
	}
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
