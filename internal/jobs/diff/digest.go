package diff

import (
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

var seed = rand.Uint64() //nolint:gosec // the runtime seeds it from the system

// A digester hashes one element at a time.
type digester struct {
	sum content
	buf []byte
	// scope is the names of the current group and consumer, or producer.
	scope     []byte
	groupSize int
	position  uint64
	// log, if set, gets a description of each element.
	log *elementLog
}

func (g *digester) number(n uint64) { g.buf = binary.LittleEndian.AppendUint64(g.buf, n) }

func (g *digester) id(id format.StreamID) {
	g.number(id.MS)
	g.number(id.Seq)
}

func (g *digester) text(v format.Value) { g.buf = appendText(g.buf, v) }

// appendText appends a form of v that does not depend on whether the file holds
// it as text or as an integer.
func appendText(dst []byte, v format.Value) []byte {
	const integer, longText = 0, 4096
	if n, isInt := v.Int(); isInt {
		return binary.LittleEndian.AppendUint64(append(dst, integer), uint64(n))
	}
	text := v.Bytes()
	dst = binary.AppendUvarint(dst, uint64(len(text))+1)
	if len(text) < longText {
		return append(dst, text...)
	}
	hash := xxh3.Hash128Seed(text, seed).Bytes()
	return append(dst, hash[:]...)
}

// add adds the hash of what was gathered to the value's digest, and returns it.
func (g *digester) add() xxh3.Uint128 {
	hash := xxh3.Hash128Seed(g.buf, seed)
	g.sum.value.Lo += hash.Lo
	g.sum.value.Hi += hash.Hi
	g.buf = g.buf[:0]
	return hash
}

// digest sets g.sum to the content of a record.
func (g *digester) digest(r *format.Record, d *decode.Decoder) error {
	g.sum, g.position = content{typ: r.Type, hasExpiry: r.HasExpiry, expireMS: r.ExpireMS}, 0
	if rules.IsEncoded(r.Type) || !r.Type.IsKey() || r.MemcachedFlags != 0 || len(r.Metadata) > 0 || len(r.Data) > 0 {
		g.attributes(r)
	}
	switch {
	case r.Type == format.TypeString:
		s, err := d.ReadString()
		g.wholeString(s)
		return err
	case r.Type == format.TypeModule:
		return d.WalkModule(func(tag uint64, piece format.Value) {
			g.number(tag)
			g.inOrder(piece)
		})
	case !r.Type.IsKey():
		return nil
	}
	for {
		e, err := d.NextElement()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		g.element(r.Type, e)
	}
}

func (g *digester) attributes(r *format.Record) {
	g.number(uint64(r.Module))
	if r.Type == format.TypeOpaque {
		g.number(uint64(r.Encoding))
	}
	g.number(uint64(r.MemcachedFlags))
	g.text(format.Bytes(r.Metadata))
	g.text(format.Bytes(r.Data))
	g.add()
	if g.log != nil {
		g.log.attributes(r)
	}
}

func (g *digester) wholeString(s format.Value) {
	var text []byte
	if s.IsInt() {
		text = s.AppendTo(g.buf)
		g.buf = text[:0]
	} else {
		text = s.Bytes()
	}
	hash := xxh3.Hash128Seed(text, ^seed) // another seed, so that no string passes for attributes
	g.sum.value.Lo += hash.Lo
	g.sum.value.Hi += hash.Hi
	if g.log != nil {
		g.log.blocks(text)
	}
}

func (g *digester) inOrder(v format.Value) {
	g.number(g.position)
	g.text(v)
	hash := g.add()
	if g.log != nil {
		g.log.atIndex(g.position, v, hash)
	}
	g.position++
}

func (g *digester) element(t format.Type, e *format.Element) {
	switch t {
	case format.TypeList, format.TypeOpaque:
		g.inOrder(e.Value)
		return
	case format.TypeStream:
		g.streamPart(e.Kind, e.Stream)
		return
	case format.TypeArray:
		g.number(uint64(e.Kind))
		g.number(e.Index)
	case format.TypeHash:
		g.text(e.Field)
	}
	if e.HasExpiry {
		name := len(g.buf)
		if t == format.TypeSet {
			g.text(e.Value)
		}
		g.number(uint64(e.ExpireMS))
		g.sum.elementExpiry += xxh3.HashSeed(g.buf, seed)
		g.buf = g.buf[:name]
	}
	if t == format.TypeZSet || e.Kind == format.ArrayFloat {
		bits := math.Float64bits(e.Score)
		if t == format.TypeZSet && e.Score == 0 { // a packed sorted set may drop the sign of a zero
			bits = 0
		}
		g.number(bits)
	}
	g.text(e.Value)
	hash := g.add()
	if g.log != nil {
		g.log.element(t, e, hash)
	}
}

// streamPart leaves out the bookkeeping that versions and replicas differ in:
// counters, and when a consumer was last seen.
func (g *digester) streamPart(kind format.ElementKind, p *format.StreamPart) {
	switch kind {
	case format.StreamIdempotency, format.StreamIdempotencyTotals:
		return
	case format.StreamEntry, format.StreamState:
		g.scope = g.scope[:0]
	case format.StreamGroup, format.StreamProducer:
		g.scope = appendText(g.scope[:0], p.Name)
		g.groupSize = len(g.scope)
		if kind == format.StreamProducer {
			if g.log != nil {
				g.log.group = p.Name.String()
			}
			return
		}
	case format.StreamConsumer:
		g.scope = appendText(g.scope[:g.groupSize], p.Name)
	case format.StreamUnowned:
		g.scope = g.scope[:g.groupSize]
	}
	g.buf = append(append(g.buf, byte(kind)), g.scope...)
	g.id(p.ID)
	switch kind {
	case format.StreamEntry:
		for _, field := range p.Fields {
			g.text(field)
		}
	case format.StreamPending:
		g.number(uint64(p.DeliveryMS))
		g.number(p.DeliveryCount)
	case format.StreamProduced:
		g.text(p.Name)
	}
	hash := g.add()
	if g.log != nil {
		g.log.streamPart(kind, p, hash)
	}
}
