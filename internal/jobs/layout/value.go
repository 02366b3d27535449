package layout

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A Shape is how an encoding arranges the elements of a value.
type Shape struct {
	// Blob is what they are packed in, or 0 if they lie bare after their count.
	Blob format.BlobKind
	// Width counts the fields in the row of one element. It is 0 for a value that
	// is not made of rows here: a template hash, or one known only as its bytes.
	Width int
	// Texts counts the first fields of a packed row that are the user's text, as
	// opposed to a score or an expiry.
	Texts int
	// Chained says that a count of nodes comes first.
	Chained bool
}

var shapes = [...]Shape{
	format.EncodingString:              {Width: 1},
	format.EncodingList:                {Width: 1},
	format.EncodingSet:                 {Width: 1},
	format.EncodingZSetText:            {Width: 2},
	format.EncodingZSet:                {Width: 2},
	format.EncodingHash:                {Width: 2},
	format.EncodingArray:               {Width: 2},
	format.EncodingHashExpiryRC:        {Width: 3},
	format.EncodingHashExpiry:          {Width: 3},
	format.EncodingValkeyHashExpiry:    {Width: 3},
	format.EncodingDragonflyHashExpiry: {Width: 3},
	format.EncodingDragonflySetExpiry:  {Width: 2},

	format.EncodingSetIntset:            {format.BlobIntset, 1, 1, false},
	format.EncodingHashZipmap:           {format.BlobZipmap, 2, 2, false},
	format.EncodingListZiplist:          {format.BlobZiplist, 1, 1, false},
	format.EncodingZSetZiplist:          {format.BlobZiplist, 2, 1, false},
	format.EncodingHashZiplist:          {format.BlobZiplist, 2, 2, false},
	format.EncodingListQuicklist:        {format.BlobZiplist, 1, 1, true},
	format.EncodingListQuicklist2:       {format.BlobListpack, 1, 1, true},
	format.EncodingSetListpack:          {format.BlobListpack, 1, 1, false},
	format.EncodingZSetListpack:         {format.BlobListpack, 2, 1, false},
	format.EncodingHashListpack:         {format.BlobListpack, 2, 2, false},
	format.EncodingHashListpackExpiryRC: {format.BlobListpack, 3, 2, false},
	format.EncodingHashListpackExpiry:   {format.BlobListpack, 3, 2, false},
}

// ShapeOf returns the Shape of an encoding.
func ShapeOf(e format.Encoding) Shape {
	switch {
	case e.Type() == format.TypeStream:
		return Shape{format.BlobListpack, 1, 1, true}
	case int(e) < len(shapes):
		return shapes[e]
	}
	return Shape{}
}

// A Value is the value of a key, spelled in the order of these fields.
type Value struct {
	Encoding format.Encoding
	// Head comes before the count of rows or nodes, and Preface after it. A value
	// that is not made of rows is all Head.
	Head      []byte
	CountForm Form
	Preface   []byte
	Nodes     []Node
	Stream    *Stream
}

// AppendTo appends the value.
func (v *Value) AppendTo(dst []byte) []byte {
	dst = append(dst, v.Head...)
	switch shape := ShapeOf(v.Encoding); {
	case shape.Width == 0 || v.Nodes == nil && v.Stream == nil:
		return dst
	case shape.Chained:
		dst = AppendLength(dst, uint64(len(v.Nodes)), v.CountForm)
	case shape.Blob == 0 && v.Encoding != format.EncodingString:
		dst = AppendLength(dst, uint64(len(v.Nodes[0].Fields)/shape.Width), v.CountForm)
	}
	dst = append(dst, v.Preface...)
	for i := range v.Nodes {
		dst = v.Nodes[i].AppendTo(dst, v.Encoding)
	}
	if v.Stream != nil {
		dst = v.Stream.appendTo(dst, v.Encoding)
	}
	return dst
}

// AppendTo appends the node as it lies in a value of the given encoding.
func (n *Node) AppendTo(dst []byte, encoding format.Encoding) []byte {
	switch {
	case n.Kind == 0:
		for _, field := range n.Fields {
			dst = field.AppendTo(dst)
		}
		return dst
	case n.IsStream:
		dst = wire.AppendStreamID(append(dst, wire.StreamIDSize), n.Master)
	case n.Kind == format.BlobPlain:
		dst = append(dst, wire.NodePlain)
	case encoding == format.EncodingListQuicklist2:
		dst = append(dst, wire.NodePacked)
	}
	return Field{Value: format.Bytes(n.AppendBlob(nil)), Form: n.Form}.AppendTo(dst)
}

// AppendRow appends the fields of an element, in their shortest forms. The
// expiries of format.EncodingHashExpiry count from earliest.
func AppendRow(row []Field, encoding format.Encoding, e *format.Element, earliest int64) []Field {
	field, value := Field{Value: e.Field}, Field{Value: e.Value}
	expiry := func(from, none int64) int64 {
		if !e.HasExpiry {
			return none
		}
		return e.ExpireMS - from
	}
	switch encoding {
	case format.EncodingZSet:
		return append(row, value, Raw(appendFloat(nil, e.Score)))
	case format.EncodingZSetText:
		return append(row, value, TextScore(e.Score, score.Append(nil, e.Score)))
	case format.EncodingZSetZiplist, format.EncodingZSetListpack:
		return append(row, value, Field{Value: format.Bytes(score.Append(nil, e.Score))})
	case format.EncodingHash, format.EncodingHashZipmap, format.EncodingHashZiplist, format.EncodingHashListpack:
		return append(row, field, value)
	case format.EncodingHashListpackExpiryRC, format.EncodingHashListpackExpiry:
		return append(row, field, value, Number(expiry(0, 0)))
	case format.EncodingHashExpiryRC:
		return append(row, Raw(AppendLengths(nil, uint64(expiry(0, 0)))), field, value)
	case format.EncodingHashExpiry:
		return append(row, Raw(AppendLengths(nil, uint64(expiry(earliest-1, 0)))), field, value)
	case format.EncodingValkeyHashExpiry:
		return append(row, field, value, Raw(appendLittle(nil, expiry(0, -1), 8)))
	case format.EncodingDragonflyHashExpiry:
		return append(row, field, value, dragonflyExpiry(e))
	case format.EncodingDragonflySetExpiry:
		return append(row, value, dragonflyExpiry(e))
	case format.EncodingArray:
		return appendArrayRow(row, e)
	}
	return append(row, value)
}

func appendFloat(dst []byte, f float64) []byte {
	return appendLittle(dst, int64(math.Float64bits(f)), 8)
}

// TextScore returns the field of a score in format.EncodingZSetText.
func TextScore(value float64, text []byte) Field {
	switch {
	case math.IsInf(value, 1):
		return Raw([]byte{wire.ScoreInfinity})
	case math.IsInf(value, -1):
		return Raw([]byte{wire.ScoreNegInfinity})
	}
	return Raw(append([]byte{byte(len(text))}, text...))
}

func dragonflyExpiry(e *format.Element) Field {
	const epoch = 1675209600 // 2023-02-01, from which Dragonfly counts seconds
	seconds := int64(-1)
	if e.HasExpiry {
		seconds = e.ExpireMS/1000 - epoch
	}
	return Raw(Number(seconds).AppendTo(nil))
}

func appendArrayRow(row []Field, e *format.Element) []Field {
	const longestInline = 7
	tag, value := uint64(wire.ArrayString), Field{Value: e.Value}
	switch {
	case e.Kind == format.ArrayFloat:
		tag, value = wire.ArrayFloat, Raw(appendFloat(nil, e.Score))
	case e.Value.IsInt():
		n, _ := e.Value.Int()
		tag, value = wire.ArrayInt, Raw(appendLittle(nil, n, 8))
	case e.Value.Len() <= longestInline:
		tag = wire.ArrayShortString
	}
	return append(row, Raw(AppendLengths(nil, e.Index, tag)), value)
}

// ArrayPreface returns what follows the count of an array, which has an insert
// position if cursor is set.
func ArrayPreface(cursor *uint64) []byte {
	if cursor == nil {
		return []byte{0}
	}
	return AppendLengths(nil, 1, *cursor)
}

// ExpiryHead returns the Head of a hash whose earliest field expiry is given.
func ExpiryHead(encoding format.Encoding, earliest int64) []byte {
	if encoding != format.EncodingHashExpiry && encoding != format.EncodingHashListpackExpiry {
		return nil
	}
	return appendLittle(nil, earliest, 8)
}

// CompareText orders two strings by their bytes, as a sorted set does on a tie.
func CompareText(a, b format.Value) int { return bytes.Compare(a.Bytes(), b.Bytes()) }

// CompareTemplateFields orders field names as a hash template must.
func CompareTemplateFields(a, b format.Value) int {
	return cmp.Or(cmp.Compare(a.Len(), b.Len()), CompareText(a, b))
}

// A Template is the field names that hashes share (RDB 15), in their order.
type Template struct {
	ID    uint64
	Names []Field
	// Packed lists the names in a listpack where a hash has them with it.
	Packed bool
}

// IsTemplateHash reports whether hashes in an encoding have a Template.
func IsTemplateHash(e format.Encoding) bool {
	return e == format.EncodingHashTemplate || e == format.EncodingHashTemplateListpack || RefersToTemplate(e)
}

// RefersToTemplate reports whether that must be defined earlier in the file.
func RefersToTemplate(e format.Encoding) bool {
	return e == format.EncodingHashTemplateRef || e == format.EncodingHashTemplateListpackRef
}

func (t *Template) appendNames(dst []byte) []byte {
	return (&Node{Fields: t.Names}).AppendTo(AppendLengths(dst, uint64(len(t.Names))), 0)
}

// AppendDefinition appends the record that defines the template.
func (t *Template) AppendDefinition(dst []byte) []byte {
	return t.appendNames(AppendLengths(append(dst, format.OpHashTemplate.Code()), t.ID))
}

// AppendHash appends a hash with the template's names and the fields of values,
// whose other settings apply to its listpacks.
func (t *Template) AppendHash(dst []byte, encoding format.Encoding, values Node) []byte {
	values.Kind = format.BlobListpack
	switch {
	case encoding == format.EncodingHashTemplateRef:
		dst = AppendLengths(dst, t.ID)
	case encoding == format.EncodingHashTemplateListpackRef:
	case t.Packed:
		names := values
		names.Fields = t.Names
		dst = names.AppendTo(append(dst, wire.FieldsListpack), 0)
	default:
		dst = t.appendNames(append(dst, wire.FieldsStrings))
	}
	if encoding == format.EncodingHashTemplate || encoding == format.EncodingHashTemplateRef {
		values.Kind = 0
	} else {
		values.Fields = slices.Concat([]Field{Number(int64(t.ID))}, values.Fields)
	}
	return values.AppendTo(dst, 0)
}
