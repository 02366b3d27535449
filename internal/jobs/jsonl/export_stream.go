package jsonl

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// streamEnd stands for the end of the elements.
const streamEnd = format.Item

func (x *Exporter) stream(d *decode.Decoder) error {
	x.raw(`,"value":{"entries":[`)
	last := streamEnd
	err := d.Each(func(e *format.Element) error {
		x.between(last, e.Kind)
		x.streamPart(e.Kind, e.Stream)
		last = e.Kind
		return x.pause()
	})
	x.between(last, streamEnd)
	switch last { // the first two are left open only by a failure
	case streamEnd, format.StreamEntry:
		x.raw("]}")
	case format.StreamIdempotency, format.StreamProducer, format.StreamProduced:
		x.raw("]}}")
	default:
		x.raw("}")
	}
	return err
}

// between closes and opens the arrays and objects that lie between two
// elements. Each element leaves open the array of what may follow within it.
func (x *Exporter) between(last, next format.ElementKind) {
	inGroup := func(kind format.ElementKind) bool { return rules.IsGroupPart(kind) && kind != format.StreamGroup }
	switch {
	case last == next && (next == format.StreamEntry || next == format.StreamPending || next == format.StreamOwned ||
		next == format.StreamUnowned || next == format.StreamProduced):
		x.raw(",")
		return
	case last == format.StreamGroup && next == format.StreamPending, last == format.StreamConsumer && next == format.StreamOwned,
		last == format.StreamProducer && next == format.StreamProduced:
		return
	}
	switch last {
	case format.StreamGroup, format.StreamPending:
		x.raw(`],"consumers":[`)
	case format.StreamConsumer, format.StreamOwned:
		x.raw("]}")
		x.separate(next == format.StreamConsumer)
	case format.StreamProducer, format.StreamProduced:
		x.raw("]}")
		x.separate(next == format.StreamProducer)
	}
	switch {
	case next == format.StreamUnowned:
		x.raw(`],"unowned":[`)
	case rules.IsGroupPart(last) && !inGroup(next):
		x.raw("]}")
		x.separate(next == format.StreamGroup)
	}
	if (last == format.StreamState || rules.IsGroupPart(last)) && (next == streamEnd || next == format.StreamIdempotency) {
		x.raw("]")
	}
}

func (x *Exporter) streamPart(kind format.ElementKind, p *format.StreamPart) {
	switch kind {
	case format.StreamEntry:
		x.id(`{"id":`, p.ID)
		x.raw(`,"fields":[`)
		for i, field := range p.Fields {
			x.separate(i > 0)
			x.text(field)
		}
		x.raw("]}")
	case format.StreamState:
		x.id(`],"last_id":`, p.ID)
		if p.HasCounters {
			x.id(`,"first_id":`, p.FirstID)
			x.id(`,"max_deleted_id":`, p.MaxDeletedID)
			x.unsigned(`,"entries_added":`, p.EntriesAdded)
		}
		x.raw(`,"groups":[`)
	case format.StreamGroup:
		x.named(p)
		x.id(`,"last_id":`, p.ID)
		if p.HasCounters {
			x.signed(`,"entries_read":`, p.EntriesRead)
		}
		x.raw(`,"pending":[`)
	case format.StreamPending:
		x.id(`{"id":`, p.ID)
		x.signed(`,"delivery_ms":`, p.DeliveryMS)
		x.unsigned(`,"delivery_count":`, p.DeliveryCount)
		x.raw("}")
	case format.StreamConsumer:
		x.named(p)
		x.signed(`,"seen_ms":`, p.SeenMS)
		if p.HasCounters {
			x.signed(`,"active_ms":`, p.ActiveMS)
		}
		x.raw(`,"pending":[`)
	case format.StreamOwned, format.StreamUnowned:
		x.id("", p.ID)
	case format.StreamIdempotency:
		x.unsigned(`,"idempotency":{"duration_seconds":`, p.DurationSeconds)
		x.unsigned(`,"max_entries":`, p.MaxEntries)
		x.raw(`,"producers":[`)
	case format.StreamProducer:
		x.named(p)
		x.raw(`,"produced":[`)
	case format.StreamProduced:
		x.named(p)
		x.id(`,"id":`, p.ID)
		x.raw("}")
	case format.StreamIdempotencyTotals:
		x.unsigned(`],"ids_added":`, p.IDsAdded)
		x.unsigned(`,"duplicates":`, p.Duplicates)
		x.raw("}")
	}
}

func (x *Exporter) named(p *format.StreamPart) {
	x.raw(`{"name":`)
	x.text(p.Name)
}

func (x *Exporter) id(before string, id format.StreamID) {
	buf := escape.AppendUint(append(append(x.Buf, before...), '"'), id.MS)
	x.Buf = append(escape.AppendUint(append(buf, '-'), id.Seq), '"')
}
