// Package jsonl writes and reads the JSON Lines form of a snapshot, which
// docs/records.md describes.
package jsonl

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"io"
	"math"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// longLine is the size from which a line is written before it is complete.
const longLine = 512 << 10

// An Export is what the workers of one export share.
type Export struct {
	// Unreadable counts the RedisJSON documents that have no "json", since their
	// encoding is not known or could not be decoded.
	Unreadable uint64

	w io.Writer
	// databases has the first few other than 0 that had keys.
	databases []int
	longLine  int
}

// NewExport returns an Export to w.
func NewExport(w io.Writer) *Export { return &Export{w: w, longLine: longLine} }

// NewWorker returns a worker that writes a line for each record.
func (e *Export) NewWorker(turn *parallel.Turn) parallel.Worker {
	return &Exporter{Output: parallel.NewOutput(e.w, turn), export: e}
}

// An Exporter is a worker of an Export.
type Exporter struct {
	*parallel.Output
	export *Export
	err    error
	// pauseAt is the length of Buf at which the current line counts as long, and
	// isLong is set from then on.
	pauseAt int
	isLong  bool

	databases  []int
	unreadable uint64
	_          parallel.Padding
}

// Record writes r and its value. A line that cannot be finished is taken back.
// A long one is closed with an "error" member, so that it is still valid JSON.
func (x *Exporter) Record(r *format.Record, d *decode.Decoder) error {
	start := len(x.Buf)
	x.pauseAt, x.isLong = start+x.export.longLine, false
	switch {
	case !r.Type.IsKey():
		x.other(r)
	case r.Type == format.TypeString || !d.Empty():
		x.head(r)
		if err := x.value(r, d); err != nil {
			x.abandon(start, err)
			return err
		}
		x.raw("}\n")
	}
	if x.err != nil {
		return x.err
	}
	return x.Spill()
}

func (x *Exporter) abandon(start int, failure error) {
	if x.isLong {
		x.Buf = appendError(x.Buf, failure)
	} else {
		x.Buf = x.Buf[:start]
	}
}

// Commit implements parallel.Worker.
func (x *Exporter) Commit() error {
	err := x.Output.Commit()
	for _, db := range x.databases {
		x.export.databases = withDatabase(x.export.databases, db)
	}
	x.export.Unreadable += x.unreadable
	x.databases, x.unreadable = x.databases[:0], 0
	return err
}

// pause lets a long line out of the buffer.
func (x *Exporter) pause() error {
	if len(x.Buf) >= x.pauseAt {
		x.spillLong()
	}
	return x.err
}

func (x *Exporter) spillLong() {
	if x.err == nil {
		x.err = x.Spill()
	}
	x.isLong, x.pauseAt = true, len(x.Buf)+x.export.longLine/8
}

func (x *Exporter) head(r *format.Record) {
	if r.DB == 0 {
		x.raw(`{"db":0,"key":`)
	} else {
		x.databases = withDatabase(x.databases, r.DB)
		x.signed(`{"db":`, int64(r.DB))
		x.raw(`,"key":`)
	}
	x.Buf = escape.AppendJSON(x.Buf, r.Key)
	x.raw(typeMembers[r.Type])
	if r.HasExpiry {
		x.signed(`,"expire_ms":`, r.ExpireMS)
	}
	if r.HasIdle {
		x.unsigned(`,"idle_seconds":`, r.IdleSeconds)
	}
	if r.HasFrequency {
		x.unsigned(`,"frequency":`, uint64(r.Frequency))
	}
	if r.Sticky {
		x.raw(`,"sticky":true`)
	}
	if r.MemcachedFlags != 0 {
		x.unsigned(`,"memcached_flags":`, uint64(r.MemcachedFlags))
	}
	if len(r.Metadata) > 0 {
		x.binary(`,"metadata":`, r.Metadata)
	}
}

var typeMembers = func() (members [format.TypeOpaque + 1]string) {
	for t := range members {
		members[t] = `,"type":"` + format.Type(t).String() + `"`
	}
	return members
}()

// value closes all that it opens, even if it fails.
func (x *Exporter) value(r *format.Record, d *decode.Decoder) error {
	switch r.Type {
	case format.TypeString:
		s, err := d.ReadString()
		x.raw(`,"value":`)
		x.text(s)
		return err
	case format.TypeList, format.TypeSet, format.TypeZSet:
		return x.collection(r.Type, d, `,"value":[`, ']')
	case format.TypeHash:
		return x.collection(r.Type, d, `,"value":{`, '}')
	case format.TypeArray:
		return x.array(d)
	case format.TypeStream:
		return x.stream(d)
	default:
		return x.opaque(r, d)
	}
}

// collection is where most of an export's time goes, so it keeps the buffer in a
// local variable.
func (x *Exporter) collection(t format.Type, d *decode.Decoder, open string, closer byte) error {
	buf := x.Buf
	buf = append(buf, open...)
	for {
		e, err := d.NextElement()
		if err != nil {
			buf[len(buf)-1], x.Buf = closer, buf // in place of the last comma
			if err == io.EOF {
				return nil
			}
			return err
		}
		if t == format.TypeHash {
			buf = append(x.appendText(buf, e.Field), ':')
		}
		switch {
		case t == format.TypeZSet:
			buf = append(appendScore(append(x.appendText(append(buf, '['), e.Value), ','), e.Score), ']')
		case e.HasExpiry:
			buf = append(x.appendText(append(buf, `{"value":`...), e.Value), `,"expire_ms":`...)
			buf = append(escape.AppendInt(buf, e.ExpireMS), '}')
		default:
			buf = x.appendText(buf, e.Value)
		}
		buf = appendRun(buf, t, d.NextRun(math.MaxInt))
		if len(buf) >= x.pauseAt {
			x.Buf = buf
			if err := x.pause(); err != nil {
				return err
			}
			buf = x.Buf
		}
		buf = append(buf, ',')
	}
}

// appendRun appends further elements, each after a comma.
func appendRun(buf []byte, t format.Type, run []format.Value) []byte {
	switch {
	case len(run) == 0:
		return buf
	case t == format.TypeHash:
		return escape.AppendJSONValues(buf, run, [2]byte{',', ':'})
	case t != format.TypeZSet:
		return escape.AppendJSONValues(buf, run, [2]byte{',', ','})
	}
	for ; len(run) > 0; run = run[2:] {
		buf = append(escape.AppendJSONValues(append(buf, ','), run[:1], [2]byte{'['}), ',')
		buf = append(run[1].AppendTo(buf), ']')
	}
	return buf
}

func appendScore(buf []byte, f float64) []byte {
	if math.Abs(f) <= math.MaxFloat64 {
		return score.Append(buf, f)
	}
	return append(score.Append(append(buf, '"'), f), '"') // an infinity or NaN
}

func (x *Exporter) array(d *decode.Decoder) error {
	x.raw(`,"value":{`)
	before := `"items":[[`
	err := d.Each(func(e *format.Element) error {
		if e.Kind == format.ArrayCursor {
			x.unsigned(`"insert_index":`, e.Index)
			x.raw(",")
			return nil
		}
		x.unsigned(before, e.Index)
		before = ",["
		if e.Kind == format.ArrayFloat {
			x.raw(`,{"float":`)
			x.Buf = appendScore(x.Buf, e.Score)
			if math.IsNaN(e.Score) {
				// There are many NaNs, and their text tells none apart.
				x.raw(`,"bits":"` + strconv.FormatUint(math.Float64bits(e.Score), 16) + `"`)
			}
			x.raw("}]")
		} else {
			x.raw(",")
			x.text(e.Value)
			x.raw("]")
		}
		return x.pause()
	})
	x.raw("]}")
	return err
}

func (x *Exporter) opaque(r *format.Record, d *decode.Decoder) error {
	if r.Type == format.TypeModule {
		x.module(r.Module)
	} else {
		x.raw(`,"encoding":"` + r.Encoding.String() + `"`)
	}
	x.raw(`,"value":"` + escape.Base64Prefix)
	encoder := base64.NewEncoder(base64.StdEncoding, (*lineWriter)(x))
	var payload io.Writer = encoder
	var kept bytes.Buffer // a document is one string, and so may be held
	if decode.HoldsJSON(r.Encoding, r.Module) {
		payload = io.MultiWriter(encoder, &kept)
	}
	before := d.Size()
	if err := cmp.Or(d.Raw(payload, false), encoder.Close()); err != nil {
		x.raw(`"`)
		return err
	}
	x.signed(`","size":`, d.Size()-before)
	if document, ok := decode.JSONText(r.Encoding, r.Module, kept.Bytes(), d.Limits()); ok {
		x.raw(`,"json":`)
		x.bytes(document)
	} else if r.Module.Name() == documentModule {
		x.unreadable++
	}
	return nil
}

func (x *Exporter) module(id format.ModuleID) {
	x.signed(`,"module":"`+id.Name()+`","module_version":`, int64(id.Version()))
}

func (x *Exporter) other(r *format.Record) {
	if r.Type == format.TypeSizeHint || r.Type == format.TypeSlotInfo || r.Type == format.TypeAux && !rules.RoleOfRecord(r).IsContent() {
		return
	}
	x.raw(`{"type":"` + r.Type.String() + `"`)
	if r.Type == format.TypeModuleAux {
		x.module(r.Module)
		x.binary(`,"value":`, r.Data)
		x.raw("}\n")
		return
	}
	x.raw(`,"name":`)
	x.bytes(r.Name)
	x.raw(`,"value":`)
	if r.Type == format.TypeSlotImport {
		x.raw("[")
		for i, span := range r.Extent.Slots {
			x.separate(i > 0)
			x.signed("[", int64(span.First))
			x.signed(",", int64(span.Last))
			x.raw("]")
		}
		x.raw("]")
	} else {
		x.bytes(r.Data)
	}
	x.raw("}\n")
}
