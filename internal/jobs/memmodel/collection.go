package memmodel

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/intset"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// A census is what one walk over a set, sorted set or hash learns: enough to
// tell its size in each encoding.
type census struct {
	count uint64
	// strings sums the allocations of the elements' own strings.
	strings uint64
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

func (m *Meter) measureCollection(r *format.Record, d *decode.Decoder, u *Usage) error {
	fromBlob := isBlob(r.Encoding) && m.Version.Holds(r.Encoding)
	if fromBlob {
		blob, err := d.NextBlob()
		if err != nil {
			return err
		}
		switch count := uint64(blob.Elements); {
		case blob.Kind == format.BlobIntset && count <= maxIntset:
			u.Bytes, u.Encoding = m.blob(m.loadedSize(blob)), "intset"
			return d.Skip()
		case blob.Kind != format.BlobIntset && count <= PackedLimit(r.Type):
			m.asPacked(m.loadedSize(blob), decode.HasExpiringElements(r.Encoding), u)
			return d.Skip()
		}
		d.RewindBlob()
	}
	c, err := m.takeCensus(r.Type, d)
	m.choose(r.Type, &c, fromBlob, u)
	return err
}

func (m *Meter) asPacked(size uint64, expires bool, u *Usage) {
	u.Bytes, u.Encoding = m.blob(size), m.PackedName()
	if expires {
		u.Bytes, u.Encoding = u.Bytes+listpackExSize, "listpackex"
	}
}

func (m *Meter) takeCensus(t format.Type, d *decode.Decoder) (c census, err error) {
	m.packed.reset(m.usesZiplists())
	nearLimit := 2 * PackedLimit(t)
	for {
		e, err := d.NextElement()
		if err == io.EOF {
			return c, nil
		} else if err != nil {
			return c, err
		}
		length, expires := e.Value.Len(), e.HasExpiry && m.fieldStrings && t == format.TypeHash
		c.strings += m.sds(length)
		if t == format.TypeHash {
			c.strings += m.field(e.Field.Len(), expires)
			length = max(length, e.Field.Len())
		}
		c.longest = max(c.longest, length)
		if c.longest <= MaxPackedValue {
			c.beforeLong++
		}
		if t == format.TypeSet && c.beforeText == c.count {
			if n, isInt := e.Value.Int(); isInt {
				c.beforeText, c.intWidth = c.beforeText+1, max(c.intWidth, intset.WidthOf(n))
			}
		}
		c.count, c.expires = c.count+1, c.expires || expires
		if c.count <= nearLimit {
			m.pack(t, e, expires)
		}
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
func (m *Meter) choose(t format.Type, c *census, fromBlob bool, u *Usage) {
	packedSize := m.packed.total
	if c.expires {
		packedSize += noExpirySize * c.count
	}
	intsetSize := m.blob(intset.HeaderSize + c.count*uint64(c.intWidth))
	allInts, canPack := t == format.TypeSet && c.beforeText == c.count, t != format.TypeSet || m.packsMore
	switch {
	case allInts && c.count <= maxIntset && !fromBlob:
		u.Bytes, u.Encoding = intsetSize, "intset"
		return
	case canPack && c.count <= PackedLimit(t) && c.longest <= MaxPackedValue:
		m.asPacked(packedSize, c.expires, u)
		return
	}
	table := m.fill(t, c, fromBlob)
	u.Bytes, u.Encoding = m.dict+table.size()+c.strings+m.entries(t, &table), "hashtable"
	if t == format.TypeZSet {
		u.Bytes, u.Encoding = u.Bytes+skiplistSize+m.skiplistNodes(c.count), "skiplist"
	}
	compact := u.Bytes
	if allInts && c.count <= 2*maxIntset {
		compact = intsetSize
	} else if canPack && c.count <= 2*PackedLimit(t) && c.longest <= 2*MaxPackedValue {
		compact, u.Longest = m.blob(packedSize), max(c.longest, 1)
	}
	u.Saving = u.Bytes - min(compact, u.Bytes)
}

func (m *Meter) entries(t format.Type, table *dict) uint64 {
	if t == format.TypeSet && m.embedsKeys { // the last member in each bucket needs no entry
		const keyAndNext = 16
		return uint64(keyAndNext * (float64(table.used) - occupied(table.buckets, table.used)))
	}
	return entrySize * table.used
}

// fill replays the order in which a loader sizes and fills the table.
func (m *Meter) fill(t format.Type, c *census, fromBlob bool) (table dict) {
	done := uint64(0)
	switch {
	case fromBlob && (t == format.TypeZSet && !m.packsMore || t == format.TypeHash && m.usesZiplists()):
	case !fromBlob && c.expires && c.count > maxPackedFields: // never sized ahead
	case !fromBlob && c.expires:
		// As the next case, but the long element comes after the table is sized.
		done = c.beforeLong
		table.expand(done)
		table.add(done)
		table.reserve(c.count - done - 1)
	case !fromBlob && t == format.TypeHash && c.count <= maxPackedFields:
		// It starts as a blob, and is converted at its first long element.
		if !m.usesZiplists() {
			table.expand(c.beforeLong)
		}
		done = c.beforeLong + 1
		table.add(done)
		table.reserve(c.count - done)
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
