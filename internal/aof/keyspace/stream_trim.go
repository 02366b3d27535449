package keyspace

import "github.com/rdbzl/rdbzl/format"

// A deletePolicy says what deleting an entry does about the groups.
type deletePolicy uint8

const (
	keepReferences deletePolicy = iota
	deleteReferences
	// onlyAcknowledged keeps an entry that some group is not done with.
	onlyAcknowledged
)

// read takes a word if it names a policy.
func (p *deletePolicy) read(word []byte) bool {
	for policy, name := range [...]string{keepReferences: "KEEPREF", deleteReferences: "DELREF", onlyAcknowledged: "ACKED"} {
		if is(word, name) {
			*p = deletePolicy(policy)
			return true
		}
	}
	return false
}

// release follows a policy for an entry, and reports whether it may be deleted.
func (s *stream) release(id format.StreamID, policy deletePolicy) bool {
	if policy == keepReferences {
		return true
	}
	for _, g := range s.groups.all() {
		if policy == deleteReferences {
			(*g).acknowledge(id)
		} else if (*g).lastID.Compare(id) < 0 || (*g).pending[id] != nil {
			return false
		}
	}
	return true
}

// streamOptions are those of XADD and XTRIM.
type streamOptions struct {
	valid bool
	// next is the position of XADD's id.
	next int

	trims, byID, roughly bool
	maxLength            int64
	minID                format.StreamID
	policy               deletePolicy

	noNewStream bool
	// produced is nil where the entry's content stands in for it.
	producer, produced []byte
}

func parseStreamOptions(args [][]byte, adds bool) (o streamOptions) {
	o.valid = true
	for o.next = 2; o.next < len(args) && o.valid; o.next++ {
		word, rest := args[o.next], args[o.next+1:]
		switch {
		case len(rest) > 0 && (is(word, "MAXLEN") || is(word, "MINID")):
			o.readBound(word, rest)
		case len(rest) > 0 && is(word, "LIMIT"): // which a loading server ignores
			o.next++
		case o.policy.read(word):
		case !adds:
			o.valid = false
		case is(word, "NOMKSTREAM"):
			o.noNewStream = true
		case len(rest) > 0 && is(word, "IDMPAUTO"):
			o.producer, o.next = rest[0], o.next+1
		case len(rest) > 1 && is(word, "IDMP"):
			o.producer, o.produced, o.next = rest[0], rest[1], o.next+2
		default:
			return o
		}
	}
	return o
}

func (o *streamOptions) readBound(word []byte, rest [][]byte) {
	o.trims, o.byID, o.roughly = true, is(word, "MINID"), string(rest[0]) == "~"
	o.next++
	if len(rest) > 1 && (o.roughly || string(rest[0]) == "=") {
		rest, o.next = rest[1:], o.next+1
	}
	if o.byID {
		o.minID, o.valid = parseID(rest[0])
	} else {
		o.maxLength, o.valid = integer(rest[0])
		o.valid = o.valid && o.maxLength >= 0
	}
}

// trim goes through the nodes from the oldest, and stops after the first that is
// not wholly out of bounds.
func (s *stream) trim(o streamOptions) {
	outside := func(id format.StreamID, removed int) bool {
		if o.byID {
			return id.Compare(o.minID) < 0
		}
		return int64(s.entries.size-removed) >= o.maxLength
	}
	for i, whole := 0, o.trims; whole && i < s.entries.size; {
		node := s.entries.at(i).node
		whole = outside(node.lastID, node.live)
		if !whole && o.roughly && o.policy == keepReferences {
			return
		}
		for range node.live {
			switch id := s.entries.at(i).id; {
			case !outside(id, 1):
				return
			case s.release(id, o.policy):
				s.removeAt(i)
			default:
				i++
			}
		}
	}
}
