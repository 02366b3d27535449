package encode

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// streamEncoding returns the newest layout that the version holds. Those with
// idempotency settings are for streams that bring their own, since nothing
// here knows the defaults of the server that will load them.
func (e *Encoder) streamEncoding() format.Encoding {
	encoding := format.EncodingStream3
	if e.value.stream.hasIdempotency {
		encoding = format.EncodingStream5
	}
	for !e.version.Holds(encoding) {
		encoding--
	}
	return encoding
}

func (e *Encoder) finishStream() {
	v, s := &e.value, &e.value.stream
	if s.last == format.StreamEntry {
		e.endEntries(&format.StreamPart{ID: s.lastID})
	}
	if err := s.ledger.Finish(); err != nil {
		e.invalid("%v", err)
	}
	v.plain = e.streamEncoding()
	e.fitStream(v.plain)
	e.startPlain(s.nodes)
	e.writeBody()
	e.buf = appendLengthsID(wire.AppendLength(e.buf, s.state.Length), s.state.ID)
	if v.plain >= format.EncodingStream2 {
		e.buf = wire.AppendLength(appendLengthsID(appendLengthsID(e.buf, s.state.FirstID), s.state.MaxDeletedID), s.state.EntriesAdded)
	}
	e.buf = wire.AppendLength(e.buf, uint64(len(s.groups)))
	for i := range s.groups {
		group := &s.groups[i]
		e.buf = appendNamedLists(group.pending.appendTo(append(e.buf, group.head...)), group.consumers)
		if v.plain >= format.EncodingStream5 {
			e.buf = group.unowned.appendTo(e.buf)
		}
		e.flushIfFull()
	}
	if v.plain >= format.EncodingStream4 {
		e.buf = wire.AppendLength(wire.AppendLength(e.buf, s.idempotency.DurationSeconds), s.idempotency.MaxEntries)
		e.buf = appendNamedLists(e.buf, s.producers)
		e.buf = wire.AppendLength(wire.AppendLength(e.buf, s.idempotency.IDsAdded), s.idempotency.Duplicates)
	}
}

// fitStream reports what the layout has no place for.
func (e *Encoder) fitStream(encoding format.Encoding) {
	s := &e.value.stream
	if s.hasCounters && encoding < format.EncodingStream2 {
		e.loseOfKey(&e.key, format.LossStreamCounters, 1)
	}
	if s.hasActiveTimes && encoding < format.EncodingStream3 {
		e.loseOfKey(&e.key, format.LossConsumerTimes, 1)
	}
	if s.hasIdempotency && encoding < format.EncodingStream4 {
		var produced uint64
		for i := range s.producers {
			produced += s.producers[i].count
		}
		e.loseOfKey(&e.key, format.LossIdempotencySettings, 1)
		e.loseOfKey(&e.key, format.LossProducedIDs, produced)
	}
	var unowned uint64
	for i := range s.groups {
		if group := &s.groups[i]; group.unowned.count > 0 && encoding < format.EncodingStream5 {
			unowned += group.unowned.count
			e.adoptUnowned(group)
		}
	}
	e.loseOfKey(&e.key, format.LossUnowned, unowned)
}

// adoptUnowned gives a group's unowned entries to a new consumer, from which
// XAUTOCLAIM takes them as it would have before.
func (e *Encoder) adoptUnowned(group *streamGroup) {
	name := "unowned"
	for slices.ContainsFunc(group.consumers, func(c namedList) bool { return c.name == name }) {
		name += "+"
	}
	adopter := e.consumer(&format.StreamPart{Name: format.Text(name)})
	adopter.countedList = group.unowned
	group.consumers = append(group.consumers, adopter)
}
