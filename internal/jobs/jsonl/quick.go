package jsonl

import (
	"bytes"
	"io"
	"strings"

	"github.com/rdbzl/rdbzl/format"
)

// The quick parser takes the records that make up nearly all of any export: a
// key of one of the six common types, with its value after its key and type, that
// lies within one chunk. At anything else, faults included, it gives up, and the
// general parser starts the record again. So it has no errors of its own, and it
// must never take what the general parser would refuse or read otherwise.

// quickRecord writes the record at the cursor and reports whether it has dealt
// with it. The encoder may have refused it.
func (im *importer) quickRecord() bool {
	q, r := &im.quick, &im.record
	q.text, q.at, q.line = im.text.text[:len(im.text.text)+padding], im.text.at, im.text.atLine
	r.Record, r.hasKey, r.written = format.Record{Offset: int64(q.line)}, false, false
	im.firstLine = q.line
	if im.quickMembers() {
		im.counts.addKey(r, false)
		im.out.Revise(&r.Record)
		_ = im.out.EndValue() // the caller asks for its error
	} else if im.out.Err() == nil {
		im.out.DropValue()
		return false
	}
	im.text.at, im.text.atLine = q.at, q.line
	return true
}

func (im *importer) quickMembers() bool {
	q, r := &im.quick, &im.record
	var seen uint
	for more := q.take('{'); more; more = q.take(',') {
		name, ok := q.name()
		var member uint
		switch string(name) {
		case "db":
			var db uint64
			db, ok = q.digits(9)
			member, r.DB = 1, int(db)
		case "key":
			r.Key, ok = q.bytes(&im.key)
			member, r.hasKey = 2, ok
		case "type":
			member, r.Type = 4, q.commonType()
			ok = r.Type != 0
		case "expire_ms":
			var ms uint64
			ms, ok = q.digits(18)
			member, r.ExpireMS, r.HasExpiry = 8, int64(ms), true
		case "idle_seconds":
			r.IdleSeconds, ok = q.digits(18)
			member, r.HasIdle = 16, true
		case "frequency":
			var frequency uint64
			frequency, ok = q.digits(3)
			member, r.Frequency, r.HasFrequency, ok = 32, uint8(frequency), true, ok && frequency < 256
		case "value":
			member, ok = 64, !r.written && r.hasKey && r.Type != 0 && im.quickValue()
		}
		if !ok || member == 0 || seen&member != 0 {
			return false
		}
		seen |= member
	}
	return r.written && q.take('}')
}

func (q *scanner) commonType() format.Type {
	name, _ := q.plain()
	switch string(name) {
	case "string":
		return format.TypeString
	case "list":
		return format.TypeList
	case "set":
		return format.TypeSet
	case "zset":
		return format.TypeZSet
	case "hash":
		return format.TypeHash
	case "stream":
		return format.TypeStream
	}
	return 0
}

func (im *importer) quickValue() bool {
	r := &im.record
	// The encoder counts a lost key at once, and must not do so twice.
	if r.Type == format.TypeStream && !im.out.Holds(&r.Record) || im.out.WriteRecord(&r.Record) != nil {
		return false
	}
	r.written, im.element = true, format.Element{}
	switch r.Type {
	case format.TypeString:
		return im.quickItem()
	case format.TypeZSet:
		return im.quick.list('[', im.quickScored, ']')
	case format.TypeHash:
		return im.quick.list('{', im.quickField, '}')
	case format.TypeStream:
		return im.quickStream()
	}
	return im.quick.list('[', im.quickItem, ']')
}

func (im *importer) quickItem() bool {
	value, ok := im.quick.bytes(&im.value)
	im.element.Value = format.Bytes(value)
	return ok && im.out.WriteElement(&im.element) == nil
}

func (im *importer) quickField() bool {
	q := &im.quick
	if q.peek() != '"' {
		return false
	}
	field, ok := q.bytes(&im.field)
	im.element.Field = format.Bytes(field)
	return ok && q.take(':') && im.quickItem()
}

func (im *importer) quickScored() bool {
	q := &im.quick
	if !q.take('[') {
		return false
	}
	member, ok := q.bytes(&im.value)
	if !ok || !q.take(',') {
		return false
	}
	im.element.Value = format.Bytes(member)
	im.element.Score, ok = q.score()
	return ok && im.out.WriteElement(&im.element) == nil && q.take(']')
}

// quickStream takes the entries, and leaves the rest of the stream to the
// general parser.
func (im *importer) quickStream() bool {
	q := &im.quick
	var tail streamTail
	if !q.take('{') || !q.named("entries") || !q.list('[', func() bool { return im.quickEntry(&tail) }, ']') {
		return false
	}
	const soFar = `{"entries":[]`
	rest := q.text[q.at : len(q.text)-padding]
	im.in = im.restart(&im.inner, io.MultiReader(strings.NewReader(soFar), bytes.NewReader(rest)))
	err := im.streamFrom(&tail)
	rest = rest[:max(int(im.in.InputOffset())-len(soFar), 0)]
	q.at, q.line = q.at+len(rest), q.line+bytes.Count(rest, recordStart[:1])
	return err == nil
}

func (im *importer) quickEntry(tail *streamTail) bool {
	q := &im.quick
	if !q.take('{') || !q.named("id") {
		return false
	}
	id, ok := q.streamID()
	if !ok || !q.take(',') || !q.named("fields") {
		return false
	}
	im.fields, im.arena = im.fields[:0], im.arena[:0]
	ok = q.list('[', func() bool {
		field, ok := q.bytes(&im.value)
		im.arena = append(im.arena, field...) // if that moves, the earlier fields keep the old memory
		im.fields = append(im.fields, format.Bytes(im.arena[len(im.arena)-len(field):]))
		return ok
	}, ']')
	return ok && q.take('}') && im.writeEntry(tail, id, im.fields) == nil
}
