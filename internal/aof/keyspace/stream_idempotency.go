package keyspace

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// idempotency is what a stream of Redis 8.6 or later keeps to spot duplicates.
type idempotency struct {
	seconds, mostIDs  uint64
	added, duplicates uint64
	producers         dictionary[*producer]
}

// A producer maps its own latest ids to those of the entries.
type producer = dictionary[format.StreamID]

// newIdempotency has the defaults of stream-idmp-duration and -maxsize.
func newIdempotency() *idempotency { return &idempotency{seconds: 100, mostIDs: 100} }

func (m *idempotency) producer(name []byte) *producer {
	slot, added := put(&m.producers, name)
	if added {
		slot.value = new(producer)
	}
	return slot.value
}

func (m *idempotency) record(name, produced []byte, id format.StreamID) {
	p := m.producer(name)
	take(p, produced) // a server logs an id again only after it has forgotten it
	slot, _ := put(p, produced)
	slot.value = id
	m.added++
	if uint64(p.size) > m.mostIDs {
		take(p, p.oldest())
	}
}

func (s *stream) loadIdempotency(kind format.ElementKind, part *format.StreamPart) {
	switch kind {
	case format.StreamIdempotency:
		s.idempotency = &idempotency{seconds: part.DurationSeconds, mostIDs: part.MaxEntries}
	case format.StreamProducer:
		s.loading.producer = s.idempotency.producer(part.Name.Bytes())
	case format.StreamProduced:
		slot, _ := put(s.loading.producer, part.Name.Bytes())
		slot.value = part.ID
	default:
		s.idempotency.added, s.idempotency.duplicates = part.IDsAdded, part.Duplicates
	}
}

func (m *idempotency) write(to *sink) {
	to.addPart(format.StreamIdempotency, format.StreamPart{DurationSeconds: m.seconds, MaxEntries: m.mostIDs})
	for _, name := range m.producers.sortedNames() {
		to.addPart(format.StreamProducer, format.StreamPart{Name: to.text(name)})
		for produced, id := range (*find(&m.producers, name)).all() {
			to.addPart(format.StreamProduced, format.StreamPart{Name: to.text(produced), ID: *id})
		}
	}
	to.addPart(format.StreamIdempotencyTotals, format.StreamPart{IDsAdded: m.added, Duplicates: m.duplicates})
}

// producedID returns the id given with IDMP, or the one that IDMPAUTO derives:
// a hash of the pairs that does not depend on their order.
func (o streamOptions) producedID(fields [][]byte) []byte {
	if o.produced != nil {
		return o.produced
	}
	var total, mixed xxh3.Uint128
	var text []byte
	for pair := range slices.Chunk(fields, 2) {
		text = append(binary.LittleEndian.AppendUint64(append(text[:0], pair[0]...), uint64(len(pair[0]))), pair[1]...)
		h := xxh3.Hash128(text)
		total, mixed = xxh3.Uint128{Lo: total.Lo + h.Lo, Hi: total.Hi + h.Hi}, xxh3.Uint128{Lo: mixed.Lo ^ h.Lo, Hi: mixed.Hi ^ h.Hi}
	}
	id := binary.LittleEndian.AppendUint64(nil, total.Lo^bits.RotateLeft64(mixed.Hi, 1))
	return binary.LittleEndian.AppendUint64(id, total.Hi^bits.RotateLeft64(mixed.Lo, 1))
}

// idempotentStream returns the stream of a command that needs that part, or nil.
func (c *call) idempotentStream() *stream {
	if s := c.stream(1); c.require(s != nil && s.idempotency != nil) {
		return s
	}
	return nil
}

func streamConfigure(c *call) {
	s := c.idempotentStream()
	if s == nil {
		return
	}
	m := s.idempotency
	seconds, mostIDs := m.seconds, m.mostIDs
	for i := 2; i < len(c.Args); i += 2 {
		if c.has(i, "IDMP-DURATION") {
			seconds = uint64(c.count(i + 1))
		} else if c.require(c.has(i, "IDMP-MAXSIZE")) {
			mostIDs = uint64(c.count(i + 1))
		}
	}
	if c.require(rules.IdempotencyInRange(seconds, mostIDs)) && (seconds != m.seconds || mostIDs != m.mostIDs) {
		m.seconds, m.mostIDs, m.producers = seconds, mostIDs, dictionary[*producer]{}
	}
}

func streamRecordID(c *call) {
	id := c.id(4)
	s := c.idempotentStream()
	if s != nil && c.require(s.holds(id)) && find(s.idempotency.producer(c.Args[2]), c.Args[3]) == nil {
		s.idempotency.record(c.Args[2], c.Args[3], id)
	}
}
