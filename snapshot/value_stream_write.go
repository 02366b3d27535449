package snapshot

import (
	"cmp"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

// A partWriter keeps the first error of the elements that it writes.
type partWriter struct {
	write elementWriter
	err   error
}

func (w *partWriter) part(kind format.ElementKind, part format.StreamPart) {
	if w.err == nil {
		w.err = w.write(&format.Element{Kind: kind, Stream: &part})
	}
}

func (s *Stream) emit(write elementWriter) error {
	w := &partWriter{write: write}
	var fields []format.Value
	for _, entry := range s.Entries {
		fields = fields[:0]
		for _, field := range entry.Fields {
			fields = append(fields, format.Text(field))
		}
		w.part(format.StreamEntry, format.StreamPart{ID: entry.ID, Fields: fields})
	}
	w.part(format.StreamState, s.currentState())
	for i := range s.Groups {
		s.Groups[i].emit(w)
	}
	for _, e := range s.idempotency {
		w.part(e.Kind, *e.Stream)
	}
	return w.err
}

// currentState brings the counters that were read up to date with the entries.
func (s *Stream) currentState() format.StreamPart {
	var state format.StreamPart
	if s.state != nil {
		state = *s.state
	}
	lastRead := state.ID
	state.ID = s.LastID
	for _, entry := range s.Entries {
		if entry.ID.Compare(lastRead) > 0 {
			state.EntriesAdded++
		}
		if entry.ID.Compare(state.ID) > 0 {
			state.ID = entry.ID
		}
	}
	if len(s.Entries) > 0 {
		state.FirstID = s.Entries[0].ID
	}
	if deleted := s.lastDeleted(); deleted.Compare(state.MaxDeletedID) > 0 {
		state.MaxDeletedID = deleted
	}
	if state.MaxDeletedID.Compare(state.ID) > 0 {
		state.MaxDeletedID = state.ID
	}
	return state
}

// lastDeleted returns the last id that was read and has been removed from behind
// the first entry, or 0-0. A server needs it to reckon the lag of a group.
func (s *Stream) lastDeleted() format.StreamID {
	for _, id := range slices.Backward(s.idsRead) {
		at, found := slices.BinarySearchFunc(s.Entries, id, func(e StreamEntry, id format.StreamID) int { return e.ID.Compare(id) })
		if !found && at > 0 {
			return id
		}
	}
	return format.StreamID{}
}

func (g *Group) emit(w *partWriter) {
	head := format.StreamPart{Name: format.Text(g.Name), ID: g.LastID}
	if g.entriesRead != nil && g.readUpTo == g.LastID {
		head.HasCounters, head.EntriesRead = true, *g.entriesRead
	}
	w.part(format.StreamGroup, head)
	consumers, owned := slices.Clone(g.Consumers), map[string][]format.StreamID{}
	for _, consumer := range consumers {
		owned[consumer.Name] = nil
	}
	var unowned []PendingEntry
	for _, p := range g.Pending {
		deliveryMS, _ := millisecondsOf(p.Delivered)
		w.part(format.StreamPending, format.StreamPart{ID: p.ID, DeliveryMS: deliveryMS, DeliveryCount: p.Deliveries})
		if p.Unowned {
			unowned = append(unowned, p)
			continue
		}
		if _, known := owned[p.Consumer]; !known {
			consumers = append(consumers, Consumer{Name: p.Consumer, Seen: p.Delivered})
		}
		owned[p.Consumer] = append(owned[p.Consumer], p.ID)
	}
	for _, consumer := range consumers {
		part := format.StreamPart{Name: format.Text(consumer.Name)}
		part.SeenMS, _ = millisecondsOf(consumer.Seen)
		if consumer.activeMS != nil {
			part.HasCounters, part.ActiveMS = true, *consumer.activeMS
		}
		w.part(format.StreamConsumer, part)
		for _, id := range owned[consumer.Name] {
			w.part(format.StreamOwned, format.StreamPart{ID: id})
		}
	}
	slices.SortStableFunc(unowned, func(a, b PendingEntry) int { return cmp.Compare(a.released, b.released) })
	for _, p := range unowned {
		w.part(format.StreamUnowned, format.StreamPart{ID: p.ID})
	}
}
