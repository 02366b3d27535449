package encode

import (
	"errors"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// streamState builds a stream. Its nodes go to the body. All that follows them
// is lists within lists, each with its count first, and waits in memory.
type streamState struct {
	// last is the kind of the element before.
	last  format.ElementKind
	node  nodeBuilder
	nodes uint64
	// firstID and lastID are those of the entries.
	firstID, lastID format.StreamID

	state  format.StreamPart
	groups []streamGroup
	ledger rules.Ledger

	hasIdempotency bool
	idempotency    format.StreamPart
	producers      []namedList

	hasCounters, hasActiveTimes, hasBoundaryEntry bool
	// repaired is set once bookkeeping is changed that the target would refuse.
	repaired bool
	// hasSharedPending is set if two consumers list one pending entry.
	hasSharedPending bool
}

type streamGroup struct {
	head             []byte
	pending, unowned countedList
	consumers        []namedList
}

// A countedList is encoded items, to be written after their number.
type countedList struct {
	count uint64
	items []byte
}

// A namedList is a consumer or a producer: an encoded head, then a list.
type namedList struct {
	name string
	head []byte
	countedList
}

func (l *countedList) appendTo(dst []byte) []byte {
	return append(wire.AppendLength(dst, l.count), l.items...)
}

func (l *countedList) addID(id format.StreamID) {
	l.count, l.items = l.count+1, wire.AppendStreamID(l.items, id)
}

func appendNamedLists(dst []byte, lists []namedList) []byte {
	dst = wire.AppendLength(dst, uint64(len(lists)))
	for i := range lists {
		dst = lists[i].appendTo(append(dst, lists[i].head...))
	}
	return dst
}

func (s *streamState) reset() { *s = streamState{last: format.StreamEntry, node: s.node} }

// mayFollow reports whether an element of one kind may come right after another.
func mayFollow(kind, last format.ElementKind) bool {
	switch kind {
	case format.StreamEntry, format.StreamState:
		return last == format.StreamEntry
	case format.StreamGroup, format.StreamIdempotency:
		return !rules.IsIdempotencyPart(last)
	case format.StreamPending:
		return last == format.StreamGroup || last == format.StreamPending
	case format.StreamConsumer:
		return rules.IsGroupPart(last) && last != format.StreamUnowned
	case format.StreamOwned:
		return last == format.StreamConsumer || last == format.StreamOwned
	case format.StreamUnowned:
		return rules.IsGroupPart(last)
	case format.StreamProducer, format.StreamIdempotencyTotals:
		return rules.IsIdempotencyPart(last) && last != format.StreamIdempotencyTotals
	case format.StreamProduced:
		return last == format.StreamProducer || last == format.StreamProduced
	}
	return false
}

func (e *Encoder) addStreamPart(element *format.Element) {
	s, kind, part := &e.value.stream, element.Kind, element.Stream
	if part == nil || !mayFollow(kind, s.last) {
		e.invalid("a stream element of kind %d cannot follow one of kind %d, and needs its StreamPart", kind, s.last)
		return
	}
	if err := s.ledger.Observe(kind, part); errors.Is(err, rules.ErrSharedPending) && e.options.OnLoss != nil {
		s.hasSharedPending = true
	} else if err != nil {
		e.invalid("%v", err)
	}
	switch {
	case kind == format.StreamEntry:
		e.addEntry(part)
	case kind == format.StreamState:
		e.endEntries(part)
	case s.last == format.StreamEntry:
		e.endEntries(&format.StreamPart{ID: s.lastID})
	}
	s.last = kind
	if rules.IsIdempotencyPart(kind) {
		e.addIdempotency(kind, part)
	} else if rules.IsGroupPart(kind) {
		e.addGroupPart(kind, part)
	}
}

// endEntries takes the stream's state. What it lacks, or what no longer fits
// the entries, is derived as a server does when it loads an older layout.
func (e *Encoder) endEntries(given *format.StreamPart) {
	s, count := &e.value.stream, e.value.count
	e.closeStreamNode()
	if given.ID.Compare(s.lastID) < 0 {
		e.invalid("the stream's last id %s is before its last entry %s", given.ID, s.lastID)
	}
	s.state, s.hasCounters = format.StreamPart{ID: given.ID, Length: count, FirstID: s.firstID, EntriesAdded: count}, given.HasCounters
	if given.HasCounters {
		s.state.MaxDeletedID, s.state.EntriesAdded = given.MaxDeletedID, max(given.EntriesAdded, count)
		if s.state.EntriesAdded > math.MaxInt64 && e.target.Avoided&rules.AddedBelowLength != 0 {
			s.state.EntriesAdded, s.repaired = count, true
		}
		if given.Length == count {
			s.state.FirstID = given.FirstID
		}
	}
}

func appendLengthsID(dst []byte, id format.StreamID) []byte {
	return wire.AppendLength(wire.AppendLength(dst, id.MS), id.Seq)
}

func (e *Encoder) addGroupPart(kind format.ElementKind, part *format.StreamPart) {
	s := &e.value.stream
	if kind == format.StreamGroup {
		head := appendLengthsID(e.appendString(nil, part.Name), part.ID)
		if e.version.Holds(format.EncodingStream2) {
			head = wire.AppendLength(head, uint64(e.entriesRead(part)))
		}
		s.groups = append(s.groups, streamGroup{head: head})
		return
	}
	switch group := &s.groups[len(s.groups)-1]; kind {
	case format.StreamPending:
		group.pending.addID(part.ID)
		group.pending.items = wire.AppendLength(wire.AppendInt64(group.pending.items, part.DeliveryMS), part.DeliveryCount)
	case format.StreamConsumer:
		s.hasActiveTimes = s.hasActiveTimes || part.HasCounters
		group.consumers = append(group.consumers, e.consumer(part))
	case format.StreamOwned:
		group.consumers[len(group.consumers)-1].addID(part.ID)
	case format.StreamUnowned:
		group.unowned.addID(part.ID)
	}
}

func (e *Encoder) consumer(part *format.StreamPart) namedList {
	head := wire.AppendInt64(e.appendString(nil, part.Name), part.SeenMS)
	if e.version.Holds(format.EncodingStream3) && part.HasCounters {
		head = wire.AppendInt64(head, part.ActiveMS)
	} else if e.version.Holds(format.EncodingStream3) {
		head = wire.AppendInt64(head, part.SeenMS)
	}
	return namedList{name: part.Name.String(), head: head}
}

// entriesRead returns the group's own count, unless it has none or the target
// would refuse it.
func (e *Encoder) entriesRead(group *format.StreamPart) int64 {
	s := &e.value.stream
	if group.HasCounters {
		impossible := group.EntriesRead != -1 && uint64(group.EntriesRead) > s.state.EntriesAdded
		if !impossible || e.target.Avoided&rules.ReadPastAdded == 0 {
			return group.EntriesRead
		}
		s.repaired = true
	}
	return s.deriveEntriesRead(group)
}

// deriveEntriesRead returns how many entries were ever added up to the group's
// last one, where that can be told, else -1.
func (s *streamState) deriveEntriesRead(group *format.StreamPart) int64 {
	state := &s.state
	added, trimmed := int64(state.EntriesAdded), int64(state.EntriesAdded-state.Length)
	toLast, toFirst := group.ID.Compare(state.ID), group.ID.Compare(state.FirstID)
	hasGaps := state.MaxDeletedID != format.StreamID{} && state.MaxDeletedID.Compare(state.FirstID) >= 0
	switch {
	case added == 0, toLast == 0, toLast < 0 && state.Length == 0:
		return added
	case toLast > 0, hasGaps, toFirst > 0:
		return -1
	case toFirst == 0:
		return trimmed + 1
	}
	return trimmed
}

func (e *Encoder) addIdempotency(kind format.ElementKind, part *format.StreamPart) {
	switch s := &e.value.stream; kind {
	case format.StreamIdempotency:
		s.hasIdempotency, s.idempotency.DurationSeconds, s.idempotency.MaxEntries = true, part.DurationSeconds, part.MaxEntries
	case format.StreamProducer:
		s.producers = append(s.producers, namedList{head: e.appendString(nil, part.Name)})
	case format.StreamProduced:
		producer := &s.producers[len(s.producers)-1]
		producer.count, producer.items = producer.count+1, appendLengthsID(e.appendString(producer.items, part.Name), part.ID)
	case format.StreamIdempotencyTotals:
		s.idempotency.IDsAdded, s.idempotency.Duplicates = part.IDsAdded, part.Duplicates
	}
}
