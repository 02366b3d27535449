package generate

import (
	"bytes"
	"math"
	"slices"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/listpack"
)

// edgeIntegers lie on both sides of each boundary between two integer forms.
var edgeIntegers = func() []int64 {
	edges := []int64{0, 1, -1, 12, 13, 9999, 10000, math.MaxInt64, math.MinInt64}
	for _, bits := range []int{7, 12, 15, 23, 31, 32, 53} {
		edges = append(edges, 1<<bits-1, 1<<bits, -1<<bits, -1<<bits-1)
	}
	return edges
}()

// oddTexts look like integers but are none, or need care in JSON, RESP or a terminal.
var oddTexts = []string{
	"", "007", "+1", "-0", "1.0", " 1", "1 ", "-", "0x10", "1e3", "9223372036854775808", "-9223372036854775809", "18446744073709551616",
	"nan", "inf", "base64:AAAA", `"\`, "a\r\nb", "\x00", "\xff", "\xfe\xff", "größe", "日本語", "\u2028", "\U0001F600", "\xed\xa0\x80", "\x1b[2J", "{tag}", "*?[a]",
}

// The lengths on both sides of a boundary: of compression, the length forms, a
// back-length, a prevlen or zipmap length, a quicklist node and 16 bits.
var (
	shortLengths = []int{7, 8, 11, 12, 20, 21, 31, 32, 44, 45, 63, 64, 65, 125, 126, 127, 128, 250, 251, 252, 253, 254, 255, 256}
	longLengths  = []int{4095, 4096, 8191, 8192, 8193, 16377, 16378, 16379, 16383, 16384}
	hugeLengths  = []int{65535, 65536, 65535, 65536, 2097145, 2097146, 2097147}
)

// A theme is the kind of text that the elements of one value have.
type theme int

const (
	mixed theme = iota
	words
	integers
	// cascade makes ziplist entries of 250 to 253 bytes. After one longer entry,
	// each needs a five-byte prevlen only because the one before has it.
	cascade
)

// A speller makes the fields of one container.
type speller struct {
	*generator
	dice  *Dice
	theme theme
	forms []layout.Form
	// forced is the form for each field that it holds, if it is set.
	forced layout.Form
	// longest bounds the texts, if it is set.
	longest     int
	hasPrevLens bool
}

func (g *generator) spellerFor(kind format.BlobKind) *speller {
	s := &speller{generator: g, dice: g.dice}
	switch kind {
	case format.BlobZiplist:
		s.forms, s.hasPrevLens = layout.ZiplistForms, true
		if g.PrevLenWidth == 1 {
			s.longest = 230 // which leaves room for any header, and for a suffix
		}
	case format.BlobListpack:
		s.forms = layout.ListpackForms
	default:
		s.forms = g.stringForms
		return s
	}
	s.forced = layout.FormNamed(g.EntryEncoding, s.forms)
	return s
}

func (s *speller) text() []byte {
	text := s.anyText()
	if s.longest > 0 {
		text = text[:min(len(text), s.longest)]
	}
	return text
}

func (s *speller) anyText() []byte {
	d := s.dice
	switch {
	case s.theme == integers:
		return strconv.AppendInt(nil, s.integer(), 10)
	case s.theme == cascade && d.oneIn(8):
		return filler(d, 251)
	case s.theme == cascade:
		return filler(d, 247+d.Below(4))
	case s.theme == words:
		return word(d)
	}
	switch d.Below(10) {
	case 0, 1, 2:
		return word(d)
	case 3, 4:
		return strconv.AppendInt(nil, s.integer(), 10)
	case 5, 6:
		return []byte(pick(d, oddTexts...))
	case 7:
		return d.bytes(1 + d.Below(24))
	}
	lengths := shortLengths
	if d.oneIn(6) {
		lengths = longLengths
		if !s.Small && d.oneIn(40) {
			lengths = hugeLengths
		}
	}
	return filler(d, pick(d, lengths...))
}

func (s *speller) integer() int64 {
	if s.dice.oneIn(3) {
		return int64(s.dice.Below(1<<16)) - 1<<8
	}
	return pick(s.dice, edgeIntegers...)
}

func word(d *Dice) []byte {
	return strconv.AppendInt([]byte(pick(d, "a", "item", "user:", "name-", "v")), int64(d.Below(100)), 10)
}

// filler returns size bytes that compress to long runs, to far matches or not at all.
func filler(d *Dice, size int) []byte {
	var period []byte
	switch d.Below(4) {
	case 0:
		period = []byte("x")
	case 1:
		period = []byte(`{"id":12,"state":"paid"},`)
	case 2:
		const farthestMatch = 8192
		period = d.bulk().bytes(min(size, farthestMatch))
	default:
		period = d.bulk().bytes(min(size, 40))
		for i, b := range period {
			period[i] = 'a' + b%26
		}
	}
	return bytes.Repeat(period, size/len(period)+1)[:size:size]
}

// value returns a text as a Value. If taken is set, it is not among those.
func (s *speller) value(taken map[string]bool) format.Value {
	text := s.text()
	for taken[string(text)] || s.target.AvoidsBoundaryEntries() && listpack.HasTwoForms(format.Bytes(text)) {
		if s.theme == integers {
			text = strconv.AppendInt(nil, int64(len(taken))*131+int64(len(text)), 10)
			for taken[string(text)] {
				text = append(text, '1')
			}
		} else {
			text = strconv.AppendInt(append(slices.Clip(text), '#'), int64(len(taken)), 36)
		}
	}
	if taken != nil {
		taken[string(text)] = true
	}
	return format.Bytes(text)
}

// vary gives fields their forms: mostly the shortest, as a server would.
func (s *speller) vary(fields []layout.Field) {
	const shortestCompressed = 21
	for i := range fields {
		switch f := &fields[i]; {
		case f.Form == layout.Verbatim:
			continue
		case s.forced != layout.Shortest:
			f.Form = s.forced
		case s.dice.oneIn(8):
			f.Form = pick(s.dice, s.forms...)
		case f.Value.Len() >= shortestCompressed && s.dice.oneIn(2):
			f.Form = layout.LZF // which the entry of a blob does not take
		}
		fields[i].WidePrevLen = s.hasPrevLens && (s.PrevLenWidth == 5 || s.PrevLenWidth == 0 && s.dice.oneIn(6))
	}
}

// field returns one string of the file.
func (g *generator) field(v format.Value) layout.Field {
	fields := []layout.Field{{Value: v}}
	g.spellerFor(0).vary(fields)
	return fields[0]
}

// A scored is a score and one way to write it.
type scored struct {
	value float64
	text  string
}

var oddScores = []scored{
	{0, "0"}, {1, "1"}, {-1.5, "-1.5"}, {0.1, "0.1"}, {0.1, "0.10000000000000001"}, {3, "3.0"}, {1000, "1e3"}, {1e5, "1E+05"},
	{math.Inf(1), "inf"}, {math.Inf(-1), "-inf"}, {math.Copysign(0, -1), "-0"},
	{math.MaxFloat64, "1.7976931348623157e+308"}, {-math.MaxFloat64, "-1.7976931348623157e+308"},
	{math.SmallestNonzeroFloat64, "4.9406564584124654e-324"}, {2.2250738585072014e-308, "2.2250738585072014e-308"},
	{1<<53 - 1, "9007199254740991"}, {1 << 53, "9007199254740992"}, {1 << 53, "9007199254740993"}, {1 << 63, "9.2233720368547758e+18"},
	{-1 << 63, "-9223372036854775808"}, {1e17, "1e+17"}, {123456789.12345679, "123456789.12345679"},
}

func (s *speller) score() scored {
	if s.dice.oneIn(2) && s.theme != words {
		return pick(s.dice, oddScores...)
	}
	value := float64(s.dice.Below(4000)) / 4
	return scored{value, strconv.FormatFloat(value, 'f', -1, 64)}
}
