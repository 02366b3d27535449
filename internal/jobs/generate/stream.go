package generate

import (
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// someTime is a day in 2023, in Unix milliseconds.
const someTime = 1700000000000

// A streamMaker keeps the counters of a stream true while it adds entries.
type streamMaker struct {
	*speller
	key *Key
	// ids has every id given out, also those of deleted entries.
	ids   []format.StreamID
	state format.StreamPart
}

func (g *generator) stream(key *Key) layout.Value {
	d := g.dice
	m := streamMaker{speller: g.spellerFor(format.BlobListpack), key: key}
	m.state.ID.MS = pick[uint64](d, 0, someTime, 1<<32-2, math.MaxInt64-2, math.MaxUint64-1<<48)
	value := layout.Value{Encoding: key.Encoding, CountForm: g.lengthForm()}
	for range pick(d, 1, 1, 1, 2, 3, 0) {
		value.Nodes = append(value.Nodes, m.streamNode())
	}
	if d.oneIn(4) { // the last entry is gone, with its node
		m.state.MaxDeletedID = m.nextID()
	}
	key.Stream = &layout.Stream{State: m.state}
	for _, name := range m.names(pick(d, 0, 1, 1, 2)) {
		key.Stream.Groups = append(key.Stream.Groups, m.group(name))
	}
	if rules.StreamHasIdempotency(key.Encoding) {
		m.addProducers()
	}
	value.Stream = key.Stream
	return value
}

func (m *streamMaker) nextID() format.StreamID {
	id := &m.state.ID
	if step := pick[uint64](m.dice, 0, 0, 1, 127, 128, 4096, 1<<32); step == 0 && id.Seq < math.MaxUint64 {
		id.Seq++
	} else { // a lower sequence number than the master's is a negative difference
		id.MS, id.Seq = id.MS+max(step, 1), pick[uint64](m.dice, 0, 0, 5000, math.MaxInt64, math.MaxUint64)
	}
	m.ids, m.state.EntriesAdded = append(m.ids, *id), m.state.EntriesAdded+1
	return *id
}

func (m *streamMaker) fields(count int) []layout.Field {
	fields := make([]layout.Field, count)
	for i := range fields {
		fields[i].Value = m.value(nil)
	}
	m.vary(fields)
	return fields
}

func (m *streamMaker) streamNode() layout.Node {
	d := m.dice
	node := m.node(format.BlobListpack, m.fields(1+d.Below(3)))
	node.IsStream, node.Entries = true, make([]layout.Entry, 1+d.Below(5))
	survivor := d.Below(len(node.Entries))
	// Before the counters, a server derives the first id, and finds none in a
	// stream of dead nodes alone.
	if m.state.Length > 0 && m.target.Avoided&rules.DeadNode == 0 && d.oneIn(6) {
		survivor = -1
	}
	for i := range node.Entries {
		entry := &node.Entries[i]
		entry.ID, entry.SameFields, entry.Deleted = m.nextID(), i == 0 || !d.oneIn(3), survivor < 0 || i != survivor && d.oneIn(3)
		if entry.SameFields {
			entry.Fields = m.fields(len(node.Fields))
		} else {
			entry.Fields = m.fields(2 * (1 + d.Below(3)))
			if len(entry.Fields) > 2 && d.oneIn(3) {
				entry.Fields[2] = entry.Fields[0] // a name may repeat
			}
		}
		m.record(&node, entry)
	}
	node.Master = node.Entries[0].ID
	return node
}

func (m *streamMaker) record(node *layout.Node, entry *layout.Entry) {
	if entry.Deleted {
		m.state.MaxDeletedID = entry.ID
		return
	}
	if m.state.Length == 0 {
		m.state.FirstID = entry.ID
	}
	m.state.Length++
	m.key.Elements = append(m.key.Elements, format.Element{Kind: format.StreamEntry, Stream: &format.StreamPart{ID: entry.ID, Fields: node.Pairs(entry)}})
}

// names returns different ones, in the order in which a server keeps them.
func (m *streamMaker) names(count int) []format.Value {
	names, taken := make([]format.Value, count), map[string]bool{}
	for i := range names {
		names[i] = m.value(taken)
	}
	slices.SortFunc(names, layout.CompareText)
	return names
}

func (m *streamMaker) group(name format.Value) layout.Group {
	d := m.dice
	delivered := m.ids[:len(m.ids)-d.Below(len(m.ids)+1)]
	group := layout.Group{StreamPart: format.StreamPart{Name: name, EntriesRead: pick(d, int64(len(delivered)), -1)}}
	for _, name := range m.names(pick(d, 1, 2, 3, 0)) {
		seen := someTime + int64(d.Below(1000))
		part := format.StreamPart{Name: name, SeenMS: seen, ActiveMS: pick(d, seen, seen-5, -1)}
		group.Consumers = append(group.Consumers, layout.Consumer{StreamPart: part})
	}
	for _, id := range delivered {
		group.ID = id
		switch {
		case rules.StreamHasUnowned(m.key.Encoding) && d.oneIn(4):
			group.Unowned = append(group.Unowned, id)
			group.Pending = append(group.Pending, format.StreamPart{ID: id, DeliveryCount: 1})
		case len(group.Consumers) > 0 && !d.oneIn(3):
			owner := &group.Consumers[d.Below(len(group.Consumers))]
			owner.Owned = append(owner.Owned, id)
			group.Pending = append(group.Pending, format.StreamPart{ID: id, DeliveryMS: owner.SeenMS, DeliveryCount: pick[uint64](d, 1, 2, 63, 64, 1<<32)})
		}
	}
	return group
}

func (m *streamMaker) addProducers() {
	d, stream := m.dice, m.key.Stream
	stream.Idempotency = format.StreamPart{
		DurationSeconds: pick[uint64](d, 100, 1, rules.MaxIdempotencySeconds), MaxEntries: pick[uint64](d, 100, 1, rules.MaxIdempotencyEntries),
		Duplicates: uint64(d.Below(70)),
	}
	m.theme = words
	names := map[string]bool{}
	for _, id := range m.ids {
		if d.oneIn(4) {
			stream.Idempotency.IDsAdded++
			stream.Producers = append(stream.Producers, layout.Producer{Name: m.value(names), Produced: []format.StreamPart{{Name: m.value(nil), ID: id}}})
		}
	}
}
