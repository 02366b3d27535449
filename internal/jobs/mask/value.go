package mask

import (
	"bytes"
	"cmp"
	"io"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// text returns the masked form of v, which lasts until the arena is reset.
func (w *worker) text(v format.Value) format.Value {
	if v.IsInt() {
		n, _ := v.Int()
		return format.Int(w.masker.signed(n))
	}
	start := len(w.arena)
	w.arena = w.masker.Append(w.arena, v)
	return format.Bytes(w.arena[start:len(w.arena):len(w.arena)])
}

// writeValue writes the masked value in the encoding that it has.
func (w *worker) writeValue(r *format.Record, d *decode.Decoder) error {
	switch shape := layout.ShapeOf(r.Encoding); {
	case r.Type == format.TypeString:
		return w.writeString(d)
	case r.Type == format.TypeStream:
		return w.writeStream(r, d)
	case shape.Blob != 0:
		return w.writeBlobs(r.Encoding, d)
	}
	return w.writeRows(r.Encoding, d)
}

func (w *worker) writeString(d *decode.Decoder) error {
	plain, err := d.ReadString()
	if err != nil {
		return err
	}
	masked := w.text(plain)
	if masked.Len() < mostGathered {
		return w.out.appended(layout.Field{Value: masked}.AppendTo(w.out.buf))
	}
	// A large string is not copied once more.
	return cmp.Or(w.write(layout.AppendLengths(nil, uint64(masked.Len()))), w.write(masked.Bytes()))
}

// writeRows is for elements that lie bare after their count.
func (w *worker) writeRows(encoding format.Encoding, d *decode.Decoder) error {
	// Field expiries count from a time before them all. The earliest is not known
	// until the value's end, and any earlier time serves as well.
	const earliest = 1
	var cursor *uint64
	err := d.Each(func(e *format.Element) error {
		if e.Kind == format.ArrayCursor {
			cursor = new(e.Index)
			return nil
		}
		w.arena = w.arena[:0]
		masked := *e
		masked.Field, masked.Value = w.text(e.Field), w.text(e.Value)
		if e.Kind == format.ArrayFloat || encoding.Type() == format.TypeZSet {
			masked.Score = w.masker.Score(e.Score)
		}
		w.node = layout.Node{Fields: layout.AppendRow(w.node.Fields[:0], encoding, &masked, earliest)}
		return w.holdNode(encoding)
	})
	if err != nil {
		return err
	}
	head := layout.AppendLengths(layout.ExpiryHead(encoding, earliest), w.held.Count)
	if encoding == format.EncodingArray {
		head = append(head, layout.ArrayPreface(cursor)...)
	}
	if err := w.write(head); err != nil {
		return err
	}
	_, err = w.held.WriteTo(&w.out)
	return err
}

func (w *worker) holdNode(encoding format.Encoding) error {
	w.held.Tail, w.held.Count = w.node.AppendTo(w.held.Tail, encoding), w.held.Count+1
	return w.held.Settle()
}

// eachNode makes each blob the current node, and calls mask.
func (w *worker) eachNode(next func() (*format.Blob, error), mask func() error) error {
	for {
		blob, err := next()
		if err == io.EOF {
			return nil
		}
		if err == nil {
			err = w.node.Parse(blob)
		}
		if err == nil {
			w.arena = w.arena[:0]
			err = mask()
		}
		if err != nil {
			return err
		}
	}
}

func (w *worker) writeBlobs(encoding format.Encoding, d *decode.Decoder) error {
	shape := layout.ShapeOf(encoding)
	err := w.eachNode(d.NextBlob, func() error {
		for row := range slices.Chunk(w.node.Fields, shape.Width) {
			w.maskFields(row[:shape.Texts])
		}
		switch {
		case shape.Chained:
			return w.holdNode(encoding)
		case encoding.Type() == format.TypeZSet:
			w.maskScores()
		case encoding == format.EncodingSetIntset:
			slices.SortFunc(w.node.Fields, func(a, b layout.Field) int { return cmp.Compare(integerOf(a), integerOf(b)) })
		}
		var head []byte
		if encoding == format.EncodingHashListpackExpiry && len(w.node.Fields) > 0 {
			head = layout.ExpiryHead(encoding, integerOf(w.node.Fields[shape.Texts]))
		}
		return w.out.appended(w.node.AppendTo(append(w.out.buf, head...), encoding))
	})
	if err != nil || !shape.Chained {
		return err
	}
	return w.held.Flush(&w.out)
}

func integerOf(f layout.Field) int64 {
	n, _ := f.Value.Int()
	return n
}

func (w *worker) maskFields(fields []layout.Field) {
	for i := range fields {
		fields[i].Value = w.text(fields[i].Value)
	}
}

// A scoredRow is a member of a packed sorted set, with its score and how that is spelled.
type scoredRow struct {
	member, spelled layout.Field
	score           float64
}

// maskScores masks those of a packed sorted set, and puts it in their order.
func (w *worker) maskScores() {
	rows := w.rows[:0]
	for pair := range slices.Chunk(w.node.Fields, 2) {
		plain := float64(integerOf(pair[1]))
		if !pair[1].Value.IsInt() {
			plain, _ = score.Parse(pair[1].Value.Bytes())
		}
		masked := w.masker.Score(plain)
		pair[1].Value = spellLike(pair[1].Value, masked)
		rows = append(rows, scoredRow{pair[0], pair[1], masked})
	}
	slices.SortFunc(rows, func(a, b scoredRow) int {
		if a.score != b.score {
			return cmp.Compare(a.score, b.score)
		}
		return layout.CompareText(a.member.Value, b.member.Value)
	})
	for i, r := range rows {
		w.node.Fields[2*i], w.node.Fields[2*i+1] = r.member, r.spelled
	}
	w.rows = rows
}

// spellLike writes a score in the manner of the one that it replaces. Servers
// before 7.2 print 17 digits; zeros make up for those, to keep the size.
func spellLike(original format.Value, masked float64) format.Value {
	if original.IsInt() && math.Abs(masked) < 1<<63 {
		return format.Int(int64(masked))
	}
	text := score.Append(nil, masked)
	if bytes.ContainsRune(text, '.') && !bytes.ContainsRune(text, 'e') {
		text = append(text, bytes.Repeat([]byte("0"), max(original.Len()-len(text), 0))...)
	}
	return format.Bytes(text)
}

func (w *worker) writeStream(r *format.Record, d *decode.Decoder) error {
	var deleted uint64
	err := w.eachNode(d.NextNode, func() error {
		w.node.SplitStream()
		inUse := slices.ContainsFunc(w.node.Entries, func(e layout.Entry) bool { return e.SameFields && !e.Deleted })
		w.maskOrBlank(w.node.Fields, inUse)
		for _, entry := range w.node.Entries {
			w.maskOrBlank(entry.Fields, !entry.Deleted)
		}
		deleted += uint64(len(w.node.Entries) - w.node.Live())
		return w.holdNode(r.Encoding)
	})
	if err != nil {
		return err
	}
	w.leaveOut(lossDeletedEntry, deleted, r)
	if err := w.held.Flush(&w.out); err != nil {
		return err
	}
	w.stream.Start(&w.out, r.Encoding)
	err = d.Each(func(e *format.Element) error {
		w.arena = w.arena[:0]
		part := *e.Stream
		part.Name = w.text(part.Name)
		w.stream.Add(e.Kind, &part)
		return nil
	})
	return cmp.Or(err, w.stream.Close())
}

// maskOrBlank masks live fields. Of deleted ones it keeps only the room that they
// take, which counts towards the stream's memory.
func (w *worker) maskOrBlank(fields []layout.Field, live bool) {
	if live {
		w.maskFields(fields)
		return
	}
	for i, field := range fields {
		fields[i].Value = format.Int(0)
		if !field.Value.IsInt() {
			fields[i].Value = format.Bytes(make([]byte, field.Value.Len()))
		}
	}
}

// writeTemplateHash writes the whole record, since the masked names have another
// order and may need a template of their own before it.
func (w *worker) writeTemplateHash(r *format.Record, d *decode.Decoder) error {
	var pairs [][2]format.Value
	err := d.Each(func(e *format.Element) error {
		pairs = append(pairs, [2]format.Value{w.text(e.Field), w.text(e.Value)})
		return nil
	})
	if err != nil {
		return err
	}
	slices.SortFunc(pairs, func(a, b [2]format.Value) int { return layout.CompareTemplateFields(a[0], b[0]) })
	var template layout.Template
	values := layout.Node{ShortBackLengths: w.file.shortBackLengths}
	for _, pair := range pairs {
		template.Names, values.Fields = append(template.Names, layout.Field{Value: pair[0]}), append(values.Fields, layout.Field{Value: pair[1]})
	}
	var definition []byte
	if layout.RefersToTemplate(r.Encoding) {
		if err := w.out.turn.Wait(); err != nil { // the first hash in the file defines it
			return err
		}
		names := string(template.AppendDefinition(nil))
		template.ID = w.file.templates[names]
		if template.ID == 0 {
			template.ID = uint64(len(w.file.templates) + 1)
			w.file.templates[names], definition = template.ID, template.AppendDefinition(nil)
		}
	}
	return cmp.Or(w.write(definition), w.writeHead(r), w.write(template.AppendHash(nil, r.Encoding, values)))
}
