package diff

import (
	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// A balance sums the weights of the items of A less those of B, apart for each
// share of the names.
type balance [1 << 16]xxh3.Uint128

func (b *balance) add(it *item, subtract bool) {
	sum := &b[uint16(it.digest.Bits())]
	if subtract {
		sum.Lo, sum.Hi = sum.Lo-it.weight.Lo, sum.Hi-it.weight.Hi
	} else {
		sum.Lo, sum.Hi = sum.Lo+it.weight.Lo, sum.Hi+it.weight.Hi
	}
}

// merge adds another balance, which may be nil.
func (b *balance) merge(other *balance) {
	for i := 0; other != nil && i < len(b); i++ {
		b[i].Lo, b[i].Hi = b[i].Lo+other[i].Lo, b[i].Hi+other[i].Hi
	}
}

// isTilted reports whether the sides differ in the share that holds a name.
func (b *balance) isTilted(name dedup.Digest) bool { return b[uint16(name.Bits())] != xxh3.Uint128{} }

func (b *balance) isLevel() bool {
	for i := range b {
		if b[i] != (xxh3.Uint128{}) {
			return false
		}
	}
	return true
}

// A scale is one worker's share of the first pass.
type scale struct {
	// balance is nil until the worker gets an item, as most do not in a small file.
	balance  *balance
	lane     *dedup.Lane
	itemsInB uint64
	_        parallel.Padding
}

func (s *scale) add(it *item, inB bool) {
	if s.balance == nil {
		s.balance = new(balance)
	}
	s.balance.add(it, inB)
	if inB {
		s.itemsInB++
	} else {
		s.lane.Add(it.digest)
	}
}

// nameBits is a set of names in 2 MiB that also admits some others.
type nameBits [1 << 18]uint64

func (n *nameBits) add(name dedup.Digest) { n[name.Bits()>>14] |= 1 << (name.Bits() >> 8 % 64) }

func (n *nameBits) has(name dedup.Digest) bool {
	return n[name.Bits()>>14]&(1<<(name.Bits()>>8%64)) != 0
}
