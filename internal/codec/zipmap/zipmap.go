// Package zipmap reads the small hashes of Redis before 2.6.
//
//	count  one byte: 254 means walk the map
//	pairs  length, field, length, free (one byte), value, that many unused bytes
//	end    0xFF
//
// A length is one byte below 254, else a mark and a little-endian uint32.
// The map {"a": "b"} is 01 01 61 01 00 62 ff.
package zipmap

import (
	"encoding/binary"

	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

const (
	longMark   = 254
	terminator = 0xFF
)

// An Iterator walks the pairs of a blob. A whole walk validates it.
type Iterator struct {
	// Field and Value are the current pair, which is blob[Offset:End].
	Field, Value []byte
	Offset, End  int

	blob  []byte
	pairs int
	err   error
}

// Iterate returns an Iterator that is before the first pair.
func Iterate(blob []byte) Iterator {
	if len(blob) < 2 || blob[len(blob)-1] != terminator {
		return Iterator{err: rdberr.Corrupt(max(len(blob)-1, 0), "zipmap lacks its end mark")}
	}
	return Iterator{blob: blob, End: 1}
}

// Next moves to the next pair. It returns false at the end or on an error.
func (it *Iterator) Next() bool {
	if it.err != nil {
		return false
	}
	// Like Redis, stop at an end mark even if bytes follow it.
	if it.blob[it.End] == terminator {
		if it.pairs == 0 {
			it.err = rdberr.Corrupt(0, "zipmap is empty")
		} else if count := int(it.blob[0]); count != longMark && count != it.pairs {
			it.err = rdberr.Corrupt(0, "zipmap count is %d, but there are %d pairs", count, it.pairs)
		}
		return false
	}
	it.Offset = it.End
	it.Field = it.take(it.length())
	valueLen := it.length()
	if free := it.take(1); it.err == nil {
		it.Value = it.take(valueLen)
		it.take(uint64(free[0]))
	}
	it.pairs++
	return it.err == nil
}

// Err returns what ended the walk early, if anything did.
func (it *Iterator) Err() error { return it.err }

func (it *Iterator) length() uint64 {
	first := it.take(1)
	if it.err != nil {
		return 0
	}
	if first[0] < longMark {
		return uint64(first[0])
	}
	if word := it.take(4); it.err == nil {
		return uint64(binary.LittleEndian.Uint32(word))
	}
	return 0
}

func (it *Iterator) take(n uint64) []byte {
	if it.err == nil && n >= uint64(len(it.blob)-it.End) {
		it.err = rdberr.Corrupt(it.Offset, "zipmap pair runs past the end of the map")
	}
	if it.err != nil {
		return nil
	}
	start := it.End
	it.End += int(n)
	return it.blob[start:it.End:it.End]
}
