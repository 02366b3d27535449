// Package intset reads and builds Redis intsets.
//
//	width    uint32: 2, 4 or 8
//	count    uint32: at least 1
//	members  count signed integers of that width, strictly ascending
//
// All is little-endian. The set {-1, 5} is 02000000 02000000 ffff 0500.
package intset

import (
	"encoding/binary"

	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// HeaderSize is the offset of the first member.
const HeaderSize = 8

// A Set is a view of a validated blob.
type Set struct {
	members []byte
	width   int
	count   int
}

// Parse validates blob and returns a view of it, or of the members before a fault.
func Parse(blob []byte) (Set, error) {
	if len(blob) < HeaderSize {
		return Set{}, rdberr.Corrupt(0, "intset has %d bytes, fewer than its header", len(blob))
	}
	width, count := binary.LittleEndian.Uint32(blob), binary.LittleEndian.Uint32(blob[4:])
	members := blob[HeaderSize:]
	switch {
	case width != 2 && width != 4 && width != 8:
		return Set{}, rdberr.Corrupt(0, "intset member width is %d, not 2, 4 or 8", width)
	case uint64(count)*uint64(width) != uint64(len(members)):
		return Set{}, rdberr.Corrupt(4, "intset count is %d of width %d, but %d bytes follow", count, width, len(members))
	case count == 0:
		return Set{}, rdberr.Corrupt(4, "intset is empty")
	}
	s := Set{members, int(width), int(count)}
	for i, previous := 1, s.At(0); i < s.count; i++ {
		member := s.At(i)
		if member <= previous {
			s.count = i
			return s, rdberr.Corrupt(HeaderSize+i*s.width, "intset is not strictly ascending: %d follows %d", member, previous)
		}
		previous = member
	}
	return s, nil
}

// Len returns the number of members.
func (s *Set) Len() int { return s.count }

// Width returns the size of one member.
func (s *Set) Width() int { return s.width }

// At returns member i, which must be below Len.
func (s *Set) At(i int) int64 {
	switch member := s.members[i*s.width:]; s.width {
	case 2:
		return int64(int16(binary.LittleEndian.Uint16(member)))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(member)))
	default:
		return int64(binary.LittleEndian.Uint64(member))
	}
}

// WidthOf returns the narrowest member width that holds n.
func WidthOf(n int64) int {
	switch n {
	case int64(int16(n)):
		return 2
	case int64(int32(n)):
		return 4
	}
	return 8
}

// Append appends the intset of members, which must be strictly ascending and
// not empty.
func Append(dst []byte, members []int64) []byte {
	width := max(WidthOf(members[0]), WidthOf(members[len(members)-1]))
	dst = binary.LittleEndian.AppendUint32(dst, uint32(width))
	dst = binary.LittleEndian.AppendUint32(dst, uint32(len(members)))
	var word [8]byte
	for _, member := range members {
		binary.LittleEndian.PutUint64(word[:], uint64(member))
		dst = append(dst, word[:width]...)
	}
	return dst
}
