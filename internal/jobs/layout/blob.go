package layout

import (
	"encoding/binary"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/intset"
	"github.com/rdbzl/rdbzl/internal/codec/zipmap"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/listpack"
	"github.com/rdbzl/rdbzl/ziplist"
)

// A Node is one blob or, if Kind is 0, a run of fields that lie bare in the file.
type Node struct {
	Kind format.BlobKind
	// Fields are its entries. In a stream's node they are the master fields.
	Fields []Field
	// Form is that of the string which holds the blob.
	Form Form
	// Uncounted writes the count that means "walk the blob", however few it has.
	Uncounted bool
	// ShortBackLengths is as in [listpack.ShortBackLengths].
	ShortBackLengths bool
	// IntWidth is the least number of bytes for each member of an intset.
	IntWidth int

	// IsStream marks a stream's node, whose Entries have ids relative to Master.
	IsStream bool
	Master   format.StreamID
	Entries  []Entry

	// Bytes, if set, is written in place of the blob.
	Bytes []byte
}

// The places of the header fields and the marks that blobs share.
const (
	ZiplistTailAt   = 4
	ZiplistCountAt  = 8
	ziplistHeader   = 10
	ListpackCountAt = 4
	listpackHeader  = 6
	IntsetCountAt   = 4
	EndMark         = 0xFF

	// longMark starts a five-byte prevlen or zipmap length, and is the least
	// number that needs one.
	longMark = 254
)

// AppendBlob appends the bare blob.
func (n *Node) AppendBlob(dst []byte) []byte {
	switch {
	case n.Bytes != nil:
		return append(dst, n.Bytes...)
	case n.IsStream:
		return n.appendListpack(dst, n.StreamFields())
	case n.Kind == format.BlobListpack:
		return n.appendListpack(dst, n.Fields)
	case n.Kind == format.BlobZiplist:
		return n.appendZiplist(dst)
	case n.Kind == format.BlobIntset:
		return n.appendIntset(dst)
	case n.Kind == format.BlobZipmap:
		return n.appendZipmap(dst)
	}
	return n.Fields[0].Value.AppendTo(dst)
}

func (n *Node) count(entries, uncounted int) int {
	if n.Uncounted {
		return uncounted
	}
	return min(entries, uncounted)
}

func (n *Node) appendZiplist(dst []byte) []byte {
	start := len(dst)
	dst = append(dst, make([]byte, ziplistHeader)...)
	last := len(dst)
	for i := range n.Fields {
		field, prevLen := &n.Fields[i], len(dst)-last
		last = len(dst)
		if field.WidePrevLen || prevLen >= longMark {
			dst = appendLittle(append(dst, longMark), int64(prevLen), 4)
		} else {
			dst = append(dst, byte(prevLen))
		}
		dst = appendZiplistEntry(dst, field)
	}
	dst = append(dst, EndMark)
	binary.LittleEndian.PutUint32(dst[start:], uint32(len(dst)-start))
	binary.LittleEndian.PutUint32(dst[start+ZiplistTailAt:], uint32(last-start))
	binary.LittleEndian.PutUint16(dst[start+ZiplistCountAt:], uint16(n.count(len(n.Fields), math.MaxUint16)))
	return dst
}

func appendZiplistEntry(dst []byte, f *Field) []byte {
	number, _ := f.Value.Int()
	switch form := f.formAmong(ZiplistForms); form {
	case Immediate:
		return append(dst, 0xF1+byte(number))
	case Int8:
		return appendLittle(append(dst, 0xFE), number, 1)
	case Int16:
		return appendLittle(append(dst, 0xC0), number, 2)
	case Int24:
		return appendLittle(append(dst, 0xF0), number, 3)
	case Int32:
		return appendLittle(append(dst, 0xD0), number, 4)
	case Int64:
		return appendLittle(append(dst, 0xE0), number, 8)
	default: // the lengths of text are those of the file
		return f.Value.AppendTo(AppendLength(dst, uint64(f.Value.Len()), form))
	}
}

func (n *Node) appendListpack(dst []byte, fields []Field) []byte {
	start := len(dst)
	dst = append(dst, make([]byte, listpackHeader)...)
	for i := range fields {
		entry := len(dst)
		dst = appendListpackEntry(dst, &fields[i])
		dst = appendBackLength(dst, len(dst)-entry, n.ShortBackLengths)
	}
	dst = append(dst, EndMark)
	binary.LittleEndian.PutUint32(dst[start:], uint32(len(dst)-start))
	binary.LittleEndian.PutUint16(dst[start+ListpackCountAt:], uint16(n.count(len(fields), math.MaxUint16)))
	return dst
}

func appendListpackEntry(dst []byte, f *Field) []byte {
	number, _ := f.Value.Int()
	switch f.formAmong(ListpackForms) {
	case Uint7:
		return append(dst, byte(number))
	case Int13:
		return append(dst, 0xC0|byte(number>>8)&0x1F, byte(number))
	case Int16:
		return appendLittle(append(dst, 0xF1), number, 2)
	case Int24:
		return appendLittle(append(dst, 0xF2), number, 3)
	case Int32:
		return appendLittle(append(dst, 0xF3), number, 4)
	case Int64:
		return appendLittle(append(dst, 0xF4), number, 8)
	case Str6:
		dst = append(dst, 0x80|byte(f.Value.Len()))
	case Str12:
		dst = binary.BigEndian.AppendUint16(dst, 0xE000|uint16(f.Value.Len()))
	default:
		dst = appendLittle(append(dst, 0xF0), int64(f.Value.Len()), 4)
	}
	return f.Value.AppendTo(dst)
}

func backLengthWidth(size int, short bool) int {
	if !short && size > math.MaxInt8 {
		size++ // most servers widen it one size early
	}
	width := 1
	for ; size > math.MaxInt8; size >>= 7 {
		width++
	}
	return width
}

func appendBackLength(dst []byte, size int, short bool) []byte {
	var more byte
	for group := backLengthWidth(size, short) - 1; group >= 0; group-- {
		dst, more = append(dst, byte(size>>(7*group))&0x7F|more), 0x80
	}
	return dst
}

func (n *Node) appendIntset(dst []byte) []byte {
	width := max(n.IntWidth, 2)
	for _, field := range n.Fields {
		member, _ := field.Value.Int()
		width = max(width, intset.WidthOf(member))
	}
	dst = appendLittle(appendLittle(dst, int64(width), 4), int64(len(n.Fields)), 4)
	for _, field := range n.Fields {
		member, _ := field.Value.Int()
		dst = appendLittle(dst, member, width)
	}
	return dst
}

func (n *Node) appendZipmap(dst []byte) []byte {
	dst = append(dst, byte(n.count(len(n.Fields)/2, longMark)))
	for i, field := range n.Fields {
		if size := field.Value.Len(); size < longMark {
			dst = append(dst, byte(size))
		} else {
			dst = appendLittle(append(dst, longMark), int64(size), 4)
		}
		if i%2 == 0 {
			dst = field.Value.AppendTo(dst)
		} else {
			dst = append(field.Value.AppendTo(append(dst, field.Free)), make([]byte, field.Free)...)
		}
	}
	return append(dst, EndMark)
}

// Parse makes n the Node of a blob, reusing its memory. The fields point into
// blob.Bytes.
func (n *Node) Parse(blob *format.Blob) error {
	*n = Node{Kind: blob.Kind, Fields: n.Fields[:0], Master: blob.Master}
	if blob.Compressed {
		n.Form = LZF
	}
	switch blob.Kind {
	case format.BlobZiplist:
		return n.parseZiplist(blob.Bytes)
	case format.BlobListpack:
		return n.parseListpack(blob.Bytes)
	case format.BlobZipmap:
		return n.parseZipmap(blob.Bytes)
	case format.BlobIntset:
		set, err := intset.Parse(blob.Bytes)
		for i := range set.Len() {
			n.Fields, n.IntWidth = append(n.Fields, Number(set.At(i))), set.Width()
		}
		return err
	case format.BlobPlain:
		n.Fields = append(n.Fields, Field{Value: format.Bytes(blob.Bytes)})
		return nil
	}
	return rdberr.BadOptions("there is no kind of blob %s", blob.Kind)
}

func isUncounted(count []byte) bool { return binary.LittleEndian.Uint16(count) == math.MaxUint16 }

func (n *Node) parseZiplist(blob []byte) error {
	it := ziplist.Iterate(blob)
	for it.Next() {
		e := it.Entry()
		wide := e.PrevLenWidth > 1 && e.PrevLen < longMark
		n.Fields = append(n.Fields, Field{Value: e.Value, Form: FormNamed(string(e.Encoding), ZiplistForms), WidePrevLen: wide})
	}
	n.Uncounted = it.Err() == nil && isUncounted(blob[ZiplistCountAt:])
	return it.Err()
}

func (n *Node) parseListpack(blob []byte) error {
	it := listpack.ShortBackLengths.Iterate(blob)
	for it.Next() {
		e := it.Entry()
		n.ShortBackLengths = n.ShortBackLengths || e.BackLenWidth < backLengthWidth(e.Size-e.BackLenWidth, false)
		n.Fields = append(n.Fields, Field{Value: e.Value, Form: FormNamed(string(e.Encoding), ListpackForms)})
	}
	n.Uncounted = it.Err() == nil && isUncounted(blob[ListpackCountAt:])
	return it.Err()
}

func (n *Node) parseZipmap(blob []byte) error {
	it := zipmap.Iterate(blob)
	for it.Next() {
		// The free bytes are what the pair has beyond its shortest spelling.
		pair := Node{Fields: []Field{{Value: format.Bytes(it.Field)}, {Value: format.Bytes(it.Value)}}}
		const countAndEnd = 2
		pair.Fields[1].Free = uint8(min(it.End-it.Offset+countAndEnd-len(pair.appendZipmap(nil)), math.MaxUint8))
		n.Fields = append(n.Fields, pair.Fields...)
	}
	n.Uncounted = it.Err() == nil && blob[0] == longMark
	return it.Err()
}
