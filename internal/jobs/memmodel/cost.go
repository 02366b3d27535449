package memmodel

import (
	"math"
	"math/bits"
)

// An Allocator is a build of jemalloc. The two differ in their size classes up
// to 64 bytes, and a snapshot does not tell which its server had.
type Allocator string

// The allocators.
const (
	// Bundled comes with the servers' source and their Docker images.
	Bundled Allocator = "bundled"
	// System is the shared library that Debian's and Ubuntu's packages use.
	System Allocator = "system"
)

const pointerSize = 8

// A cost is some memory, as MEMORY USAGE counts it and as it is allocated.
type cost struct{ counted, allocated uint64 }

func (c cost) plus(other cost) cost {
	return cost{c.counted + other.counted, c.allocated + other.allocated}
}

func (c *cost) add(other cost) { *c = c.plus(other) }

func (c cost) times(n uint64) cost { return cost{c.counted * n, c.allocated * n} }

// uncounted returns the same memory, which MEMORY USAGE leaves out.
func (c cost) uncounted() cost { return cost{allocated: c.allocated} }

// exactly is the cost of a sum of allocations that MEMORY USAGE counts as it is.
func exactly(n uint64) cost { return cost{n, n} }

func round(f float64) uint64 { return uint64(math.Round(max(f, 0))) }

// powerOfTwo returns the least one that is n or more.
func powerOfTwo(n uint64) uint64 { return 1 << bits.Len64(max(n, 1)-1) }

// allocation rounds n up to a size class: steps of one quantum, then four
// classes for each doubling.
func (m *Model) allocation(n uint64) uint64 {
	step := uint64(8)
	if n > 64 {
		step = 1 << (bits.Len64(n-1) - 3)
	} else if n > 8 && m.Allocator == System {
		step = 16
	}
	return (n + step - 1) &^ (step - 1)
}

// whole is an allocation of n bytes that is counted with its rounding.
func (m *Model) whole(n uint64) cost { return exactly(m.allocation(n)) }

// requested is an allocation of n bytes that is counted as n.
func (m *Model) requested(n uint64) cost { return cost{n, m.allocation(n)} }

// part is a struct of n bytes within a list, sorted set or stream.
func (m *Model) part(n uint64) cost {
	if m.tracksSizes {
		return m.whole(n)
	}
	return m.requested(n)
}

// blob is a ziplist, listpack or intset of n bytes.
func (m *Model) blob(n uint64) cost {
	if m.countsBlobLengths {
		return m.requested(n)
	}
	return m.whole(n)
}

// A string shorter than this can have a header of one byte, which has no room
// to record spare capacity.
const tinyString = 1 << 5

// sdsSize is the size of a string with its header and its final zero.
func sdsSize(length int) uint64 {
	if length < tinyString {
		return uint64(length) + 2
	}
	return roomySDSSize(length)
}

// roomySDSSize is sdsSize for a string whose header must record its capacity.
func roomySDSSize(length int) uint64 {
	n := uint64(length) + 1
	switch {
	case n+3 <= 1<<8:
		return n + 3
	case n+5 <= 1<<16:
		return n + 5
	case n+9 <= 1<<32:
		return n + 9
	}
	return n + 17
}

// sds is a string in an allocation of its own.
func (m *Model) sds(length int) cost {
	switch {
	case length == 0 || length >= tinyString:
		return m.whole(roomySDSSize(length))
	case m.tracksSizes:
		return m.requested(sdsSize(length))
	}
	return m.whole(sdsSize(length))
}
