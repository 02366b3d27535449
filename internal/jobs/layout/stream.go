package layout

import (
	"bytes"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// An Entry is one message in a stream's node.
type Entry struct {
	ID      format.StreamID
	Deleted bool
	// SameFields says that its names are the node's master fields. Fields then has
	// only the values, and otherwise alternates names and values.
	SameFields bool
	Fields     []Field
}

// Live counts the entries of a stream's node that are not deleted.
func (n *Node) Live() (live int) {
	for i := range n.Entries {
		if !n.Entries[i].Deleted {
			live++
		}
	}
	return live
}

// StreamFields returns the entries of the listpack that a stream's node is.
func (n *Node) StreamFields() []Field {
	live := n.Live()
	fields := []Field{Number(int64(live)), Number(int64(len(n.Entries) - live)), Number(int64(len(n.Fields)))}
	fields = append(append(fields, n.Fields...), Number(0))
	for _, entry := range n.Entries {
		start := len(fields)
		var flags int64
		if entry.Deleted {
			flags |= wire.EntryDeleted
		}
		if entry.SameFields {
			flags |= wire.EntrySameFields
		}
		fields = append(fields, Number(flags), Number(int64(entry.ID.MS-n.Master.MS)), Number(int64(entry.ID.Seq-n.Master.Seq)))
		if !entry.SameFields {
			fields = append(fields, Number(int64(len(entry.Fields)/2)))
		}
		fields = append(fields, entry.Fields...)
		fields = append(fields, Number(int64(len(fields)-start)))
	}
	return fields
}

// SplitStream is the reverse of StreamFields, for a node that the decoder has
// validated. Unlike the decoder, it keeps the deleted entries.
func (n *Node) SplitStream() {
	rest := n.Fields
	take := func(count int64) []Field {
		size := int(min(max(count, 0), int64(len(rest))))
		taken := rest[:size:size]
		rest = rest[size:]
		return taken
	}
	number := func() (value int64) {
		for _, field := range take(1) {
			value, _ = field.Value.Int()
		}
		return value
	}
	take(2) // the counts follow from the entries
	n.IsStream, n.Fields = true, take(number())
	for take(1); len(rest) > 0; take(1) {
		flags := number()
		entry := Entry{Deleted: flags&wire.EntryDeleted != 0, SameFields: flags&wire.EntrySameFields != 0}
		entry.ID = format.StreamID{MS: n.Master.MS + uint64(number()), Seq: n.Master.Seq + uint64(number())}
		if entry.SameFields {
			entry.Fields = take(int64(len(n.Fields)))
		} else {
			entry.Fields = take(2 * number())
		}
		n.Entries = append(n.Entries, entry)
	}
}

// Pairs returns an entry's names and values in turn.
func (n *Node) Pairs(entry *Entry) (pairs []format.Value) {
	for i, field := range entry.Fields {
		if entry.SameFields {
			pairs = append(pairs, n.Fields[i].Value)
		}
		pairs = append(pairs, field.Value)
	}
	return pairs
}

// A Stream is all that follows the nodes of a stream. Each StreamPart uses the
// fields that its [format.ElementKind] names.
type Stream struct {
	State  format.StreamPart
	Groups []Group
	// Idempotency has the settings and the totals.
	Idempotency format.StreamPart
	Producers   []Producer
}

// A Group is a consumer group.
type Group struct {
	format.StreamPart
	Pending   []format.StreamPart
	Consumers []Consumer
	Unowned   []format.StreamID
}

// A Consumer is a member of a Group.
type Consumer struct {
	format.StreamPart
	Owned []format.StreamID
}

// A Producer is an idempotent producer.
type Producer struct {
	Name     format.Value
	Produced []format.StreamPart
}

// add takes the next element of the decoder.
func (s *Stream) add(kind format.ElementKind, part format.StreamPart) {
	part.Name, part.Fields = part.Name.Clone(), nil
	switch kind {
	case format.StreamState:
		s.State = part
	case format.StreamGroup:
		s.Groups = append(s.Groups, Group{StreamPart: part})
	case format.StreamPending:
		last(s.Groups).Pending = append(last(s.Groups).Pending, part)
	case format.StreamConsumer:
		last(s.Groups).Consumers = append(last(s.Groups).Consumers, Consumer{StreamPart: part})
	case format.StreamOwned:
		consumer := last(last(s.Groups).Consumers)
		consumer.Owned = append(consumer.Owned, part.ID)
	case format.StreamUnowned:
		last(s.Groups).Unowned = append(last(s.Groups).Unowned, part.ID)
	case format.StreamIdempotency:
		s.Idempotency = part
	case format.StreamProducer:
		s.Producers = append(s.Producers, Producer{Name: part.Name})
	case format.StreamProduced:
		last(s.Producers).Produced = append(last(s.Producers).Produced, part)
	case format.StreamIdempotencyTotals:
		s.Idempotency.IDsAdded, s.Idempotency.Duplicates = part.IDsAdded, part.Duplicates
	}
}

func last[T any](items []T) *T { return &items[len(items)-1] }

func (s *Stream) appendTo(dst []byte, encoding format.Encoding) []byte {
	out := bytes.NewBuffer(dst)
	var w StreamWriter
	w.inMemory = true
	w.Start(out, encoding)
	w.Add(format.StreamState, &s.State)
	for _, group := range s.Groups {
		w.Add(format.StreamGroup, &group.StreamPart)
		for _, pending := range group.Pending {
			w.Add(format.StreamPending, &pending)
		}
		for _, consumer := range group.Consumers {
			w.Add(format.StreamConsumer, &consumer.StreamPart)
			for _, id := range consumer.Owned {
				w.Add(format.StreamOwned, &format.StreamPart{ID: id})
			}
		}
		for _, id := range group.Unowned {
			w.Add(format.StreamUnowned, &format.StreamPart{ID: id})
		}
	}
	w.Add(format.StreamIdempotency, &s.Idempotency)
	for _, producer := range s.Producers {
		w.Add(format.StreamProducer, &format.StreamPart{Name: producer.Name})
		for _, produced := range producer.Produced {
			w.Add(format.StreamProduced, &produced)
		}
	}
	w.Add(format.StreamIdempotencyTotals, &s.Idempotency)
	_ = w.Close() // nothing but memory was written to
	return out.Bytes()
}

// WithPending returns the group with only some of its pending entries, and
// without the others in the lists of their owners.
func (g Group) WithPending(kept []format.StreamPart) Group {
	dropped := map[format.StreamID]bool{}
	for _, pending := range g.Pending {
		dropped[pending.ID] = true
	}
	for _, pending := range kept {
		dropped[pending.ID] = false
	}
	remaining := func(ids []format.StreamID) []format.StreamID {
		return slices.DeleteFunc(slices.Clone(ids), func(id format.StreamID) bool { return dropped[id] })
	}
	g.Pending, g.Unowned, g.Consumers = kept, remaining(g.Unowned), slices.Clone(g.Consumers)
	for i := range g.Consumers {
		g.Consumers[i].Owned = remaining(g.Consumers[i].Owned)
	}
	return g
}
