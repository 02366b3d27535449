package filter

import (
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A pattern is one item of Filter.ValueRegex.
type pattern struct {
	re *regexp.Regexp
	// bytewise takes each byte of a value for one character.
	bytewise bool
	index    int
}

// highByte finds an escape from \x80 to \xff whose backslash is not itself escaped.
var highByte = regexp.MustCompile(`(?:^|[^\\])(?:\\\\)*\\x[89a-fA-F][0-9a-fA-F]`)

// newPattern makes \xff mean that byte. To package regexp it is the character
// U+00FF, and no pattern can name a byte that is not valid UTF-8.
func newPattern(re *regexp.Regexp, index int) pattern {
	if !highByte.MatchString(re.String()) {
		return pattern{re: re, index: index}
	}
	var source strings.Builder
	for _, c := range []byte(re.String()) {
		source.WriteRune(rune(c))
	}
	bytewise, err := regexp.Compile(source.String())
	if err != nil { // a range of characters beyond ASCII, which has no meaning for bytes
		return pattern{re: re, index: index}
	}
	return pattern{re: bytewise, bytewise: true, index: index}
}

type byteRunes struct{ rest []byte }

func (b *byteRunes) ReadRune() (r rune, size int, err error) {
	if len(b.rest) == 0 {
		return 0, 0, io.EOF
	}
	r, b.rest = rune(b.rest[0]), b.rest[1:]
	return r, 1, nil
}

// A searcher looks through the values of one worker.
type searcher struct {
	patterns []pattern
	matched  []bool
	found    bool
	digits   []byte
	runes    byteRunes
}

// search reports whether any string in the value matches.
func (s *searcher) search(t format.Type, d *decode.Decoder) (bool, error) {
	s.found = false
	if t == format.TypeModule {
		err := d.WalkModule(func(tag uint64, piece format.Value) {
			if tag == wire.ModuleString {
				s.try(piece)
			}
		})
		return s.found, err
	}
	for !s.found || slices.ContainsFunc(s.patterns, func(p pattern) bool { return !s.matched[p.index] }) {
		e, err := d.NextElement()
		if err == io.EOF {
			break
		} else if err != nil {
			return false, err
		}
		s.element(t, e)
	}
	return s.found, nil
}

func (s *searcher) element(t format.Type, e *format.Element) {
	switch e.Kind {
	case format.Item:
		if t == format.TypeHash {
			s.try(e.Field)
		}
		s.try(e.Value)
	case format.StreamEntry:
		for _, field := range e.Stream.Fields {
			s.try(field)
		}
	case format.ArrayFloat:
		s.digits = strconv.AppendFloat(s.digits[:0], e.Score, 'f', -1, 64)
		s.try(format.Bytes(s.digits))
	}
}

func (s *searcher) try(v format.Value) {
	var text []byte
	if v.IsInt() {
		s.digits = v.AppendTo(s.digits[:0])
		text = s.digits
	} else {
		text = v.Bytes()
	}
	for _, p := range s.patterns {
		if (!s.found || !s.matched[p.index]) && s.matches(p, text) {
			s.found, s.matched[p.index] = true, true
		}
	}
}

func (s *searcher) matches(p pattern, text []byte) bool {
	if !p.bytewise {
		return p.re.Match(text)
	}
	s.runes.rest = text
	return p.re.MatchReader(&s.runes)
}
