package layout

import (
	"bytes"
	"fmt"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A Key is the record of one key.
type Key struct {
	// Prefixes are the opcodes that describe it, such as its expiry.
	Prefixes [][]byte
	Name     Field
	Value    Value
}

// AppendTo appends the record.
func (k *Key) AppendTo(dst []byte) []byte {
	dst = append(dst, bytes.Join(k.Prefixes, nil)...)
	return k.Value.AppendTo(k.Name.AppendTo(append(dst, k.Value.Encoding.Code())))
}

// AppendHeader appends the first bytes of a file.
func AppendHeader(dst []byte, v format.Version) []byte {
	if v.Dialect == format.Valkey {
		return fmt.Appendf(dst, "VALKEY%03d", v.Number)
	}
	return fmt.Appendf(dst, "REDIS%04d", v.Number)
}

// AppendAux appends an aux field.
func AppendAux(dst []byte, name, value Field) []byte {
	return value.AppendTo(name.AppendTo(append(dst, format.OpAux.Code())))
}

// AppendOpcode appends an opcode whose operands are lengths.
func AppendOpcode(dst []byte, op format.Opcode, operands ...uint64) []byte {
	return AppendLengths(append(dst, op.Code()), operands...)
}

// AppendPrefixes appends the opcodes for a key's expiry, idle time and frequency.
func AppendPrefixes(dst []byte, r *format.Record) []byte {
	if r.HasExpiry {
		dst = appendLittle(AppendOpcode(dst, format.OpExpireMS), r.ExpireMS, 8)
	}
	if r.HasIdle {
		dst = AppendOpcode(dst, format.OpIdle, r.IdleSeconds)
	}
	if r.HasFrequency {
		dst = append(AppendOpcode(dst, format.OpFrequency), r.Frequency)
	}
	return dst
}

// startOf returns the least that makes the decoder take records as of version v.
func startOf(v format.Version) []byte {
	start := AppendHeader(nil, v)
	if v.Dialect == format.Dragonfly {
		start = AppendAux(start, Text(rules.DragonflyVersion), Text("df-v1"))
	}
	return start
}

// ParseKey returns the Key whose record is raw, or nil if even its name cannot be
// read. A value that cannot be taken apart, such as a damaged one or a
// module's, is kept whole in its Head.
func ParseKey(version format.Version, raw []byte) *Key {
	start := startOf(version)
	p := parser{file: append(start, raw...)}
	var starts []int64
	d, err := decode.New(bytes.NewReader(p.file), decode.Options{Trace: func(f decode.Field) {
		if f.Offset >= int64(len(start)) && (f.Label == decode.LabelOpcode || f.Label == decode.LabelType) {
			starts = append(starts, f.Offset)
		}
	}})
	if err != nil {
		return nil
	}
	defer d.Close()
	record, err := d.Next()
	for err == nil && !record.Type.IsKey() {
		record, err = d.Next()
	}
	if err != nil || len(starts) == 0 {
		return nil
	}
	d.SetTrace(nil)
	key := &Key{Name: Field{Value: format.Bytes(bytes.Clone(record.Key)), Form: formOf(p.file[*last(starts)+1])}}
	for i := 1; i < len(starts); i++ {
		key.Prefixes = append(key.Prefixes, p.file[starts[i-1]:starts[i]])
	}
	p.d, p.at, p.value = d, int(d.Offset()), &key.Value
	whole := Value{Encoding: record.Encoding, Head: p.file[p.at:]}
	key.Value.Encoding = record.Encoding
	if ShapeOf(record.Encoding).Width == 0 || p.parse() != nil || d.Offset() != int64(len(p.file)) {
		key.Value = whole
	}
	return key
}

// A parser builds a Value. The decoder gives the content and says where each
// element ends; the parser only looks up the form that each string has there.
type parser struct {
	d     *decode.Decoder
	file  []byte
	at    int
	value *Value
}

// take returns the next size bytes of the file, or what is left of it.
func (p *parser) take(size int) []byte {
	start := p.at
	p.at = min(p.at+max(size, 0), len(p.file))
	return p.file[start:p.at:p.at]
}

func (p *parser) peek() byte {
	if p.at == len(p.file) {
		return 0
	}
	return p.file[p.at]
}

func (p *parser) takeLength() []byte { return p.take(wire.LengthSize(p.peek())) }

func (p *parser) parse() error {
	v, shape := p.value, ShapeOf(p.value.Encoding)
	v.Head, v.Nodes = p.take(len(ExpiryHead(v.Encoding, 0))), []Node{}
	if shape.Chained || shape.Blob == 0 && v.Encoding != format.EncodingString {
		v.CountForm = formOf(p.peek())
		p.takeLength()
	}
	switch {
	case v.Encoding.Type() == format.TypeStream:
		return p.parseStream()
	case shape.Blob != 0:
		return p.parseNodes(p.d.NextBlob)
	case v.Encoding == format.EncodingArray:
		v.Preface = p.takeLength()
	}
	v.Nodes = []Node{{}}
	return p.d.Each(p.addRow)
}

func (p *parser) addRow(e *format.Element) error {
	v, end := p.value, int(p.d.Offset())
	if e.Kind == format.ArrayCursor {
		v.Preface = append(v.Preface, p.take(end-p.at)...)
		return nil
	}
	row := AppendRow(nil, v.Encoding, e.Clone(), 1)
	for i := range row {
		start := p.at
		switch {
		case row[i].Form != Verbatim:
			row[i].Form = formOf(p.peek())
			p.skipString(&row[i])
			continue
		case i > 0: // a score or an expiry ends its row
			p.take(end - p.at)
		case v.Encoding == format.EncodingArray: // an index and a tag
			p.takeLength()
			p.takeLength()
		default:
			p.takeLength()
		}
		row[i] = Raw(p.file[start:p.at])
	}
	p.at, v.Nodes[0].Fields = end, append(v.Nodes[0].Fields, row...)
	return nil
}

func (p *parser) skipString(f *Field) {
	if f.Form != LZF {
		p.take(len(f.AppendTo(nil)))
		return
	}
	p.take(1) // another compressor may have made it, so its size is looked up
	if size := p.takeLength(); len(size) > 0 && len(size) == wire.LengthSize(size[0]) {
		p.takeLength()
		p.take(int(wire.Length(size)))
	}
}

func (p *parser) parseNodes(next func() (*format.Blob, error)) error {
	for {
		lent, err := next()
		if err == io.EOF {
			return nil
		}
		if err != nil {
			return err
		}
		blob := *lent
		blob.Bytes = bytes.Clone(blob.Bytes)
		var node Node
		if err := node.Parse(&blob); err != nil {
			return err
		}
		node.Form = formOf(p.file[blob.Offset])
		p.value.Nodes = append(p.value.Nodes, node)
	}
}

func (p *parser) parseStream() error {
	if err := p.parseNodes(p.d.NextNode); err != nil {
		return err
	}
	for i := range p.value.Nodes {
		p.value.Nodes[i].SplitStream()
	}
	p.value.Stream = new(Stream)
	return p.d.Each(func(e *format.Element) error {
		p.value.Stream.add(e.Kind, *e.Stream)
		return nil
	})
}
