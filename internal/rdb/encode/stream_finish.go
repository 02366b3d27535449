package encode

import (
	"cmp"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// streamEncoding returns the newest layout that the version holds. Those with
// idempotency settings are for streams that bring their own or have unowned
// entries, since nothing here knows the settings of the server that will load them.
func (e *Encoder) streamEncoding() format.Encoding {
	hasUnowned := slices.ContainsFunc(e.value.stream.groups, func(g streamGroup) bool { return g.unowned.count > 0 })
	if hasUnowned && e.version.Holds(format.EncodingStream5) {
		return format.EncodingStream5
	}
	for _, encoding := range []format.Encoding{format.EncodingStream5, format.EncodingStream4, format.EncodingStream3, format.EncodingStream2} {
		if e.version.Holds(encoding) && (e.value.stream.hasIdempotency || !rules.StreamHasIdempotency(encoding)) {
			return encoding
		}
	}
	return format.EncodingStream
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
	e.mendStream(v.plain)
	e.startPlain(s.nodes)
	e.writeBody()
	e.buf = appendLengthsID(wire.AppendLength(e.buf, s.state.Length), s.state.ID)
	if rules.StreamHasCounters(v.plain) {
		e.buf = wire.AppendLength(appendLengthsID(appendLengthsID(e.buf, s.state.FirstID), s.state.MaxDeletedID), s.state.EntriesAdded)
	}
	e.buf = wire.AppendLength(e.buf, uint64(len(s.groups)))
	for i := range s.groups {
		group := &s.groups[i]
		e.buf = appendNamedLists(group.pending.appendTo(append(e.buf, group.head...)), group.consumers)
		if rules.StreamHasUnowned(v.plain) {
			e.buf = group.unowned.appendTo(e.buf)
		}
		e.flushIfFull()
	}
	if rules.StreamHasIdempotency(v.plain) {
		e.buf = wire.AppendLength(wire.AppendLength(e.buf, s.idempotency.DurationSeconds), s.idempotency.MaxEntries)
		e.buf = appendNamedLists(e.buf, s.producers)
		e.buf = wire.AppendLength(wire.AppendLength(e.buf, s.idempotency.IDsAdded), s.idempotency.Duplicates)
	}
}

// fitStream reports what the layout has no place for.
func (e *Encoder) fitStream(encoding format.Encoding) {
	s := &e.value.stream
	if s.hasCounters && !rules.StreamHasCounters(encoding) {
		e.loseOfKey(&e.key, format.LossStreamCounters, 1)
	}
	if s.hasActiveTimes && !rules.StreamHasActiveTimes(encoding) {
		e.loseOfKey(&e.key, format.LossConsumerTimes, 1)
	}
	if s.hasIdempotency && !rules.StreamHasIdempotency(encoding) {
		var produced uint64
		for i := range s.producers {
			produced += s.producers[i].count
		}
		e.loseOfKey(&e.key, format.LossIdempotencySettings, 1)
		e.loseOfKey(&e.key, format.LossProducedIDs, produced)
	}
	var unowned uint64
	for i := range s.groups {
		if group := &s.groups[i]; group.unowned.count > 0 && !rules.StreamHasUnowned(encoding) {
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

// mendStream changes what a server would refuse, and reports all such changes.
func (e *Encoder) mendStream(encoding format.Encoding) {
	const defaultSeconds, defaultEntries = 100, 100
	s := &e.value.stream
	if settings := &s.idempotency; rules.StreamHasIdempotency(encoding) && !rules.IdempotencyInRange(settings.DurationSeconds, settings.MaxEntries) {
		settings.DurationSeconds = min(cmp.Or(settings.DurationSeconds, defaultSeconds), rules.MaxIdempotencySeconds)
		settings.MaxEntries = min(cmp.Or(settings.MaxEntries, defaultEntries), rules.MaxIdempotencyEntries)
		s.repaired = s.repaired || s.hasIdempotency
	}
	if s.repaired {
		e.loseOfKey(&e.key, format.LossStreamRepair, 1)
	}
	if s.hasSharedPending {
		var dropped uint64
		for i := range s.groups {
			dropped += s.groups[i].dropEarlierOwners()
		}
		e.loseOfKey(&e.key, format.LossSecondOwner, dropped)
	}
	e.countTiedStream(s.hasBoundaryEntry)
}

// dropEarlierOwners leaves each pending entry with the last consumer that lists it.
func (g *streamGroup) dropEarlierOwners() (dropped uint64) {
	owned := map[format.StreamID]bool{}
	for i := range slices.Backward(g.consumers) {
		var kept countedList
		for raw := range slices.Chunk(g.consumers[i].items, wire.StreamIDSize) {
			if id := wire.StreamID(raw); !owned[id] {
				owned[id] = true
				kept.addID(id)
			}
		}
		dropped += g.consumers[i].count - kept.count
		g.consumers[i].countedList = kept
	}
	return dropped
}
