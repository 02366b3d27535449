package rules

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

// A Ledger follows the elements of one stream. It takes 20 bytes for each
// pending entry of the largest group. The zero value is ready to use.
type Ledger struct {
	groups, consumers, producers map[string]struct{}
	group                        string
	pending                      []format.StreamID
	// owners parallels pending once that is sorted: 0 for nobody, else the
	// ordinal of the consumer.
	owners []uint32
	sorted bool
}

// ErrSharedPending marks the one broken rule that older servers overlook. The
// Ledger can go on after it.
var ErrSharedPending = errors.New("a pending entry belongs to two consumers")

// noConsumer is the owner of an entry that the file lists as having none.
const noConsumer = ^uint32(0)

// Observe takes the next element and returns the rule that it breaks, if any.
func (l *Ledger) Observe(kind format.ElementKind, part *format.StreamPart) error {
	switch kind {
	case format.StreamGroup:
		if err := l.closeGroup(); err != nil {
			return err
		}
		l.group = part.Name.String()
		if !add(&l.groups, l.group) {
			return fmt.Errorf("duplicate consumer group %.60q", l.group)
		}
	case format.StreamPending:
		l.pending = append(l.pending, part.ID)
	case format.StreamConsumer:
		if !add(&l.consumers, part.Name.String()) {
			return fmt.Errorf("duplicate consumer %.60q in group %.60q", part.Name, l.group)
		}
	case format.StreamOwned:
		return l.assign(part.ID, uint32(len(l.consumers)))
	case format.StreamUnowned:
		return l.assign(part.ID, noConsumer)
	case format.StreamProducer:
		if !add(&l.producers, part.Name.String()) {
			return fmt.Errorf("duplicate idempotent producer %.60q", part.Name)
		}
	}
	return nil
}

// Finish checks the last group and readies the Ledger for another stream.
func (l *Ledger) Finish() error {
	err := l.closeGroup()
	l.groups, l.producers = nil, nil
	return err
}

func (l *Ledger) assign(id format.StreamID, owner uint32) error {
	if err := l.sort(); err != nil {
		return err
	}
	i, found := slices.BinarySearchFunc(l.pending, id, format.StreamID.Compare)
	switch {
	case !found:
		return fmt.Errorf("entry %s is assigned in group %.60q but is not pending there", id, l.group)
	case l.owners[i] == owner, l.owners[i] != 0 && owner == noConsumer:
		return fmt.Errorf("pending entry %s is assigned twice in group %.60q", id, l.group)
	case l.owners[i] != 0:
		l.owners[i] = owner
		return fmt.Errorf("%w: %s in group %.60q", ErrSharedPending, id, l.group)
	}
	l.owners[i] = owner
	return nil
}

func (l *Ledger) sort() error {
	if l.sorted {
		return nil
	}
	l.sorted = true
	l.owners = append(l.owners[:0], make([]uint32, len(l.pending))...)
	slices.SortFunc(l.pending, format.StreamID.Compare)
	for i := 1; i < len(l.pending); i++ {
		if l.pending[i] == l.pending[i-1] {
			return fmt.Errorf("entry %s is pending twice in group %.60q", l.pending[i], l.group)
		}
	}
	return nil
}

func (l *Ledger) closeGroup() error {
	err := l.sort()
	if i := slices.Index(l.owners, 0); err == nil && i >= 0 {
		err = fmt.Errorf("pending entry %s of group %.60q belongs to no consumer", l.pending[i], l.group)
	}
	l.pending, l.consumers, l.sorted = l.pending[:0], nil, false
	return err
}

func add(set *map[string]struct{}, name string) (added bool) {
	if *set == nil {
		*set = map[string]struct{}{}
	}
	before := len(*set)
	(*set)[name] = struct{}{}
	return len(*set) > before
}
