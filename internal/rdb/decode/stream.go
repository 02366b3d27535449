package decode

import (
	"errors"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// streamWalk is the state of a stream: its nodes, then what follows them.
type streamWalk struct {
	// step reads the next unit and picks the step after it.
	step func(*valueDecoder) unit
	part format.StreamPart
	node nodeWalk

	nodes, nodesLeft uint64
	// counted sums the live entries that the nodes announce, and added is the
	// count of entries added.
	counted, added uint64
	// irregular marks entries that XADD would not have taken.
	irregular bool
	// The lists after the nodes nest three deep.
	outerLeft, middleLeft, innerLeft uint64

	// masters and ledger are kept only with Options.CheckStreams.
	masters []format.StreamID
	ledger  rules.Ledger
}

// IrregularStream reports whether the stream, read to its end, is one that
// servers load but that their commands could not have made.
func (d *Decoder) IrregularStream() bool { return d.value.stream.irregular }

func (d *valueDecoder) openStream() {
	s := &d.value.stream
	s.nodes = d.length("node count")
	s.nodesLeft, s.step, s.masters = s.nodes, (*valueDecoder).streamNode, s.masters[:0]
	s.node.lastID, s.irregular, s.counted = format.StreamID{}, false, 0
	_ = s.ledger.Finish() // clears what a stream that failed may have left
	d.value.left, d.element.Stream = math.MaxUint64, &s.part
}

func (d *valueDecoder) checksStreams() bool {
	return d.options.CheckStreams || d.options.Strictness != Lenient
}

func (d *valueDecoder) streamUnit() unit {
	s := &d.value.stream
	start := d.offset()
	u := s.step(d)
	if !d.checksStreams() || d.mode == framing || d.err != nil {
		return u
	}
	var broken error
	switch u {
	case unitPart:
		broken = s.ledger.Observe(d.element.Kind, &s.part)
	case unitEnd:
		broken = s.ledger.Finish()
	}
	if errors.Is(broken, rules.ErrSharedPending) && d.options.Reporting {
		d.value.traits |= rules.SharedPending
	} else if broken != nil {
		d.fail(format.ErrCorrupt, start, "%v", broken)
	}
	return u
}

func (d *valueDecoder) streamPart(kind format.ElementKind, part format.StreamPart) unit {
	part.Fields = d.value.stream.part.Fields[:0]
	d.element.Kind, d.value.stream.part = kind, part
	return unitPart
}

func (d *valueDecoder) streamNode() unit {
	s := &d.value.stream
	if s.nodesLeft == 0 {
		return d.streamState()
	}
	start := d.offset()
	key := d.str("node id", &d.scratch.field)
	if key.IsInt() || key.Len() != wire.StreamIDSize {
		d.fail(format.ErrCorrupt, start, "the stream node's id has %d bytes, not 16", key.Len())
		return unitEnd
	}
	master := wire.StreamID(key.Bytes())
	if s.nodesLeft < s.nodes && master == s.node.master {
		d.fail(format.ErrCorrupt, start, "duplicate stream node %s", master)
	}
	if d.checksStreams() {
		s.masters = append(s.masters, master)
	}
	s.nodesLeft--
	s.node.master = master
	return d.loadBlob(format.BlobListpack, shapeStream)
}

func (d *valueDecoder) streamState() unit {
	s := &d.value.stream
	start := d.offset()
	slices.SortFunc(s.masters, format.StreamID.Compare)
	if len(slices.Compact(s.masters)) < len(s.masters) {
		d.fail(format.ErrCorrupt, start, "two of the stream's nodes have the same id")
	}
	state := format.StreamPart{Length: d.length("stream length"), ID: d.lengthsID("last id ms", "last id seq")}
	state.HasCounters = rules.StreamHasCounters(d.value.encoding)
	if state.HasCounters {
		state.FirstID = d.lengthsID("first id ms", "first id seq")
		state.MaxDeletedID = d.lengthsID("max deleted id ms", "max deleted id seq")
		state.EntriesAdded = d.length("entries added")
	}
	s.added = state.EntriesAdded
	d.value.mark(rules.WrongLength, state.Length != s.counted)
	d.value.mark(rules.AddedBelowLength, state.HasCounters && (s.added < state.Length || s.added > math.MaxInt64))
	switch {
	case state.Length > 0 && s.nodes == 0:
		d.fail(format.ErrCorrupt, start, "the stream's length is %d, but it has no nodes", state.Length)
	case d.mode == framing:
	case state.Length != d.value.count:
		s.irregular = true
		d.note(format.NoteOddStream, start, "the stream's length is recorded as %d, but it has %d entries", state.Length, d.value.count)
	case s.irregular || s.node.lastID.Compare(state.ID) > 0:
		s.irregular = true
		d.note(format.NoteOddStream, start, "the stream has entries with no fields, or ids that do not ascend to its last id")
	}
	s.outerLeft, s.step = d.length("group count"), (*valueDecoder).streamGroup
	return d.streamPart(format.StreamState, state)
}

func (d *valueDecoder) streamGroup() unit {
	s := &d.value.stream
	if s.outerLeft == 0 {
		return d.streamIdempotency()
	}
	s.outerLeft--
	group := format.StreamPart{Name: d.held("group name", &d.scratch.field), EntriesRead: -1}
	group.ID = d.lengthsID("last delivered ms", "last delivered seq")
	group.HasCounters = rules.StreamHasCounters(d.value.encoding)
	if group.HasCounters {
		group.EntriesRead = int64(d.length("entries read"))
		d.value.mark(rules.ReadPastAdded, group.EntriesRead != -1 && uint64(group.EntriesRead) > s.added)
	}
	s.innerLeft, s.step = d.length("pending count"), (*valueDecoder).streamPending
	return d.streamPart(format.StreamGroup, group)
}

func (d *valueDecoder) streamPending() unit {
	s := &d.value.stream
	if s.innerLeft == 0 {
		s.middleLeft, s.step = d.length("consumer count"), (*valueDecoder).streamConsumer
		return unitNone
	}
	s.innerLeft--
	return d.streamPart(format.StreamPending, format.StreamPart{
		ID: d.rawID("pending id"), DeliveryMS: d.time("delivery time"), DeliveryCount: d.length("delivery count"),
	})
}

func (d *valueDecoder) streamConsumer() unit {
	s := &d.value.stream
	switch {
	case s.innerLeft > 0:
		s.innerLeft--
		return d.streamPart(format.StreamOwned, format.StreamPart{ID: d.rawID("consumer's pending id")})
	case s.middleLeft == 0:
		s.step = (*valueDecoder).streamUnowned
		if rules.StreamHasUnowned(d.value.encoding) {
			s.innerLeft = d.length("unowned count")
		}
		return unitNone
	}
	s.middleLeft--
	consumer := format.StreamPart{Name: d.held("consumer name", &d.scratch.field), SeenMS: d.time("seen time")}
	consumer.HasCounters = rules.StreamHasActiveTimes(d.value.encoding)
	if consumer.HasCounters {
		consumer.ActiveMS = d.time("active time")
	}
	s.innerLeft = d.length("consumer's pending count")
	return d.streamPart(format.StreamConsumer, consumer)
}

func (d *valueDecoder) streamUnowned() unit {
	s := &d.value.stream
	if s.innerLeft == 0 {
		s.step = (*valueDecoder).streamGroup
		return unitNone
	}
	s.innerLeft--
	return d.streamPart(format.StreamUnowned, format.StreamPart{ID: d.rawID("unowned pending id")})
}

func (d *valueDecoder) streamIdempotency() unit {
	if !rules.StreamHasIdempotency(d.value.encoding) {
		return unitEnd
	}
	s := &d.value.stream
	settings := format.StreamPart{DurationSeconds: d.length("idempotency duration"), MaxEntries: d.length("idempotency max entries")}
	d.value.mark(rules.BadIdempotencySettings, !rules.IdempotencyInRange(settings.DurationSeconds, settings.MaxEntries))
	s.outerLeft, s.innerLeft, s.step = d.length("producer count"), 0, (*valueDecoder).streamProducer
	return d.streamPart(format.StreamIdempotency, settings)
}

func (d *valueDecoder) streamProducer() unit {
	s := &d.value.stream
	switch {
	case s.innerLeft > 0:
		s.innerLeft--
		return d.streamPart(format.StreamProduced, format.StreamPart{
			Name: d.held("idempotency id", &d.scratch.field), ID: d.lengthsID("produced id ms", "produced id seq"),
		})
	case s.outerLeft > 0:
		s.outerLeft--
		name := d.held("producer id", &d.scratch.field)
		s.innerLeft = d.length("producer's entry count")
		return d.streamPart(format.StreamProducer, format.StreamPart{Name: name})
	}
	s.step = func(*valueDecoder) unit { return unitEnd }
	return d.streamPart(format.StreamIdempotencyTotals, format.StreamPart{IDsAdded: d.length("ids added"), Duplicates: d.length("duplicates seen")})
}
