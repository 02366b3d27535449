package snapshot

import (
	"cmp"
	"slices"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// A Stream is a stream with its consumer groups. One that was read also keeps
// its counters and idempotent producers, and they are written with it.
type Stream struct {
	// Entries must have ascending ids.
	Entries []StreamEntry
	// LastID is the last id given out. If that of an entry is later, it counts.
	LastID format.StreamID
	Groups []Group

	// state is the StreamState that was read, if it had counters, and idempotency
	// is the elements that followed the groups.
	state       *format.StreamPart
	idempotency []*format.Element
}

// A StreamEntry is one message of a [Stream].
type StreamEntry struct {
	ID format.StreamID
	// Fields alternates names and values. A name may repeat.
	Fields []string
}

// A Group is a consumer group.
type Group struct {
	Name string
	// LastID is that of the last entry delivered.
	LastID    format.StreamID
	Pending   []PendingEntry
	Consumers []Consumer

	// entriesRead is nil where it must be derived. It holds for readUpTo only.
	entriesRead *int64
	readUpTo    format.StreamID
}

// A PendingEntry was delivered to a group and not yet acknowledged.
type PendingEntry struct {
	ID format.StreamID
	// Consumer names its owner, who is added to the group if need be. With
	// Unowned set, it has none (Redis 8.8).
	Consumer   string
	Unowned    bool
	Delivered  time.Time
	Deliveries uint64

	// released orders the unowned entries, which a server hands out in that order.
	released int
}

// A Consumer is a member of a [Group].
type Consumer struct {
	Name string
	Seen time.Time

	activeMS *int64
}

// Type returns [format.TypeStream].
func (*Stream) Type() format.Type { return format.TypeStream }

func (*Stream) isEmpty() bool { return false }

// A streamReader builds a Stream of its elements.
type streamReader struct {
	*valueReader
	*Stream
	// unassigned gives the index of each pending entry of the current group that
	// has no owner yet.
	unassigned map[format.StreamID]int
	ends       []int
}

func (v *valueReader) readStream(d *decode.Decoder) (Value, error) {
	s := &streamReader{valueReader: v, Stream: new(Stream)}
	if err := d.Each(s.add); err != nil {
		return nil, err
	}
	return s.Stream, s.endGroup()
}

func (s *streamReader) add(e *format.Element) error {
	switch part := e.Stream; {
	case e.Kind == format.StreamEntry:
		return s.addEntry(part)
	case e.Kind == format.StreamState:
		s.LastID = part.ID
		if part.HasCounters {
			s.state = &format.StreamPart{
				HasCounters: true, ID: part.ID, Length: part.Length, EntriesAdded: part.EntriesAdded, FirstID: part.FirstID, MaxDeletedID: part.MaxDeletedID,
			}
		}
	case rules.IsGroupPart(e.Kind):
		if err := s.addGroupPart(e.Kind, part); err != nil {
			return err
		}
	default:
		kept := e.Clone()
		kept.Stream.Fields = nil
		s.idempotency = append(s.idempotency, kept)
	}
	return s.charge(e.Stream.Name.Len())
}

func (s *streamReader) addEntry(entry *format.StreamPart) error {
	s.bytes, s.ends = s.bytes[:0], s.ends[:0]
	for _, field := range entry.Fields {
		s.bytes = field.AppendTo(s.bytes)
		s.ends = append(s.ends, len(s.bytes))
	}
	text, fields, start := string(s.bytes), make([]string, len(s.ends)), 0
	for i, end := range s.ends {
		fields[i], start = text[start:end], end
	}
	s.Entries = append(s.Entries, StreamEntry{entry.ID, fields})
	const stringHeader = 16
	return s.charge(len(text) + stringHeader*len(fields))
}

func (s *streamReader) addGroupPart(kind format.ElementKind, part *format.StreamPart) error {
	if kind == format.StreamGroup {
		err := s.endGroup()
		group := Group{Name: part.Name.String(), LastID: part.ID}
		if part.HasCounters {
			group.entriesRead, group.readUpTo = new(part.EntriesRead), part.ID
		}
		s.Groups, s.unassigned = append(s.Groups, group), map[format.StreamID]int{}
		return err
	}
	switch group := &s.Groups[len(s.Groups)-1]; kind {
	case format.StreamPending:
		if _, twice := s.unassigned[part.ID]; twice {
			return s.fault(format.ErrCorrupt, "group %.60q has the duplicate pending entry %s", group.Name, part.ID)
		}
		s.unassigned[part.ID] = len(group.Pending)
		group.Pending = append(group.Pending, PendingEntry{ID: part.ID, Delivered: timeOf(part.DeliveryMS, part.DeliveryMS != 0), Deliveries: part.DeliveryCount})
	case format.StreamConsumer:
		consumer := Consumer{Name: part.Name.String(), Seen: timeOf(part.SeenMS, part.SeenMS != 0)}
		if part.HasCounters {
			consumer.activeMS = new(part.ActiveMS)
		}
		group.Consumers = append(group.Consumers, consumer)
	default:
		i, free := s.unassigned[part.ID]
		if !free {
			return s.fault(format.ErrCorrupt, "entry %s of group %.60q has two owners or is not pending", part.ID, group.Name)
		}
		delete(s.unassigned, part.ID)
		if entry := &group.Pending[i]; kind == format.StreamOwned {
			entry.Consumer = group.Consumers[len(group.Consumers)-1].Name
		} else {
			entry.Unowned, entry.released = true, len(group.Pending)-len(s.unassigned)
		}
	}
	return nil
}

func (s *streamReader) endGroup() error {
	if len(s.unassigned) > 0 {
		return s.fault(format.ErrCorrupt, "%d pending entries of group %.60q belong to no consumer", len(s.unassigned), s.Groups[len(s.Groups)-1].Name)
	}
	return nil
}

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
	if state.MaxDeletedID.Compare(state.ID) > 0 {
		state.MaxDeletedID = state.ID
	}
	return state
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
