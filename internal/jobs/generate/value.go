package generate

import (
	"cmp"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// farFuture is 2100-01-01 in Unix milliseconds. Nothing that is generated has
// expired, since a server would drop it.
const farFuture = 4102444800000

// An element is one of a value, with the text of its score.
type element struct {
	format.Element
	scoreText string
}

// count picks the number of elements, and the kind of text that so many can have.
func (s *speller) count(shape layout.Shape) int {
	d := s.dice
	switch {
	case s.wantsHuge && !shape.Chained && (shape.Blob == format.BlobZiplist || shape.Blob == format.BlobListpack || d.oneIn(8)):
		// Around the entries that a blob can count, or the rows that 14 bits can.
		s.wantsHuge, s.theme, s.dice = false, words, d.bulk()
		if shape.Blob == 0 {
			return pick(d, 16383, 16384)
		}
		return math.MaxUint16/shape.Width + pick(d, 1, 1, 0, -1)
	case d.oneIn(12):
		s.theme, s.dice = pick(d, words, integers), d.bulk()
		return pick(d, 63, 64, 128, 129, 253, 254, 255, 512, 513)
	case s.hasPrevLens && d.oneIn(5):
		s.theme = cascade
		return 3 + d.Below(6)
	}
	return pick(d, 1, 2, 3, 4, 5, 8)
}

// collection makes a string, list, set, sorted set or hash.
func (g *generator) collection(key *Key) layout.Value {
	encoding, shape := key.Encoding, layout.ShapeOf(key.Encoding)
	s, count := g.spellerFor(shape.Blob), 1
	if key.Type != format.TypeString {
		count = s.count(shape)
	}
	if shape.Blob == format.BlobIntset {
		s.theme = integers
	}
	elements := s.elements(encoding, count)
	earliest := earliestExpiry(elements)
	var fields []layout.Field
	for i := range elements {
		e := &elements[i]
		key.Elements, fields = append(key.Elements, e.Element), layout.AppendRow(fields, encoding, &e.Element, earliest)
		if score := &fields[len(fields)-1]; encoding == format.EncodingZSetText {
			*score = layout.TextScore(e.Score, []byte(e.scoreText))
		} else if key.Type == format.TypeZSet && shape.Blob != 0 {
			*score = layout.Text(e.scoreText)
		}
	}
	s.vary(fields)
	for i := shape.Texts; shape.Blob != 0 && decode.HasExpiringElements(encoding) && i < len(fields); i += shape.Width {
		if !fields[i].Form.IsInteger() { // servers take no expiry as text
			fields[i].Form = layout.Shortest
		}
	}
	value := layout.Value{Encoding: encoding, Head: layout.ExpiryHead(encoding, earliest), CountForm: g.lengthForm()}
	for len(fields) > 0 {
		size := len(fields)
		if shape.Chained {
			size = 1 + s.dice.Below(size)
		}
		node := s.node(shape.Blob, fields[:size])
		if encoding == format.EncodingListQuicklist2 && fields[0].Value.Len() > 0 && s.dice.oneIn(4) {
			node.Kind, node.Fields, size = format.BlobPlain, fields[:1], 1
		}
		value.Nodes, fields = append(value.Nodes, node), fields[size:]
	}
	return value
}

// elements makes those of a collection, in the order that the encoding demands.
func (s *speller) elements(encoding format.Encoding, count int) []element {
	elements, taken := make([]element, count), map[string]bool{}
	for i := range elements {
		switch e := &elements[i]; encoding.Type() {
		case format.TypeSet:
			e.Value = s.value(taken)
		case format.TypeZSet:
			score := s.score()
			e.Value, e.Score, e.scoreText = s.value(taken), score.value, score.text
		case format.TypeHash:
			e.Field, e.Value = s.value(taken), s.value(nil)
			if decode.HasExpiringElements(encoding) && (i == 0 || s.dice.oneIn(2)) {
				e.HasExpiry, e.ExpireMS = true, pick[int64](s.dice, farFuture, farFuture+62, farFuture+63, farFuture+16383, farFuture+1<<32, 1<<46-1)
			}
		default:
			e.Value = s.value(nil)
		}
	}
	if layout.ShapeOf(encoding).Blob != 0 {
		slices.SortStableFunc(elements, func(a, b element) int { return packedOrder(encoding, &a.Element, &b.Element) })
	}
	return elements
}

func packedOrder(encoding format.Encoding, a, b *format.Element) int {
	switch {
	case encoding == format.EncodingSetIntset:
		x, _ := a.Value.Int()
		y, _ := b.Value.Int()
		return cmp.Compare(x, y)
	case encoding.Type() == format.TypeZSet:
		return cmp.Or(cmp.Compare(a.Score, b.Score), layout.CompareText(a.Value, b.Value))
	}
	return cmp.Compare(uint64(a.ExpireMS-1), uint64(b.ExpireMS-1)) // no expiry comes last
}

func earliestExpiry(elements []element) (earliest int64) {
	for _, e := range elements {
		if e.HasExpiry && (earliest == 0 || e.ExpireMS < earliest) {
			earliest = e.ExpireMS
		}
	}
	return earliest
}

// node packs fields, and picks what a blob leaves open.
func (s *speller) node(kind format.BlobKind, fields []layout.Field) layout.Node {
	d := s.dice
	node := layout.Node{Kind: kind, Fields: fields, Uncounted: d.oneIn(8), ShortBackLengths: s.shortBackLengths}
	node.Form = pick(d, layout.Shortest, layout.LZF, s.lengthForm())
	switch kind {
	case format.BlobIntset:
		node.IntWidth = pick(d, 2, 2, 2, 4, 8) // removing a member never narrows the others
	case format.BlobZipmap:
		for i := 1; i < len(fields); i += 2 {
			fields[i].Free = pick[uint8](d, 0, 0, 1, 4)
		}
	}
	return node
}

// lengthForm picks the form of a count.
func (g *generator) lengthForm() layout.Form {
	switch {
	case !g.dice.oneIn(8):
		return layout.Shortest
	case g.target.Version.Has(format.FeatureWideLengths):
		return pick(g.dice, layout.Str14, layout.Str32, layout.Str64)
	}
	return pick(g.dice, layout.Str14, layout.Str32)
}

// templateHash makes a hash of RDB 15, and the record that must precede it, if any.
func (g *generator) templateHash(key *Key) (value layout.Value, definition []byte) {
	s := g.spellerFor(format.BlobListpack)
	elements := s.elements(format.EncodingHash, 1+g.dice.Below(5))
	slices.SortFunc(elements, func(a, b element) int { return layout.CompareTemplateFields(a.Field, b.Field) })
	g.lastTemplate += uint64(pick(g.dice, 1, 63, 5000))
	template, values := layout.Template{ID: g.lastTemplate, Packed: g.dice.oneIn(2)}, s.node(format.BlobListpack, nil)
	for _, e := range elements {
		key.Elements = append(key.Elements, e.Element)
		template.Names, values.Fields = append(template.Names, layout.Field{Value: e.Field}), append(values.Fields, layout.Field{Value: e.Value})
	}
	s.vary(values.Fields)
	if layout.RefersToTemplate(key.Encoding) {
		definition = template.AppendDefinition(nil)
	}
	return layout.Value{Encoding: key.Encoding, Head: template.AppendHash(nil, key.Encoding, values)}, definition
}

var edgeIndexes = []uint64{0, 1, 63, 64, 4095, 4096, 16383, 16384, 1<<32 - 1, 1 << 32, 1 << 63, math.MaxUint64 - 1}

func (g *generator) array(key *Key) layout.Value {
	d, s := g.dice, g.spellerFor(0)
	var cursor *uint64
	if d.oneIn(2) {
		cursor = new(pick(d, edgeIndexes...))
		key.Elements = append(key.Elements, format.Element{Kind: format.ArrayCursor, Index: *cursor})
	}
	indexes := make([]uint64, 1+d.Below(6))
	for i := range indexes {
		indexes[i] = pick(d, edgeIndexes...)
	}
	slices.Sort(indexes)
	var fields []layout.Field
	for _, index := range slices.Compact(indexes) {
		e := format.Element{Index: index, Value: s.value(nil)}
		if n, isInteger := e.Value.Int(); isInteger {
			e.Value = format.Int(n)
		} else if d.oneIn(4) { // a server drops the two lowest bits of a float, so these have none
			e = format.Element{Index: index, Kind: format.ArrayFloat, Score: pick(d, 1.5, -0.25, 1024.125, 3)}
		}
		key.Elements, fields = append(key.Elements, e), layout.AppendRow(fields, key.Encoding, &e, 0)
	}
	s.vary(fields)
	return layout.Value{Encoding: key.Encoding, CountForm: g.lengthForm(), Preface: layout.ArrayPreface(cursor), Nodes: []layout.Node{{Fields: fields}}}
}
