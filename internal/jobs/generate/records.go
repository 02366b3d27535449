package generate

import (
	"encoding/base64"
	"fmt"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A line is a record of docs/records.md in the making. The exporter writes the
// same from what it decodes; this is written from what was meant, to judge it.
type line []byte

func (l *line) printf(pattern string, args ...any) { *l = fmt.Appendf(*l, pattern, args...) }

func (l *line) text(before string, v format.Value) {
	*l = escape.AppendJSON(append(*l, before...), v.Bytes())
}

func (l *line) score(before string, f float64) {
	if math.IsInf(f, 0) {
		l.printf(`%s"%s"`, before, score.Append(nil, f))
	} else {
		*l = score.Append(append(*l, before...), f)
	}
}

// join writes items with commas between them, inside open and end.
func join[T any](l *line, open string, items []T, item func(*T), end string) {
	*l = append(*l, open...)
	for i := range items {
		if i > 0 {
			*l = append(*l, ',')
		}
		item(&items[i])
	}
	*l = append(*l, end...)
}

func appendNamed(dst []byte, t format.Type, name, value string) []byte {
	l := line(dst)
	l.printf(`{"type":"%s"`, t)
	l.text(`,"name":`, format.Text(name))
	l.text(`,"value":`, format.Text(value))
	return append(l, "}\n"...)
}

func (k *Key) appendRecord(dst []byte) []byte {
	l := new(line(dst))
	l.printf(`{"db":%d`, k.DB)
	l.text(`,"key":`, format.Bytes(k.Key))
	l.printf(`,"type":"%s"`, k.Type)
	if k.HasExpiry {
		l.printf(`,"expire_ms":%d`, k.ExpireMS)
	}
	if k.HasIdle {
		l.printf(`,"idle_seconds":%d`, k.IdleSeconds)
	}
	if k.HasFrequency {
		l.printf(`,"frequency":%d`, k.Frequency)
	}
	if k.Metadata != nil {
		l.printf(`,"metadata":"%s%s"`, escape.Base64Prefix, base64.StdEncoding.EncodeToString(k.Metadata))
	}
	l.printf(`,"value":`)
	switch k.Type {
	case format.TypeString:
		l.text("", k.Elements[0].Value)
	case format.TypeZSet:
		join(l, "[", k.Elements, l.scored, "]")
	case format.TypeHash:
		join(l, "{", k.Elements, l.field, "}")
	case format.TypeArray:
		l.array(k.Elements)
	case format.TypeStream:
		l.stream(k)
	default:
		join(l, "[", k.Elements, func(e *format.Element) { l.text("", e.Value) }, "]")
	}
	return append(*l, "}\n"...)
}

func (l *line) scored(e *format.Element) {
	l.text("[", e.Value)
	l.score(",", e.Score)
	*l = append(*l, ']')
}

func (l *line) field(e *format.Element) {
	l.text("", e.Field)
	if !e.HasExpiry {
		l.text(":", e.Value)
		return
	}
	l.text(`:{"value":`, e.Value)
	l.printf(`,"expire_ms":%d}`, e.ExpireMS)
}

func (l *line) array(elements []format.Element) {
	l.printf("{")
	if elements[0].Kind == format.ArrayCursor {
		l.printf(`"insert_index":%d,`, elements[0].Index)
		elements = elements[1:]
	}
	join(l, `"items":[`, elements, func(e *format.Element) {
		l.printf("[%d", e.Index)
		if e.Kind == format.ArrayFloat {
			l.score(`,{"float":`, e.Score)
			l.printf("}")
		} else {
			l.text(",", e.Value)
		}
		l.printf("]")
	}, "]}")
}

func (l *line) ids(open string, ids []format.StreamID) {
	join(l, open, ids, func(id *format.StreamID) { l.printf(`"%s"`, id) }, "]")
}

func (l *line) stream(k *Key) {
	join(l, `{"entries":[`, k.Elements, func(e *format.Element) {
		l.printf(`{"id":"%s"`, e.Stream.ID)
		join(l, `,"fields":[`, e.Stream.Fields, func(v *format.Value) { l.text("", *v) }, "]}")
	}, "]")
	state := &k.Stream.State
	l.printf(`,"last_id":"%s"`, state.ID)
	if rules.StreamHasCounters(k.Encoding) {
		l.printf(`,"first_id":"%s","max_deleted_id":"%s","entries_added":%d`, state.FirstID, state.MaxDeletedID, state.EntriesAdded)
	}
	join(l, `,"groups":[`, k.Stream.Groups, func(g *layout.Group) { l.group(g, k.Encoding) }, "]")
	if totals := &k.Stream.Idempotency; rules.StreamHasIdempotency(k.Encoding) {
		l.printf(`,"idempotency":{"duration_seconds":%d,"max_entries":%d`, totals.DurationSeconds, totals.MaxEntries)
		join(l, `,"producers":[`, k.Stream.Producers, l.producer, "]")
		l.printf(`,"ids_added":%d,"duplicates":%d}`, totals.IDsAdded, totals.Duplicates)
	}
	l.printf("}")
}

func (l *line) group(g *layout.Group, encoding format.Encoding) {
	l.text(`{"name":`, g.Name)
	l.printf(`,"last_id":"%s"`, g.ID)
	if rules.StreamHasCounters(encoding) {
		l.printf(`,"entries_read":%d`, g.EntriesRead)
	}
	join(l, `,"pending":[`, g.Pending, func(p *format.StreamPart) {
		l.printf(`{"id":"%s","delivery_ms":%d,"delivery_count":%d}`, p.ID, p.DeliveryMS, p.DeliveryCount)
	}, "]")
	join(l, `,"consumers":[`, g.Consumers, func(c *layout.Consumer) {
		l.text(`{"name":`, c.Name)
		l.printf(`,"seen_ms":%d`, c.SeenMS)
		if rules.StreamHasActiveTimes(encoding) {
			l.printf(`,"active_ms":%d`, c.ActiveMS)
		}
		l.ids(`,"pending":[`, c.Owned)
		l.printf("}")
	}, "]")
	if len(g.Unowned) > 0 {
		l.ids(`,"unowned":[`, g.Unowned)
	}
	l.printf("}")
}

func (l *line) producer(p *layout.Producer) {
	l.text(`{"name":`, p.Name)
	join(l, `,"produced":[`, p.Produced, func(produced *format.StreamPart) {
		l.text(`{"name":`, produced.Name)
		l.printf(`,"id":"%s"}`, produced.ID)
	}, "]}")
}
