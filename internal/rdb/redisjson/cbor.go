// Package redisjson makes values of RedisJSON from text, and turns the documents
// of its encoding 4 into text.
//
// Such a document is one CBOR item (RFC 8949) with definite lengths. An array of
// numbers of one type is a tagged string of little-endian numbers (RFC 8746).
// It is transcoded in one pass, since decoding it into Go values would lose the
// order of an object's members and the difference between 1 and 1.0.
package redisjson

import (
	"bytes"
	"math"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// The major types, in the top three bits of an item's first byte.
const (
	majorUnsigned = iota
	majorNegative
	majorBytes
	majorText
	majorArray
	majorMap
	majorTag
	majorSimple
)

// The first bytes of the simple values and floats.
const (
	codeFalse   = 0xF4
	codeTrue    = 0xF5
	codeNull    = 0xF6
	codeFloat16 = 0xF9
	codeFloat32 = 0xFA
	codeFloat64 = 0xFB
)

// AppendText appends the JSON text of a document. It fails if the document is not
// exactly one item of the kinds that RedisJSON writes.
func AppendText(dst, document []byte) (text []byte, ok bool) {
	t := transcoder{rest: document, out: dst}
	if !t.item(0) || len(t.rest) > 0 {
		return dst, false
	}
	return t.out, true
}

type transcoder struct{ rest, out []byte }

// head reads an item's first byte and its argument, which is a length, a number
// or the bits of a float.
func (t *transcoder) head() (code byte, argument uint64, ok bool) {
	const firstWide, lastWide = 24, 27
	if len(t.rest) == 0 {
		return 0, 0, false
	}
	code, t.rest = t.rest[0], t.rest[1:]
	low := code & 0x1F
	if low < firstWide {
		return code, uint64(low), true
	}
	wide, ok := t.take(1 << (low - firstWide))
	for _, b := range wide {
		argument = argument<<8 | uint64(b)
	}
	return code, argument, ok && low <= lastWide
}

func (t *transcoder) take(size uint64) (taken []byte, ok bool) {
	if size > uint64(len(t.rest)) {
		return nil, false
	}
	taken, t.rest = t.rest[:size], t.rest[size:]
	return taken, true
}

// content reads a whole item of bytes or text.
func (t *transcoder) content(major byte) ([]byte, bool) {
	code, size, ok := t.head()
	if !ok || code>>5 != major {
		return nil, false
	}
	return t.take(size)
}

func (t *transcoder) text() bool {
	text, ok := t.content(majorText)
	var err error
	t.out, err = jsontext.AppendQuote(t.out, text)
	return ok && err == nil
}

func (t *transcoder) item(depth int) bool {
	if len(t.rest) > 0 && t.rest[0]>>5 == majorText {
		return t.text()
	}
	code, argument, ok := t.head()
	if !ok || depth > MaxDepth {
		return false
	}
	switch code >> 5 {
	case majorUnsigned:
		t.out = strconv.AppendUint(t.out, argument, 10)
		return true
	case majorNegative:
		t.out = strconv.AppendInt(t.out, ^int64(argument), 10)
		return argument <= math.MaxInt64
	case majorArray:
		return t.list('[', ']', argument, func() bool { return t.item(depth + 1) })
	case majorMap:
		return t.list('{', '}', argument, func() bool {
			named := t.text()
			t.out = append(t.out, ':')
			return named && t.item(depth+1)
		})
	case majorTag:
		return t.typedArray(argument)
	}
	return t.simple(code, argument)
}

func (t *transcoder) list(opening, closing byte, count uint64, each func() bool) bool {
	t.out = append(t.out, opening)
	for i := range count {
		if i > 0 {
			t.out = append(t.out, ',')
		}
		if !each() {
			return false
		}
	}
	t.out = append(t.out, closing)
	return true
}

func (t *transcoder) simple(code byte, bits uint64) bool {
	switch code {
	case codeFalse, codeTrue:
		t.out = strconv.AppendBool(t.out, code == codeTrue)
	case codeNull:
		t.out = append(t.out, "null"...)
	case codeFloat16: // a lone number is a double, stored as narrowly as it allows
		t.out = appendFloat(t.out, float16(bits), 64)
	case codeFloat32:
		t.out = appendFloat(t.out, float64(math.Float32frombits(uint32(bits))), 64)
	case codeFloat64:
		t.out = appendFloat(t.out, math.Float64frombits(bits), 64)
	default:
		return false
	}
	return true
}

// appendFloat appends the shortest text for a float of this many bits. It keeps
// a whole number from passing for an integer.
func appendFloat(dst []byte, f float64, bits int) []byte {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return append(dst, "null"...)
	}
	notation, start := byte('f'), len(dst)
	if size := math.Abs(f); size >= 1e16 || size != 0 && size < 1e-5 {
		notation = 'e'
	}
	dst = strconv.AppendFloat(dst, f, notation, -1, bits)
	if !bytes.ContainsAny(dst[start:], ".e") {
		dst = append(dst, ".0"...)
	}
	return dst
}
