package format

import (
	"bytes"
	"math"
	"strconv"
)

// A Value is a Redis string. Snapshots store some strings as integers; those
// stay integers until their text is asked for. The zero Value is the empty
// string.
type Value struct {
	// An integer is marked by text that is empty but not nil. That keeps a
	// Value at four words, the most that the compiler holds in registers.
	text   []byte
	number int64
}

// Bytes returns the Value that holds b, without copying it.
func Bytes(b []byte) Value {
	if len(b) == 0 {
		return Value{}
	}
	return Value{text: b}
}

// Text returns the Value that holds s.
func Text(s string) Value { return Bytes([]byte(s)) }

// Int returns the Value that holds n as an integer.
func Int(n int64) Value { return Value{text: []byte{}, number: n} }

// IsInt reports whether v is held as an integer rather than as text.
func (v Value) IsInt() bool { return len(v.text) == 0 && v.text != nil }

// Int returns v as an integer if it is held as one, or is text that an integer
// prints back to exactly: "7" and "-7" are, "007", "+7" and "-0" are not.
func (v Value) Int() (int64, bool) {
	if len(v.text) == 0 {
		return v.number, v.text != nil
	}
	return parseCanonicalInt(v.text)
}

// Bytes returns v's text. It allocates only for an integer; otherwise the
// result shares the memory that v was made from.
func (v Value) Bytes() []byte {
	if v.IsInt() {
		return formatInt(v.number)
	}
	return v.text
}

//go:noinline
func formatInt(n int64) []byte { return strconv.AppendInt(nil, n, 10) }

// AppendTo appends v's text to dst.
func (v Value) AppendTo(dst []byte) []byte {
	if v.IsInt() {
		return strconv.AppendInt(dst, v.number, 10)
	}
	return append(dst, v.text...)
}

// String returns v's text.
func (v Value) String() string {
	if v.IsInt() {
		return strconv.FormatInt(v.number, 10)
	}
	return string(v.text)
}

// Len returns the length of v's text.
func (v Value) Len() int {
	if v.IsInt() {
		return decimalLen(v.number)
	}
	return len(v.text)
}

// Equal reports whether v and w have the same text.
func (v Value) Equal(w Value) bool {
	if !v.IsInt() && !w.IsInt() {
		return bytes.Equal(v.text, w.text)
	}
	a, okA := v.Int()
	b, okB := w.Int()
	return okA && okB && a == b
}

// Clone returns a Value that shares no memory with v, to keep a lent one.
func (v Value) Clone() Value {
	if v.IsInt() {
		return v
	}
	return Bytes(bytes.Clone(v.text))
}

func decimalLen(n int64) int {
	size, rest := 1, uint64(n)
	if n < 0 {
		size, rest = 2, -rest
	}
	for ; rest >= 10; rest /= 10 {
		size++
	}
	return size
}

func parseCanonicalInt(text []byte) (int64, bool) {
	const maxDigits = 19 // of an int64, and too few to overflow a uint64
	digits, negative := text, text[0] == '-'
	if negative {
		digits = text[1:]
	}
	if len(digits) == 0 || len(digits) > maxDigits {
		return 0, false
	}
	if digits[0] == '0' {
		return 0, len(text) == 1
	}
	var n uint64
	for _, c := range digits {
		if c-'0' > 9 {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	switch {
	case negative && n <= -math.MinInt64:
		return int64(-n), true
	case !negative && n <= math.MaxInt64:
		return int64(n), true
	}
	return 0, false
}
