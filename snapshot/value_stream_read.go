package snapshot

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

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
	s.idsRead = make([]format.StreamID, len(s.Entries))
	for i := range s.Entries {
		s.idsRead[i] = s.Entries[i].ID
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
