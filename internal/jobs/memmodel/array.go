package memmodel

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// An array keeps its items in slices of 4096 indexes, which a directory points
// to. A slice lists up to ten items with their offsets, and more in a window
// that doubles. A large directory is cut into blocks, with a list of those.
const (
	arraySize      = 80
	sliceIndexes   = 4096
	sliceSize      = 32
	maxSparseItems = 10
	blockSlices    = 2048
	blockEntrySize = 24
)

// An arraySlice follows one slice, whose items a server saves in ascending order.
type arraySlice struct {
	number, items uint64
	// first and last are the offsets of the outermost items.
	first, last uint64
}

func (m *Meter) measureArray(d *decode.Decoder) (cost, error) {
	size := m.allocation(arraySize)
	var slice arraySlice
	var highest, blocks uint64
	err := d.Each(func(e *format.Element) error {
		if e.Kind == format.ArrayCursor {
			return nil
		}
		number, offset := e.Index/sliceIndexes, e.Index%sliceIndexes
		if slice.items == 0 || number != slice.number {
			if slice.items == 0 || number/blockSlices != slice.number/blockSlices {
				blocks++
			}
			size += m.arraySlice(slice)
			slice, highest = arraySlice{number: number, first: offset}, max(highest, number)
		}
		slice.items, slice.first, slice.last = slice.items+1, min(slice.first, offset), max(slice.last, offset)
		if e.Kind != format.ArrayFloat {
			size += m.arrayItem(e.Value)
		}
		return nil
	})
	size += m.arraySlice(slice)
	if highest < blockSlices {
		return exactly(size + m.allocation(pointerSize*powerOfTwo(highest+1))), err
	}
	return exactly(size + m.allocation(blockEntrySize*powerOfTwo(max(blocks, 4))) + blocks*m.allocation(pointerSize*blockSlices)), err
}

func (m *Model) arraySlice(s arraySlice) uint64 {
	if s.items == 0 {
		return 0
	}
	if s.items > maxSparseItems {
		return m.allocation(sliceSize + pointerSize*powerOfTwo(s.last-s.first+1))
	}
	const offsetSize = 2
	room := min(powerOfTwo(max(s.items, 4)), maxSparseItems)
	return m.allocation(sliceSize + alignPointer(offsetSize*room) + pointerSize*room)
}

// arrayItem returns what an item allocates. Most numbers and the shortest
// strings lie in the pointer itself.
func (m *Model) arrayItem(v format.Value) uint64 {
	const maxInline, inlineBits, maxShortHeader = 7, 62, 1<<15 - 1
	n, isInt := v.Int()
	switch length := uint64(v.Len()); {
	case length <= maxInline || isInt && n >= -1<<(inlineBits-1) && n < 1<<(inlineBits-1):
		return 0
	case length <= maxShortHeader:
		return m.allocation(2 + length)
	default:
		return m.allocation(8 + length)
	}
}
