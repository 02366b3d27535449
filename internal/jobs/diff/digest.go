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

// The seeds differ in each run, so that no two files are always taken for equal.
var seed, positionSeed = rand.Uint64(), rand.Uint64() //nolint:gosec // the runtime seeds it from the system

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
	hash := xxh3.Hash128Seed(g.buf, ^seed) // a seed of its own, so that no element passes for it
	g.buf = g.buf[:0]
	return g.count(hash)
}

func (g *digester) count(hash xxh3.Uint128) xxh3.Uint128 {
	g.sum.value.Lo += hash.Lo
	g.sum.value.Hi += hash.Hi
	return hash
}

// hashOf hashes v under a key, which is the seed or a hash of what v belongs to:
// its field, score or position. That spares copying the two together. The result
// does not depend on whether the file holds v as text or as an integer.
func hashOf(v format.Value, key uint64) xxh3.Uint128 {
	if n, isInt := v.Int(); isInt {
		low := mix(mix(uint64(n)^seed) + key)
		return xxh3.Uint128{Lo: low, Hi: mix(low ^ key)}
	}
	return xxh3.Hash128Seed(v.Bytes(), key)
}

func keyOfField(v format.Value) uint64 {
	if n, isInt := v.Int(); isInt {
		return keyOfPosition(uint64(n))
	}
	return xxh3.HashSeed(v.Bytes(), seed)
}

// keyOfPosition has a seed of its own, so that a number and its position do not
// pass for each other when they are swapped.
func keyOfPosition(n uint64) uint64 { return mix(n ^ positionSeed) }

// mix is the finaliser of SplitMix64, a permutation in which each bit changes all.
func mix(n uint64) uint64 {
	n = (n ^ n>>30) * 0xBF58476D1CE4E5B9
	n = (n ^ n>>27) * 0x94D049BB133111EB
	return n ^ n>>31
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
		g.count(hashOf(s, seed))
		if g.log != nil {
			g.log.blocks(s.Bytes())
		}
		return err
	case r.Type == format.TypeModule:
		return d.WalkModule(func(tag uint64, piece format.Value) { g.inOrder(piece, tag) })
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

func (g *digester) inOrder(v format.Value, tag uint64) {
	const tagShift = 56
	hash := g.count(hashOf(v, keyOfPosition(g.position^tag<<tagShift)))
	if g.log != nil {
		g.log.atIndex(g.position, v, hash)
	}
	g.position++
}

func (g *digester) element(t format.Type, e *format.Element) {
	var hash xxh3.Uint128
	switch t {
	case format.TypeList, format.TypeOpaque:
		g.inOrder(e.Value, 0)
		return
	case format.TypeStream:
		g.streamPart(e.Kind, e.Stream)
		return
	case format.TypeHash:
		hash = g.count(hashOf(e.Value, keyOfField(e.Field)))
	case format.TypeSet:
		hash = g.count(hashOf(e.Value, seed))
	case format.TypeZSet:
		var bits uint64
		if e.Score != 0 { // a packed sorted set may drop the sign of a zero
			bits = math.Float64bits(e.Score)
		}
		hash = g.count(hashOf(e.Value, keyOfPosition(bits)))
	default:
		hash = g.arrayItem(e)
	}
	if e.HasExpiry {
		name := e.Value
		if t == format.TypeHash {
			name = e.Field
		}
		g.sum.elementExpiry += hashOf(name, keyOfPosition(uint64(e.ExpireMS))).Lo
	}
	if g.log != nil {
		g.log.element(t, e, hash)
	}
}

func (g *digester) arrayItem(e *format.Element) xxh3.Uint128 {
	g.number(uint64(e.Kind))
	g.number(e.Index)
	if e.Kind == format.ArrayFloat {
		g.number(math.Float64bits(e.Score))
	}
	g.text(e.Value)
	return g.add()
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
