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
func (x *exporter) planStream() (rebuildable bool, err error) {
	ids := x.stream.pendingIDs[:0]
	rebuildable = true
	idleConsumers, owning := 0, true
	err = x.replay.RewindToState().Each(func(e *format.Element) error {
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
	x.stream.pendingIDs = ids
	if idleConsumers > 0 && !x.export.Target.Server.AtLeast(6, 2) { // which has XGROUP CREATECONSUMER
		rebuildable = false
	}
	if err != nil || !rebuildable || len(ids) == 0 {
		return rebuildable, err
	}
	// XCLAIM cannot make an entry pending whose message was deleted.
	slices.SortFunc(ids, format.StreamID.Compare)
	ids = slices.Compact(ids)
	err = x.replay.Rewind().Each(func(e *format.Element) error {
		if e.Kind == format.StreamEntry && len(ids) > 0 && e.Stream.ID == ids[0] {
			ids = ids[1:]
		}
		return nil
	})
	return len(ids) == 0, err
}

func (x *exporter) streamCommands(d *decode.Decoder) error {
	s := &x.stream
	hasConsumers := false
	err := d.Each(func(e *format.Element) error {
		switch p := e.Stream; e.Kind {
		case format.StreamEntry:
			x.command("XADD", 1+len(p.Fields))
			x.id(p.ID)
			for _, field := range p.Fields {
				x.argument(field)
			}
		case format.StreamState:
			x.setStreamState(p)
		case format.StreamGroup:
			s.group, s.deliveries = p.Name.Clone(), map[format.StreamID]delivery{}
			x.createGroup(p)
		case format.StreamPending:
			s.deliveries[p.ID] = delivery{p.DeliveryMS, p.DeliveryCount}
		case format.StreamConsumer:
			s.consumer, hasConsumers = p.Name.Clone(), true
			if x.export.Target.Server.AtLeast(6, 2) {
				x.groupCommand("CREATECONSUMER", 1)
				x.argument(s.consumer)
			}
		case format.StreamOwned:
			x.claim(p.ID)
		case format.StreamIdempotency:
			x.lose(format.LossIdempotencySettings, 1)
		}
		return x.spill()
	})
	if hasConsumers {
		x.lose(format.LossConsumerTimes, 1)
	}
	return err
}

func (x *exporter) setStreamState(state *format.StreamPart) {
	if state.Length == 0 { // an entry that is trimmed at once leaves an empty stream
		x.command("XADD", 5)
		for _, word := range []string{"MAXLEN", "0", "0-1", "x", "y"} {
			x.word(word)
		}
	}
	if !x.export.Target.Version.Holds(format.EncodingStream2) {
		if state.HasCounters {
			x.lose(format.LossStreamCounters, 1)
		}
		x.command("XSETID", 1)
		x.id(state.ID)
		return
	}
	x.command("XSETID", 5)
	x.id(state.ID)
	x.word("ENTRIESADDED")
	x.number(int64(max(state.EntriesAdded, state.Length)))
	x.word("MAXDELETEDID")
	x.id(state.MaxDeletedID)
}

func (x *exporter) groupCommand(name string, more int) {
	x.words(2+more, "XGROUP", name)
	x.argument(format.Bytes(x.key.Key))
	x.argument(x.stream.group)
}

func (x *exporter) createGroup(group *format.StreamPart) {
	if !group.HasCounters || !x.export.Target.Version.Holds(format.EncodingStream2) {
		x.groupCommand("CREATE", 1)
		x.id(group.ID)
		return
	}
	x.groupCommand("CREATE", 3)
	x.id(group.ID)
	x.word("ENTRIESREAD")
	x.number(group.EntriesRead)
}

func (x *exporter) claim(id format.StreamID) {
	s := &x.stream
	x.command("XCLAIM", 10)
	x.argument(s.group)
	x.argument(s.consumer)
	x.word("0")
	x.id(id)
	x.word("TIME")
	x.number(s.deliveries[id].ms)
	x.word("RETRYCOUNT")
	x.number(int64(s.deliveries[id].count))
	x.word("JUSTID")
	x.word("FORCE")
}
