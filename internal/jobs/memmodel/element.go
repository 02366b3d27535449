package memmodel

// field is the cost of a hash's field and its value, without their table entry.
func (m *Model) field(field, value int, expires bool) cost {
	switch {
	case m.valueInField:
		return m.fieldWithValue(field, value, expires)
	case !m.fieldStrings:
		return m.sds(field).plus(m.sds(value))
	}
	size := uint64(field) + 1
	switch {
	case field < tinyString:
		size++
	case field < 1<<16:
		size += 3
	default:
		size += 10
	}
	if expires {
		const flagsSize = 2
		size += expiryLinkSize + flagsSize
	}
	return m.whole(size).plus(m.sds(value))
}

// expiryLinkSize is the expiry of a field in Redis, with its link to the next.
const expiryLinkSize = 16

func (m *Model) fieldWithValue(field, value int, expires bool) cost {
	const maxTogether = 128
	expiry, name := uint64(0), sdsSize(field)
	if expires {
		expiry, name = expirySize, roomySDSSize(field)
		if !m.cacheLineBuckets {
			expiry = expiryLinkSize
		}
	}
	size, apart := expiry+name+roomySDSSize(value), cost{}
	if size > maxTogether {
		size, apart = expiry+roomySDSSize(field)+pointerSize, m.sds(value)
	}
	if m.tracksSizes {
		return m.requested(size).plus(apart)
	}
	return m.whole(size).plus(apart)
}

const (
	skiplistLevelSize = 16
	skiplistMaxLevel  = 32
)

// skiplistBase is the size of a skiplist node without its levels and its member.
func (m *Model) skiplistBase() uint64 {
	if m.memberInNode {
		return 16
	}
	return 16 + pointerSize
}

// skiplist is the cost of a sorted set's own struct and of its empty list.
func (m *Model) skiplist() cost {
	const sortedSetSize = 16
	head := m.skiplistBase() + skiplistLevelSize*skiplistMaxLevel
	if m.sizes.skiplist == 0 { // the head is the list
		return exactly(sortedSetSize).plus(m.requested(head))
	}
	return exactly(sortedSetSize).plus(m.part(m.sizes.skiplist)).plus(m.whole(head))
}

// skiplistNode returns the expected size of the node of a member. A node has one
// level, and each further one with a chance of a quarter.
func (m *Meter) skiplistNode(length int) float64 {
	if !m.memberInNode {
		length = 0
	}
	cached := length < len(m.nodeMeans)
	if cached && m.nodeMeans[length] != 0 {
		return m.nodeMeans[length]
	}
	size := m.skiplistBase()
	if m.memberInNode {
		size += sdsSize(length)
	}
	if m.memberInNode && m.cacheLineBuckets {
		size++ // for the size of the member's header
	}
	mean, chance := 0.0, 0.75
	for level := uint64(1); level <= skiplistMaxLevel/2; level++ {
		mean += float64(chance * float64(m.allocation(size+skiplistLevelSize*level)))
		chance /= 4
	}
	if cached {
		m.nodeMeans[length] = mean
	}
	return mean
}
