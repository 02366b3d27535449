package keystats

import (
	"cmp"
	"encoding/binary"
	"hash/maphash"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A keyJoin matches the keys of older and newer snapshots. It deals their rows
// by name into partitions, which wait in a spool, so that only one partition for
// each core has to be in memory when they are matched.
type keyJoin struct {
	seed       maphash.Seed
	partitions [partitionCount]partition
	store      spool.Spool
}

const (
	partitionCount = 512
	chunkSize      = 16 << 10
)

type partition struct {
	// chunks says where its rows lie in the store. tail has those that follow.
	chunks []chunk
	tail   []byte
}

type chunk struct{ offset, size int64 }

func newKeyJoin() *keyJoin { return &keyJoin{seed: maphash.MakeSeed()} }

func (j *keyJoin) close() { j.store.Reset() }

// A keyBatch holds a worker's rows until it commits.
type keyBatch struct {
	data []byte
	rows []batchedRow
}

type batchedRow struct{ partition, end int }

// A stored row is its identity (database and name) and then its facts, each
// after its length.
func (b *keyBatch) add(j *keyJoin, r *Row, isBefore bool) {
	var buffer [binary.MaxVarintLen64]byte
	db := binary.AppendUvarint(buffer[:0], uint64(r.DB))
	b.data = binary.AppendUvarint(b.data, uint64(len(db)+len(r.Key)))
	b.data = append(append(b.data, db...), r.Key...)
	start := len(b.data)
	b.data = appendFacts(append(b.data, 0), r, isBefore)
	b.data[start] = byte(len(b.data) - start - 1) // a dozen numbers and a short word
	b.rows = append(b.rows, batchedRow{int(maphash.Bytes(j.seed, r.Key) % partitionCount), len(b.data)})
}

// The flags of a stored row.
const (
	flagBefore = 1 << iota
	flagExpiry
	flagIdle
	flagFrequency
)

func flagIf(set bool, flag byte) byte {
	if set {
		return flag
	}
	return 0
}

func appendFacts(dst []byte, r *Row, isBefore bool) []byte {
	flags := flagIf(isBefore, flagBefore) | flagIf(r.HasExpiry, flagExpiry) | flagIf(r.HasIdle, flagIdle) | flagIf(r.HasFrequency, flagFrequency)
	dst = append(dst, flags, byte(r.Type), byte(r.Record.Encoding), r.Frequency)
	for _, n := range [...]uint64{r.Bytes, r.Elements, uint64(r.FileBytes), uint64(r.File.Index), uint64(r.Offset), uint64(r.ExpireMS), r.IdleSeconds, uint64(r.Module)} {
		dst = binary.AppendUvarint(dst, n)
	}
	return append(dst, r.Usage.Encoding...)
}

type numbers []byte

func (n *numbers) next() uint64 {
	value, size := binary.Uvarint(*n)
	*n = (*n)[size:]
	return value
}

// amounts are the figures of a key that can change.
type amounts struct{ keys, memory, elements, fileBytes uint64 }

func (a amounts) of(by Measure) uint64 {
	switch by {
	case ByFile:
		return a.fileBytes
	case ByElements:
		return a.elements
	}
	return a.memory
}

// facts is what appendFacts has written.
type facts []byte

func (f facts) isBefore() bool { return f[0]&flagBefore != 0 }

func (f facts) amounts() (a amounts, rest numbers) {
	rest = numbers(f[4:])
	a.keys, a.memory, a.elements, a.fileBytes = 1, rest.next(), rest.next(), rest.next()
	return a, rest
}

// standsFor reports whether f rather than other describes their key: the newer
// one does, and among shards the first.
func (f facts) standsFor(other facts) bool {
	if f.isBefore() != other.isBefore() {
		return other.isBefore()
	}
	_, own := f.amounts()
	_, others := other.amounts()
	return own.next() < others.next()
}

// row returns the key as it is now, with no size if it has vanished.
func (f facts) row(identity string, now amounts, t *Totals) *Row {
	name := numbers(identity)
	_, rest := f.amounts()
	files := t.Files
	if f.isBefore() {
		files = t.Before.Files
	}
	row := &Row{File: files[rest.next()], Elements: now.elements, FileBytes: int64(now.fileBytes)}
	row.Record = &format.Record{
		Type: format.Type(f[1]), Encoding: format.Encoding(f[2]), Frequency: f[3], DB: int(name.next()),
		HasExpiry: f[0]&flagExpiry != 0, HasIdle: f[0]&flagIdle != 0, HasFrequency: f[0]&flagFrequency != 0,
		Offset: int64(rest.next()), ExpireMS: int64(rest.next()), IdleSeconds: rest.next(), Module: format.ModuleID(rest.next()),
	}
	row.Key, row.Bytes, row.Usage.Encoding = name, now.memory, string(rest)
	return row
}

func (j *keyJoin) take(b *keyBatch) error {
	start := 0
	for _, row := range b.rows {
		p := &j.partitions[row.partition]
		p.tail, start = append(p.tail, b.data[start:row.end]...), row.end
		if len(p.tail) < chunkSize {
			continue
		}
		p.chunks = append(p.chunks, chunk{j.store.Len(), int64(len(p.tail))})
		if _, err := j.store.Write(p.tail); err != nil {
			return err
		}
		p.tail = p.tail[:0]
	}
	b.data, b.rows = b.data[:0], b.rows[:0]
	return nil
}

// A matcher finds the changed keys of one partition after the other.
type matcher struct {
	top     top
	data    []byte
	indexes map[string]int
	pairs   []pair
}

// A pair is one key before and now. A key that several shards hold is summed.
type pair struct {
	identity    string
	facts       facts
	before, now amounts
}

// changed returns the keys that have changed most, in the order of ByChange.
func (j *keyJoin) changed(group *source.Group, t *Totals, request Request) ([]Row, error) {
	matchers := make([]*matcher, group.Workers())
	for i := range matchers {
		matchers[i] = &matcher{top: top{n: request.TopChanged, by: request.By}, indexes: map[string]int{}}
	}
	err := inTurns(len(matchers), partitionCount, func(goroutine, number int) error {
		m := matchers[goroutine]
		if err := cmp.Or(group.Err(), m.load(j, &j.partitions[number])); err != nil {
			return err
		}
		m.match()
		m.rank(t)
		return nil
	})
	all := top{n: request.TopChanged}
	for _, m := range matchers {
		all.take(&m.top)
	}
	rows := all.result()
	slices.SortStableFunc(rows, func(a, b Row) int { return cmp.Compare(b.RankedChange, a.RankedChange) })
	return rows, err
}

func (m *matcher) load(j *keyJoin, p *partition) error {
	m.data = m.data[:0]
	for _, c := range p.chunks {
		start := len(m.data)
		m.data = slices.Grow(m.data, int(c.size))[:start+int(c.size)]
		if _, err := j.store.ReadAt(m.data[start:], c.offset); err != nil {
			return err
		}
	}
	m.data = append(m.data, p.tail...)
	return nil
}

func (m *matcher) match() {
	clear(m.indexes)
	m.pairs = m.pairs[:0]
	text := string(m.data) // one copy that all identities share
	for rest := numbers(m.data); len(rest) > 0; {
		size := int(rest.next())
		start, end := len(text)-len(rest), size+1+int(rest[size])
		identity, f := text[start:start+size], facts(rest[size+1:end])
		rest = rest[end:]
		index, known := m.indexes[identity]
		if !known {
			index = len(m.pairs)
			m.indexes[identity], m.pairs = index, append(m.pairs, pair{identity: identity, facts: f})
		}
		p := &m.pairs[index]
		if known && f.standsFor(p.facts) {
			p.facts = f
		}
		sum := &p.now
		if f.isBefore() {
			sum = &p.before
		}
		a, _ := f.amounts()
		*sum = amounts{sum.keys + 1, sum.memory + a.memory, sum.elements + a.elements, sum.fileBytes + a.fileBytes}
	}
}

func (m *matcher) rank(t *Totals) {
	for i := range m.pairs {
		p := &m.pairs[i]
		change := int64(p.now.of(m.top.by) - p.before.of(m.top.by))
		if change == 0 && p.now.keys == p.before.keys || m.top.excludes(magnitude(change)) {
			continue
		}
		row := p.facts.row(p.identity, p.now, t)
		row.Change, row.RankedChange = Change{int64(p.now.keys - p.before.keys), int64(p.now.memory - p.before.memory)}, change
		m.top.addRanked(magnitude(change), row)
	}
}
