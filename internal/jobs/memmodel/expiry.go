package memmodel

import (
	"encoding/binary"
	"slices"
)

// maxSample bounds how many of a value's expiries or ids are kept for sorting.
// The rest are taken to be like them.
const maxSample = 1 << 16

// expiries gathers those of the fields of one hash.
type expiries struct {
	count  uint64
	sample []int64
	tree   radixTree
}

func (e *expiries) reset() { e.count, e.sample = 0, e.sample[:0] }

func (e *expiries) add(ms int64) {
	e.count++
	if len(e.sample) < maxSample {
		e.sample = append(e.sample, ms)
	}
}

// index is the cost of the structure by which a hash finds its next field to expire.
func (e *expiries) index(m *Model) cost {
	if e.count == 0 {
		return cost{}
	}
	if m.cacheLineBuckets {
		return exactly(e.valkeyIndex(m))
	}
	// Redis chains the fields in segments, and finds those by a tree.
	const metadataSize, segmentFields, segmentSize = 32, 16, 80
	if e.count <= segmentFields {
		return cost{allocated: metadataSize}
	}
	return cost{allocated: metadataSize + e.count*segmentSize/(segmentFields*3/4)}
}

// Valkey keeps a few expiring fields in a vector, and more in a tree of groups.
// A group has those of one window of time, and is halved when its vector is full,
// down to the narrowest window, where it becomes a table.
const (
	vectorFields             = 127
	wideWindow, narrowWindow = 1 << 13, 1 << 4
)

func (e *expiries) valkeyIndex(m *Model) uint64 {
	if e.count <= vectorFields {
		return m.expiryGroup(e.count)
	}
	slices.Sort(e.sample)
	e.tree.reset(m, pointerSize)
	var size uint64
	for rest := e.sample; len(rest) > 0; {
		window, fields := int64(wideWindow), sameWindow(rest, wideWindow)
		if fields > vectorFields {
			const afterHalving = vectorFields * 2 / 3 // on average, once it has filled up again
			window, fields = narrowWindow, sameWindow(rest, narrowWindow)
			for fields < afterHalving && sameWindow(rest[fields:], narrowWindow) <= vectorFields-fields {
				fields += sameWindow(rest[fields:], narrowWindow)
			}
		}
		var end [8]byte
		binary.BigEndian.PutUint64(end[:], uint64(rest[fields-1]&-window+window))
		e.tree.add(end[:])
		size, rest = size+m.expiryGroup(uint64(fields)), rest[fields:]
	}
	size += e.tree.finish().bytes
	return round(float64(size) * float64(e.count) / float64(len(e.sample)))
}

// sameWindow counts the sorted times that lie in the window of the first.
func sameWindow(times []int64, window int64) (n int) {
	for n < len(times) && times[n]&-window == times[0]&-window {
		n++
	}
	return n
}

func (m *Model) expiryGroup(fields uint64) uint64 {
	switch {
	case fields == 1:
		return 0
	case fields <= vectorFields:
		return m.allocation(pointerSize + pointerSize*fields)
	}
	t := m.newTable()
	t.add(fields)
	return m.sizes.table + m.buckets(&t).counted
}
