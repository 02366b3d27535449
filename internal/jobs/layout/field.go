// Package layout holds a value together with the form of each of its fields,
// and spells out its bytes.
//
// The format can say most things in several ways: "7" may be text, or an integer
// of any width. Package encode picks the way that a server would. Here the
// caller picks, which is what generating, damaging, shrinking and masking need.
// Nothing is validated on the way out, and no code is shared with the encoder
// but the LZF compressor, so that these bytes can judge the decoder.
package layout

import (
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/lzf"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A Field is a string of the file or an entry of a blob.
type Field struct {
	Value format.Value
	// Form gives way to the shortest one if it cannot hold Value.
	Form Form
	// WidePrevLen gives a ziplist entry a five-byte prevlen even for a small number.
	WidePrevLen bool
	// Free counts the unused bytes after a value in a zipmap.
	Free uint8
}

// A Form is a way to spell a Field. Each container has only some of them.
type Form uint8

// The forms. The number in a name counts the bits of the length or integer.
const (
	Shortest Form = iota
	Immediate
	Uint7
	Int8
	Int13
	Int16
	Int24
	Int32
	Int64
	Str6
	Str12
	Str14
	Str32
	Str64
	LZF
	// Verbatim is for what is no string, such as a binary score: Value is the bytes.
	Verbatim
)

// forms bounds the integer or, for text, the length that each form holds. The
// names are those of ziplist.Encoding and listpack.Encoding.
var forms = [...]struct {
	name        string
	integer     bool
	least, most int64
}{
	Immediate: {"immediate", true, 0, 12},
	Uint7:     {"uint7", true, 0, math.MaxInt8},
	Int8:      {"int8", true, math.MinInt8, math.MaxInt8},
	Int13:     {"int13", true, -1 << 12, 1<<12 - 1},
	Int16:     {"int16", true, math.MinInt16, math.MaxInt16},
	Int24:     {"int24", true, -1 << 23, 1<<23 - 1},
	Int32:     {"int32", true, math.MinInt32, math.MaxInt32},
	Int64:     {"int64", true, math.MinInt64, math.MaxInt64},
	Str6:      {"str6", false, 0, 1<<6 - 1},
	Str12:     {"str12", false, 0, 1<<12 - 1},
	Str14:     {"str14", false, 0, 1<<14 - 1},
	Str32:     {"str32", false, 0, math.MaxUint32},
	Str64:     {"str64", false, 0, math.MaxInt64},
	LZF:       {"lzf", false, 1, math.MaxInt32},
	Verbatim:  {"verbatim", false, 0, math.MaxInt64},
}

// The forms of each container, the shortest first.
var (
	StringForms   = []Form{Int8, Int16, Int32, Str6, Str14, Str32, Str64, LZF}
	ZiplistForms  = []Form{Immediate, Int8, Int16, Int24, Int32, Int64, Str6, Str14, Str32}
	ListpackForms = []Form{Uint7, Int13, Int16, Int24, Int32, Int64, Str6, Str12, Str32}
)

// String returns a name such as "int24".
func (f Form) String() string { return forms[f].name }

// IsInteger reports whether the form holds a number rather than text.
func (f Form) IsInteger() bool { return forms[f].integer }

// FormNamed returns the form with that name among some, or Shortest.
func FormNamed(name string, among []Form) Form {
	for _, form := range among {
		if form.String() == name {
			return form
		}
	}
	return Shortest
}

// Holds reports whether v can be spelled in this form.
func (f Form) Holds(v format.Value) bool {
	bounds := &forms[f]
	if !bounds.integer {
		size := int64(v.Len())
		return size >= bounds.least && size <= bounds.most
	}
	n, isInteger := v.Int()
	return isInteger && n >= bounds.least && n <= bounds.most
}

// formAmong returns the form that the field takes in a container.
func (f *Field) formAmong(available []Form) Form {
	if f.Form != Shortest && slices.Contains(available, f.Form) && f.Form.Holds(f.Value) {
		return f.Form
	}
	_, isInteger := f.Value.Int()
	for _, form := range available {
		if (isInteger || !forms[form].integer) && form.Holds(f.Value) {
			return form
		}
	}
	return available[len(available)-1]
}

// Text returns the Field of s in its shortest form.
func Text(s string) Field { return Field{Value: format.Text(s)} }

// Number returns the Field of n in its shortest form.
func Number(n int64) Field { return Field{Value: format.Int(n)} }

// Raw returns the Field that is spelled as b.
func Raw(b []byte) Field { return Field{Value: format.Bytes(b), Form: Verbatim} }

// AppendLength appends n in the given form of Str6, Str14, Str32 and Str64, or
// in a wider one if need be.
func AppendLength(dst []byte, n uint64, form Form) []byte {
	switch {
	case form == Str64 || n > math.MaxUint32:
		return binary.BigEndian.AppendUint64(append(dst, wire.Length64), n)
	case form == Str32 || n >= 1<<14:
		return binary.BigEndian.AppendUint32(append(dst, wire.Length32), uint32(n))
	case form == Str14 || n >= 1<<6:
		return append(dst, wire.Length14|byte(n>>8), byte(n))
	}
	return append(dst, byte(n))
}

// AppendLengths appends numbers in their shortest forms.
func AppendLengths(dst []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		dst = AppendLength(dst, n, Shortest)
	}
	return dst
}

// AppendTo appends f as a string of the file.
func (f Field) AppendTo(dst []byte) []byte {
	if f.Form == Verbatim {
		return f.Value.AppendTo(dst)
	}
	n, _ := f.Value.Int()
	switch form := f.formAmong(StringForms); form {
	case Int8:
		return appendLittle(append(dst, wire.StringInt8), n, 1)
	case Int16:
		return appendLittle(append(dst, wire.StringInt16), n, 2)
	case Int32:
		return appendLittle(append(dst, wire.StringInt32), n, 4)
	case LZF:
		return AppendLZF(dst, Compress(f.Value.Bytes()), f.Value.Len())
	default:
		return f.Value.AppendTo(AppendLength(dst, uint64(f.Value.Len()), form))
	}
}

var compressors = sync.Pool{New: func() any { return new(lzf.Compressor) }}

// Compress returns text in LZF, even where that is longer.
func Compress(text []byte) []byte {
	compressor, _ := compressors.Get().(*lzf.Compressor)
	defer compressors.Put(compressor)
	compressed, _ := compressor.Append(nil, text, math.MaxInt32)
	return compressed
}

// AppendLZF appends a compressed string that claims to expand to size bytes.
func AppendLZF(dst, compressed []byte, size int) []byte {
	return append(AppendLengths(append(dst, wire.StringLZF), uint64(len(compressed)), uint64(size)), compressed...)
}

func appendLittle(dst []byte, n int64, size int) []byte {
	for i := range size {
		dst = append(dst, byte(n>>(8*i)))
	}
	return dst
}

// formOf returns the form of the length or string that starts with first.
func formOf(first byte) Form {
	switch {
	case first < wire.Length14:
		return Str6
	case first < wire.Length32:
		return Str14
	}
	return markedForms[first]
}

var markedForms = [256]Form{
	wire.Length32: Str32, wire.Length64: Str64, wire.StringInt8: Int8, wire.StringInt16: Int16, wire.StringInt32: Int32, wire.StringLZF: LZF,
}
