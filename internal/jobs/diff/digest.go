package diff

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// A content is all that is kept of a key. The digest of its value is the sum of
// the hashes of its elements, so that their order does not matter; where it
// does, the position is hashed with the element.
type content struct {
	value xxh3.Uint128
	// elementExpiry sums the hashes of the expiries of fields and members.
	elementExpiry uint64
	expireMS      int64
	hasExpiry     bool
	typ           format.Type
	// matched is set once the second side has had the key.
	matched bool
}

var seed = rand.Uint64() //nolint:gosec // the runtime seeds it from the system

// A digester hashes one element at a time.
type digester struct {
	sum content
	buf []byte
	// scope is the names of the current group and consumer, or producer.
	scope     []byte
	groupSize int
	position  uint64
}

func (g *digester) number(n uint64) { g.buf = binary.LittleEndian.AppendUint64(g.buf, n) }

func (g *digester) id(id format.StreamID) {
	g.number(id.MS)
	g.number(id.Seq)
}

func (g *digester) text(v format.Value) { g.buf = appendText(g.buf, v) }

func appendText(dst []byte, v format.Value) []byte {
	const longText = 4096
	dst = binary.AppendUvarint(dst, uint64(v.Len()))
	if v.Len() < longText {
		return v.AppendTo(dst)
	}
	hash := xxh3.Hash128Seed(v.Bytes(), seed).Bytes()
	return append(dst, hash[:]...)
}

// add adds the hash of what was gathered to the value's digest.
func (g *digester) add() {
	hash := xxh3.Hash128Seed(g.buf, seed)
	g.sum.value.Lo += hash.Lo
	g.sum.value.Hi += hash.Hi
	g.buf = g.buf[:0]
}

func (g *digester) digest(r *format.Record, d *decode.Decoder) (content, error) {
	g.sum, g.position = content{typ: r.Type, hasExpiry: r.HasExpiry, expireMS: r.ExpireMS}, 0
	if rules.IsEncoded(r.Type) || !r.Type.IsKey() || r.MemcachedFlags != 0 || len(r.Metadata) > 0 || len(r.Data) > 0 {
		g.number(uint64(r.Module))
		if r.Type == format.TypeOpaque {
			g.number(uint64(r.Encoding))
		}
		g.number(uint64(r.MemcachedFlags))
		g.text(format.Bytes(r.Metadata))
		g.text(format.Bytes(r.Data))
		g.add()
	}
	var err error
	switch {
	case r.Type == format.TypeModule:
		err = d.WalkModule(func(tag uint64, piece format.Value) {
			g.number(tag)
			g.inOrder(piece)
		})
	case r.Type.IsKey():
		err = d.Each(func(e *format.Element) error {
			g.element(r.Type, e)
			return nil
		})
	}
	return g.sum, err
}

func (g *digester) inOrder(v format.Value) {
	g.position++
	g.number(g.position)
	g.text(v)
	g.add()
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
	g.add()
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
	g.add()
}
