package escape

import (
	"encoding/binary"
	"slices"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/words"
)

// escapeSlack is the room after the output that wide stores may scribble on.
const escapeSlack = 80

// AppendJSON appends b as a JSON string, in Base64 if it needs that.
func AppendJSON(dst, b []byte) []byte {
	start := len(dst)
	if cap(dst)-start < 2*len(b)+escapeSlack {
		dst = slices.Grow(dst, 2*len(b)+escapeSlack)
	}
	out := dst[:cap(dst)]
	out[start] = '"'
	read, written := escapePrintable(out[start+1:], b)
	dst = out[:start+1+written]
	switch {
	case hasPrefix(b), read < len(b) && !utf8.Valid(b[read:]):
		dst = AppendBase64(dst[:start+1], b)
	case read < len(b):
		dst = AppendEscaped(dst, b[read:])
	}
	return append(dst, '"')
}

// AppendJSONValues appends each value as a JSON string after a separator, which
// is by turns the first and the second of those given.
func AppendJSONValues(dst []byte, values []format.Value, separators [2]byte) []byte {
	const room = 2 + words.PairSize + 1
	for i, v := range values {
		start := len(dst)
		if cap(dst)-start < room {
			dst = slices.Grow(dst, room)
		}
		out := (*[room]byte)(dst[start : start+room])
		out[0], out[1] = separators[i&1], '"'
		var size int
		if v.IsInt() {
			n, _ := v.Int()
			if uint64(n) >= ShortLimit {
				dst = append(AppendInt(dst[:start+2], n), '"')
				continue
			}
			var digits uint64
			digits, size = ShortDigits(uint64(n))
			binary.LittleEndian.PutUint64(out[2:], digits)
		} else {
			text := v.Bytes()
			size = len(text)
			if size > words.PairSize || cap(text) < words.PairSize || !copyIfPlain((*[words.PairSize]byte)(out[2:]), text) {
				dst = AppendJSON(dst[:start+1], text)
				continue
			}
		}
		out[2+size] = '"'
		dst = dst[:start+3+size]
	}
	return dst
}

// copyIfPlain reports whether a short text stands for itself in JSON. It needs
// the capacity of a pair of words, all of which it copies.
func copyIfPlain(out *[words.PairSize]byte, text []byte) bool {
	const prefix, prefixMask = 'b' | 'a'<<8 | 's'<<16 | 'e'<<24 | '6'<<32 | '4'<<40 | ':'<<48, 1<<56 - 1
	in, mask := (*[words.PairSize]byte)(text[:words.PairSize]), &words.Masks[len(text)]
	lo, hi := binary.LittleEndian.Uint64(in[:]), binary.LittleEndian.Uint64(in[8:])
	*out = *in
	return notPlain(lo)&mask[0]|notPlain(hi)&mask[1] == 0 && lo&prefixMask != prefix
}

// AppendEscaped appends the inside of a JSON string for b, which must be valid
// UTF-8. Beyond what JSON demands it escapes DEL and the C1 controls, which
// terminals obey.
func AppendEscaped(dst, b []byte) []byte {
	const hex = "0123456789abcdef"
	for len(b) > 0 {
		plain := 0
		for plain < len(b) && !needsLook[b[plain]] {
			plain++
		}
		dst, b = append(dst, b[:plain]...), b[plain:]
		if len(b) == 0 {
			break
		}
		c := b[0]
		b = b[1:]
		switch {
		case c == '"', c == '\\':
			dst = append(dst, '\\', c)
		case c == '\n':
			dst = append(dst, '\\', 'n')
		case c == '\r':
			dst = append(dst, '\\', 'r')
		case c == '\t':
			dst = append(dst, '\\', 't')
		case c == leadOfC1 && (len(b) == 0 || b[0] > lastOfC1):
			dst = append(dst, c)
		default:
			if c == leadOfC1 {
				c, b = b[0], b[1:]
			}
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		}
	}
	return dst
}

const leadOfC1, lastOfC1 = 0xC2, 0x9F

var needsLook = func() (table [256]bool) {
	for c := range table {
		table[c] = c < ' ' || c == '"' || c == '\\' || c == 0x7F || c == leadOfC1
	}
	return table
}()

// A Key is bytes that marshal as in an export.
type Key []byte

// MarshalJSON implements json.Marshaler.
func (k Key) MarshalJSON() ([]byte, error) { return AppendJSON(nil, k), nil }
