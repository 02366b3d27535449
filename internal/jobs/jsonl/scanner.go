package jsonl

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A scanner reads the tokens of the quick parser. Each method skips white space
// first, and reports whether what follows is valid and of its kind.
type scanner struct {
	// text ends with a chunk's padding, which no method passes.
	text     []byte
	at, line int
}

// peek returns the first byte of the next token.
func (s *scanner) peek() byte {
	if c := s.text[s.at]; c > ' ' {
		return c
	}
	return s.skipSpace()
}

func (s *scanner) skipSpace() byte {
	for ; ; s.at++ {
		switch c := s.text[s.at]; c {
		case '\n':
			s.line++
		case ' ', '\t', '\r':
		default:
			return c
		}
	}
}

func (s *scanner) take(c byte) bool {
	if s.text[s.at] != c && s.skipSpace() != c {
		return false
	}
	s.at++
	return true
}

// list reads one or more items with commas between them.
func (s *scanner) list(opener byte, item func() bool, closer byte) bool {
	for more := s.take(opener); more; more = s.take(',') {
		if !item() {
			return false
		}
		if s.take(closer) {
			return true
		}
	}
	return false
}

// special marks at least the first byte of a word that cannot simply stand in a
// string: a quote, a backslash, a control character or one outside ASCII.
func special(word uint64) uint64 {
	const ones = 0x0101010101010101
	// Flipping bit 1 puts the quote, 0x22, right above the control characters.
	return ((word ^ 0x02*ones - 0x21*ones) | (word ^ '\\'*ones - ones) | word) & (0x80 * ones)
}

// plain reads a string of ASCII with no escapes. If it is another string, the
// scanner stays at its start.
func (s *scanner) plain() ([]byte, bool) {
	if s.peek() != '"' {
		return nil, false
	}
	text, start := s.text, s.at+1
	for end := start; ; end += 8 {
		if found := special(binary.LittleEndian.Uint64(text[end:])); found != 0 {
			end += bits.TrailingZeros64(found) / 8
			if text[end] != '"' {
				return nil, false
			}
			s.at = end + 1
			return text[start:end], true
		}
	}
}

// name reads a member's name and its colon, or returns nil.
func (s *scanner) name() ([]byte, bool) {
	name, ok := s.plain()
	if !ok || !s.take(':') {
		return nil, false
	}
	return name, true
}

func (s *scanner) named(want string) bool {
	name, _ := s.name()
	return string(name) == want
}

// bytes reads a string or a number, and returns the bytes that it stands for:
// a part of the text, or else of buf.
func (s *scanner) bytes(buf *[]byte) ([]byte, bool) {
	b, ok := s.plain()
	switch {
	case ok && !bytes.HasPrefix(b, []byte(escape.Base64Prefix)):
		return b, true
	case ok:
		*buf = append((*buf)[:0], b...) // the text may yet be read again
	case s.text[s.at] != '"':
		return s.number()
	case !s.unescape(buf):
		return nil, false
	}
	b, err := escape.Decode(*buf)
	return b, err == nil
}

// unescaped has what each character stands for after a backslash, or 0.
var unescaped = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// unescape reads any string into buf.
func (s *scanner) unescape(buf *[]byte) bool {
	text, at := s.text, s.at+1
	out, size, ascii := (*buf)[:cap(*buf)], 0, true
	for {
		if len(out)-size < 2*padding {
			out = slices.Grow(out[:size], size+2*padding)
			out = out[:cap(out)]
		}
		word := binary.LittleEndian.Uint64(text[at:])
		binary.LittleEndian.PutUint64(out[size:], word)
		run := bits.TrailingZeros64(special(word)) / 8
		at, size = at+run, size+run
		if run == 8 {
			continue
		}
		switch c := text[at]; {
		case c == '\\' && unescaped[text[at+1]] != 0:
			out[size] = unescaped[text[at+1]]
			at, size = at+2, size+1
		case c == '"':
			valid := ascii || utf8.Valid(text[s.at:at])
			*buf, s.at = out[:size], at+1
			return valid
		case c >= utf8.RuneSelf:
			at, size, ascii = at+1, size+1, false
		default:
			r, length := escapedRune(text[at:])
			if length == 0 {
				return false
			}
			at, size = at+length, size+utf8.EncodeRune(out[size:], r)
		}
	}
}

// escapedRune reads \uXXXX, or a surrogate pair of them. It returns length 0
// for anything else.
func escapedRune(text []byte) (r rune, length int) {
	const size = len(`\u0000`)
	unit := func(text []byte) rune {
		if text[0] != '\\' || text[1] != 'u' {
			return -1
		}
		n, err := strconv.ParseUint(string(text[2:size]), 16, 16)
		if err != nil {
			return -1
		}
		return rune(n)
	}
	r = unit(text)
	switch {
	case r < 0:
		return 0, 0
	case !utf16.IsSurrogate(r):
		return r, size
	}
	r = utf16.DecodeRune(r, unit(text[size:]))
	if r == utf8.RuneError {
		return 0, 0
	}
	return r, 2 * size
}

func (s *scanner) skipDigits() (found bool) {
	text, at := s.text, s.at
	for text[at]-'0' <= 9 {
		at++
	}
	found, s.at = at > s.at, at
	return found
}

func (s *scanner) skip(either, or byte) bool {
	if c := s.text[s.at]; c != either && c != or {
		return false
	}
	s.at++
	return true
}

// number reads a number as it is written.
func (s *scanner) number() ([]byte, bool) {
	s.peek()
	start := s.at
	s.skip('-', '-')
	ok := s.skip('0', '0') || s.skipDigits()
	if ok && s.skip('.', '.') {
		ok = s.skipDigits()
	}
	if ok && s.skip('e', 'E') {
		s.skip('+', '-')
		ok = s.skipDigits()
	}
	return s.text[start:s.at], ok && s.at < len(s.text)-padding // it may go on in the next chunk
}

// digits reads a number that is at most so many digits and nothing else.
func (s *scanner) digits(most int) (uint64, bool) {
	text, ok := s.number()
	n, isWhole := wholeNumber(text)
	return n, ok && isWhole && len(text) <= most
}

func wholeNumber(text []byte) (n uint64, ok bool) {
	const safeDigits = 19
	for _, c := range text {
		if c-'0' > 9 {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	return n, len(text) > 0 && len(text) <= safeDigits
}

func (s *scanner) score() (float64, bool) {
	switch text, quoted := s.plain(); {
	case string(text) == "inf":
		return math.Inf(1), true
	case string(text) == "-inf":
		return math.Inf(-1), true
	case quoted:
		return 0, false
	}
	text, ok := s.number()
	f, used := score.Parse(text)
	return f, ok && used == len(text) && !math.IsInf(f, 0)
}

func (s *scanner) streamID() (format.StreamID, bool) {
	text, _ := s.plain()
	first, second, _ := bytes.Cut(text, []byte{'-'})
	ms, hasMS := wholeNumber(first)
	seq, hasSeq := wholeNumber(second)
	return format.StreamID{MS: ms, Seq: seq}, hasMS && hasSeq
}
