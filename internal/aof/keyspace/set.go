package keyspace

import (
	"iter"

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
