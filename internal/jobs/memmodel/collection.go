package memmodel

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/intset"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// The default thresholds of the compact encodings.
const (
	maxPackedFields = 512
	maxPackedOther  = 128
	maxIntset       = 512
	// MaxPackedValue is the longest element of a compact set, sorted set or hash.
	MaxPackedValue = 64
)

// A census is what one walk over a set, sorted set or hash learns: enough to
// tell its size in each encoding.
type census struct {
	count uint64
	// strings sums the elements' own allocations, and nodes those of a skiplist.
	strings cost
	nodes   float64
	longest int
	// beforeLong and beforeText count the elements before the first that is
	// too long for a blob, and before the first that is no integer.
	beforeLong, beforeText uint64
	intWidth               int
	expires                bool
}

// PackedLimit returns how many elements the compact encoding of a type takes.
func PackedLimit(t format.Type) uint64 {
	if t == format.TypeHash {
		return maxPackedFields
	}
	return maxPackedOther
}

// isBlob reports whether a loader judges the encoding by its count alone.
func isBlob(encoding format.Encoding) bool {
	switch encoding {
	case format.EncodingSetIntset, format.EncodingSetListpack, format.EncodingZSetZiplist, format.EncodingZSetListpack,
		format.EncodingHashZiplist, format.EncodingHashListpack, format.EncodingHashListpackExpiryRC, format.EncodingHashListpackExpiry:
		return true
	}
	return false
}

// measureCollection sets all of u but its sizes.
func (m *Meter) measureCollection(r *format.Record, d *decode.Decoder, u *Usage) (cost, error) {
	fromBlob := isBlob(r.Encoding) && m.Version.Holds(r.Encoding)
	if fromBlob {
		blob, err := d.NextBlob()
		if err != nil {
			return cost{}, err
		}
		switch count := uint64(blob.Elements); {
		case blob.Kind == format.BlobIntset && count <= maxIntset:
			u.Encoding = "intset"
			return m.blob(uint64(len(blob.Bytes))), d.Skip()
		case blob.Kind != format.BlobIntset && count <= PackedLimit(r.Type):
			c := m.asPacked(m.loadedSize(blob), decode.HasExpiringElements(r.Encoding), u)
			return c, d.Skip()
		}
		d.RewindBlob()
	}
	c, err := m.takeCensus(r, d)
	if err != nil {
		return cost{}, err
	}
	return m.choose(r.Type, &c, fromBlob, u), nil
}

func (m *Meter) asPacked(size uint64, expires bool, u *Usage) cost {
	if !expires {
		u.Encoding = m.PackedName()
		return m.blob(size)
	}
	u.Encoding = "listpackex"
	wrapper := uint64(expiryLinkSize + pointerSize)
	if !m.keyInObject { // it also points to its key
		wrapper += pointerSize
	}
	return m.blob(size).plus(m.blob(wrapper))
}

func (m *Meter) takeCensus(r *format.Record, d *decode.Decoder) (c census, err error) {
	m.packed.reset(m.usesZiplists())
	m.expiries.reset()
	t, nearLimit := r.Type, 2*PackedLimit(r.Type)
	if r.Len > nearLimit || t == format.TypeSet && !m.packsMore { // so its packed size is of no use
		nearLimit = 0
	}
	for {
		e, err := d.NextElement()
		if err == io.EOF {
			return c, nil
		} else if err != nil {
			return c, err
		}
		length, expires := e.Value.Len(), e.HasExpiry && m.fieldExpiry && t == format.TypeHash
		switch t {
		case format.TypeHash:
			field := e.Field.Len()
			c.strings.add(m.field(field, length, expires))
			length = max(length, field)
		case format.TypeZSet:
			c.nodes += m.skiplistNode(length)
			if !m.memberInNode {
				c.strings.add(m.sds(length))
			}
		default:
			c.strings.add(m.sds(length))
			c.addMember(e.Value)
		}
		c.longest = max(c.longest, length)
		if c.longest <= MaxPackedValue {
			c.beforeLong++
		}
		if expires {
			c.expires = true
			m.expiries.add(e.ExpireMS)
		}
		c.count++
		if c.count <= nearLimit {
			m.pack(t, e, expires)
		}
	}
}

func (c *census) addMember(member format.Value) {
	if c.beforeText != c.count {
		return
	}
	if n, isInt := member.Int(); isInt {
		c.beforeText, c.intWidth = c.beforeText+1, max(c.intWidth, intset.WidthOf(n))
	}
}

func (m *Meter) pack(t format.Type, e *format.Element, expires bool) {
	if t == format.TypeHash {
		m.packed.add(e.Field)
	}
	m.packed.add(e.Value)
	if t == format.TypeZSet {
		m.packed.addScore(e.Score, m.packsMore, &m.text)
	}
	if expires {
		m.packed.add(format.Int(e.ExpireMS))
		m.packed.total -= noExpirySize
	}
}

// noExpirySize is what the 0 takes that stands for no expiry in a listpack.
const noExpirySize = 2

// choose settles the encoding as a loading server does.
func (m *Meter) choose(t format.Type, c *census, fromBlob bool, u *Usage) cost {
	packedSize := m.packed.total
	if c.expires {
		packedSize += noExpirySize * c.count
	}
	asIntset := m.blob(intset.HeaderSize + c.count*uint64(c.intWidth))
	allInts := t == format.TypeSet && c.beforeText == c.count
	// Valkey has no compact form of a hash with expiries.
	canPack := (t != format.TypeSet || m.packsMore) && (!c.expires || !m.cacheLineBuckets)
	switch {
	case allInts && c.count <= maxIntset && !fromBlob:
		u.Encoding = "intset"
		return asIntset
	case canPack && c.count <= PackedLimit(t) && c.longest <= MaxPackedValue:
		return m.asPacked(packedSize, c.expires, u)
	}
	total := m.asTable(t, c, fromBlob)
	u.Encoding = "hashtable"
	if t == format.TypeZSet {
		u.Encoding = "skiplist"
	}
	compact := total
	if allInts && c.count <= 2*maxIntset {
		compact = asIntset
	} else if canPack && c.count <= 2*PackedLimit(t) && c.longest <= 2*MaxPackedValue {
		compact, u.Longest = m.blob(packedSize), max(c.longest, 1)
	}
	u.Saving = total.counted - min(compact.counted, total.counted)
	return total
}

// asTable is the cost of a collection that is not compact.
func (m *Meter) asTable(t format.Type, c *census, fromBlob bool) cost {
	table := m.fill(t, c, fromBlob)
	own := m.requested(m.sizes.table)
	switch {
	case m.tracksSizes && t != format.TypeZSet: // the running size follows the struct
		own.allocated = m.allocation(m.sizes.table + 8)
	case m.cacheLineBuckets && m.fieldExpiry && t == format.TypeHash: // as does the pointer to the expiry index
		own = m.requested(m.sizes.table + pointerSize)
	}
	total := own.plus(m.buckets(&table)).plus(m.entries(t, &table)).plus(c.strings).plus(m.expiries.index(m.Model))
	if t == format.TypeZSet {
		total.add(m.skiplist().plus(exactly(round(c.nodes))))
	}
	return total
}

// entries is the cost of the entries that a dict's buckets point to.
func (m *Model) entries(t format.Type, table *table) cost {
	if table.wide {
		return cost{}
	}
	c := m.requested(entrySize).times(table.used)
	if t == format.TypeSet && m.packsMore || t == format.TypeHash && m.valueInField || t == format.TypeZSet && m.memberInNode {
		c.allocated = chainedEntries(table)
	}
	switch {
	case t == format.TypeSet && m.keyInEntry: // Valkey 8.0 looks at each entry
		c.counted = c.allocated
	case t == format.TypeZSet && m.header == headerWithoutKey: // Redis 8.2 takes them for entries without a value
		c.counted = chainedEntrySize * table.used
	}
	return c
}

// fill replays the order in which a loader sizes and fills the table.
func (m *Meter) fill(t format.Type, c *census, fromBlob bool) table {
	table, done := m.newTable(), uint64(0)
	reserveRest := func(rest uint64) {
		if m.sizesForAllFields {
			rest = c.count
		}
		table.reserve(rest)
	}
	switch {
	case fromBlob && (t == format.TypeZSet && !m.packsMore || t == format.TypeHash && m.usesZiplists()):
	case c.expires && table.wide:
		table.expand(c.count)
	case !fromBlob && c.expires && c.count > maxPackedFields: // never sized ahead
	case !fromBlob && c.expires:
		// As the next case, but the long element comes after the table is sized.
		done = c.beforeLong
		table.expand(done)
		table.add(done)
		reserveRest(c.count - done - 1)
	case !fromBlob && t == format.TypeHash && c.count <= maxPackedFields:
		// It starts as a blob, and is converted at its first long element.
		if !m.usesZiplists() {
			table.expand(c.beforeLong)
		}
		done = c.beforeLong + 1
		table.add(done)
		reserveRest(c.count - done)
	case !fromBlob && t == format.TypeSet && c.count <= maxIntset && !m.packsMore:
		// It starts as an intset, and is converted at its first text.
		done = c.beforeText
		table.expand(done)
		table.add(done)
		table.expand(c.count)
	default:
		table.expand(c.count)
	}
	table.add(c.count - done)
	return table
}
