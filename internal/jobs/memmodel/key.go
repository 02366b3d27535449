package memmodel

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

const (
	objectSize = 16
	expirySize = 8
	// maxEmbedded is the longest string that shares an allocation with its header.
	maxEmbedded = 44
	// sharedIntegers is how many small integers exist once for all keys.
	sharedIntegers = 10_000
)

// key is the cost of a key's name and expiry and of its value's header.
func (m *Model) key(r *format.Record) cost {
	if !m.keyInObject {
		return m.entry(r).plus(exactly(objectSize))
	}
	// A long key always gets room for an expiry, so that setting one copies nothing.
	const longKey = 128
	size := objectSize + 1 + sdsSize(len(r.Key))
	if r.HasExpiry || len(r.Key) >= longKey || m.allocation(size) >= size+expirySize {
		size += expirySize
	}
	switch m.header {
	case headerWithoutKey:
		return cost{objectSize, m.allocation(size)}
	case headerAsRequested:
		return m.requested(size)
	}
	return m.whole(size)
}

// entry is the cost of a key in the tables of a release without keyInObject.
func (m *Model) entry(r *format.Record) (c cost) {
	if m.keyInEntry {
		const valueNextAndHeaderSize = 17
		c = m.whole(valueNextAndHeaderSize + sdsSize(len(r.Key)))
	} else {
		c = m.requested(entrySize).plus(m.sds(len(r.Key)))
	}
	if r.HasExpiry {
		c.allocated += m.allocation(entrySize)
	}
	return c
}

// measureString returns the cost of a string and of its key, since the two may
// share an allocation.
func (m *Meter) measureString(r *format.Record, d *decode.Decoder) (c cost, encoding string, err error) {
	length, short, err := d.SkipString()
	if n, isInt := short.Int(); isInt {
		c = m.key(r)
		if !m.keyInObject && n >= 0 && n < sharedIntegers {
			c.allocated -= objectSize
		}
		return c, "int", err
	}
	if c, fits := m.embedded(r, length); fits {
		return c, "embstr", err
	}
	return m.key(r).plus(m.sds(length)), "raw", err
}

// embedded is the cost of a key whose string lies in its header, if it fits there.
func (m *Model) embedded(r *format.Record, length int) (c cost, fits bool) {
	text := roomySDSSize(length)
	switch {
	case m.valueOverPointer:
		const twoCacheLines = 128
		size := objectSize - pointerSize + 1 + sdsSize(len(r.Key))
		return m.embeddedWithKey(r, size+max(text, pointerSize), size+text, twoCacheLines)
	case length > maxEmbedded:
		return c, false
	case m.keyInObject:
		const cacheLine, shortestKeyOverhead = 64, 3
		size := objectSize + 1 + sdsSize(len(r.Key)) + text
		if m.embedsByTrueSize {
			return m.embeddedWithKey(r, size, size, cacheLine)
		}
		return m.embeddedWithKey(r, size, objectSize+shortestKeyOverhead+uint64(len(r.Key))+text, cacheLine)
	}
	c = m.whole(objectSize + text)
	if m.countsEmbeddedLengths {
		c.counted = objectSize + uint64(length) + 2
	}
	return c.plus(m.entry(r)), true
}

// embeddedWithKey adds the expiry to an object of some size, which the server
// embeds if its own estimate of that size is within a limit.
func (m *Model) embeddedWithKey(r *format.Record, size, estimate, limit uint64) (c cost, fits bool) {
	if r.HasExpiry {
		inPlace := m.expiresAfterwards && m.allocation(size) >= size+expirySize
		if !inPlace && !m.embedsDespiteExpiry {
			estimate += expirySize
		}
		size += expirySize
	}
	return m.whole(size), estimate <= limit
}

// Keyspace returns what the tables of one database allocate beyond the
// Usage.Allocated of its keys. sized says that the file told the server ahead
// how many keys to expect.
func (m *Model) Keyspace(keys, expiring uint64, sized bool) uint64 {
	return m.keyTable(keys, sized) + m.keyTable(expiring, sized)
}

func (m *Model) keyTable(keys uint64, sized bool) uint64 {
	if keys == 0 {
		return 0
	}
	t := m.newTable()
	if sized {
		t.expand(keys)
	}
	t.add(keys)
	t.oldBuckets = 0 // the server finishes moving these tables in the background
	size := m.buckets(&t).allocated + m.allocation(m.sizes.table)
	if m.keyInObject && !m.cacheLineBuckets {
		size += chainedEntries(&t)
	}
	return size
}
