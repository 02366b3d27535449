package resp

import (
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// streamPlan is the working memory for one stream.
type streamPlan struct {
	pendingIDs      []format.StreamID
	deliveries      map[format.StreamID]delivery
	group, consumer format.Value
}

type delivery struct {
	ms    int64
	count uint64
}

// planStream reports whether commands can rebuild the stream that is held.
func (b *builder) planStream() (rebuildable bool, err error) {
	ids := b.stream.pendingIDs[:0]
	rebuildable = true
	idleConsumers, owning := 0, true
	err = b.replay.RewindToState().Each(func(e *format.Element) error {
		switch p := e.Stream; e.Kind {
		case format.StreamState:
			rebuildable = !p.HasCounters || p.EntriesAdded >= p.Length && p.EntriesAdded <= math.MaxInt64 && p.MaxDeletedID.Compare(p.ID) <= 0
		case format.StreamGroup:
			rebuildable = rebuildable && p.EntriesRead >= -1
		case format.StreamPending:
			ids = append(ids, p.ID)
			rebuildable = rebuildable && p.DeliveryMS >= 0 && p.DeliveryCount <= math.MaxInt64
		case format.StreamConsumer:
			idleConsumers, owning = idleConsumers+1, false
		case format.StreamOwned:
			if !owning {
				idleConsumers, owning = idleConsumers-1, true
			}
		case format.StreamUnowned, format.StreamProducer:
			rebuildable = false
		}
		return nil
	})
	b.stream.pendingIDs = ids
	if idleConsumers > 0 && !b.options.Target.Server.AtLeast(6, 2) { // which has XGROUP CREATECONSUMER
		rebuildable = false
	}
	if err != nil || !rebuildable || len(ids) == 0 {
		return rebuildable, err
	}
	// XCLAIM cannot make an entry pending whose message was deleted.
	slices.SortFunc(ids, format.StreamID.Compare)
	ids = slices.Compact(ids)
	err = b.replay.Rewind().Each(func(e *format.Element) error {
		if e.Kind == format.StreamEntry && len(ids) > 0 && e.Stream.ID == ids[0] {
			ids = ids[1:]
		}
		return nil
	})
	return len(ids) == 0, err
}

func (b *builder) streamCommands(d *decode.Decoder) error {
	s := &b.stream
	hasConsumers := false
	err := d.Each(func(e *format.Element) error {
		switch p := e.Stream; e.Kind {
		case format.StreamEntry:
			b.addEntry(p)
		case format.StreamState:
			b.setStreamState(p)
		case format.StreamGroup:
			s.group, s.deliveries = p.Name.Clone(), map[format.StreamID]delivery{}
			b.createGroup(p)
		case format.StreamPending:
			s.deliveries[p.ID] = delivery{p.DeliveryMS, p.DeliveryCount}
		case format.StreamConsumer:
			s.consumer, hasConsumers = p.Name.Clone(), true
			if b.fits(p.Name.Len(), "consumer's name") && b.options.Target.Server.AtLeast(6, 2) && b.between() == nil {
				b.groupCommand("CREATECONSUMER", 1)
				b.argument(s.consumer)
			}
		case format.StreamOwned:
			b.claim(p.ID)
		case format.StreamIdempotency:
			b.lose(format.LossIdempotencySettings, 1)
		}
		return b.err
	})
	if hasConsumers {
		b.lose(format.LossConsumerTimes, 1)
	}
	return err
}

func (b *builder) addEntry(entry *format.StreamPart) {
	const maxOldArguments = 1 << 20
	if 3+len(entry.Fields) > maxOldArguments && !b.options.Target.Server.AtLeast(7, 0) {
		b.refuse("the entry %s has %d fields, more than one command of %s can carry", entry.ID, len(entry.Fields)/2, b.options.Target.Server)
	}
	longest := 0
	for _, field := range entry.Fields {
		if !field.IsInt() {
			longest = max(longest, len(field.Bytes()))
		}
	}
	if !b.fits(longest, "stream field") || b.between() != nil {
		return
	}
	b.command(xadd, 1+len(entry.Fields))
	b.id(entry.ID)
	for _, field := range entry.Fields {
		b.argument(field)
	}
}

func (b *builder) setStreamState(state *format.StreamPart) {
	if state.Length == 0 { // an entry that is trimmed at once leaves an empty stream
		b.command(xadd, 5)
		for _, word := range []string{"MAXLEN", "0", "0-1", "x", "y"} {
			b.word(word)
		}
	}
	if !b.options.Target.Version.Holds(format.EncodingStream2) {
		if state.HasCounters {
			b.lose(format.LossStreamCounters, 1)
		}
		b.command(xsetid, 1)
		b.id(state.ID)
		return
	}
	b.command(xsetid, 5)
	b.id(state.ID)
	b.word("ENTRIESADDED")
	b.number(int64(max(state.EntriesAdded, state.Length)))
	b.word("MAXDELETEDID")
	b.id(state.MaxDeletedID)
}

func (b *builder) groupCommand(name string, more int) {
	b.words(2+more, "XGROUP", name)
	b.buf = append(b.buf, b.name...)
	b.argument(b.stream.group)
}

func (b *builder) createGroup(group *format.StreamPart) {
	if !b.fits(group.Name.Len(), "group's name") || b.between() != nil {
		return
	}
	if !group.HasCounters || !b.options.Target.Version.Holds(format.EncodingStream2) {
		b.groupCommand("CREATE", 1)
		b.id(group.ID)
		return
	}
	b.groupCommand("CREATE", 3)
	b.id(group.ID)
	b.word("ENTRIESREAD")
	b.number(group.EntriesRead)
}

func (b *builder) claim(id format.StreamID) {
	if b.between() != nil {
		return
	}
	s := &b.stream
	b.command(xclaim, 10)
	b.argument(s.group)
	b.argument(s.consumer)
	b.word("0")
	b.id(id)
	b.word("TIME")
	b.number(s.deliveries[id].ms)
	b.word("RETRYCOUNT")
	b.number(int64(s.deliveries[id].count))
	b.word("JUSTID")
	b.word("FORCE")
}
