package decode

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/words"
)

// A fingerprint stands for a member. An integer or a text of up to 15 bytes is
// held exactly, and a longer text as 120 bits of its hash. The top byte of hi is
// the text's length or one of the two marks.
type fingerprint struct{ lo, hi uint64 }

const (
	markInteger = 0x40 << 56
	markHashed  = 0xFF << 56
)

// The seeds differ in each run, so that no file can be made to collide.
var seedLo, seedHi = rand.Uint64(), rand.Uint64() //nolint:gosec // the runtime seeds it from the system

func fingerprintOf(v format.Value) fingerprint {
	if v.IsInt() {
		n, _ := v.Int()
		return fingerprint{uint64(n), markInteger}
	}
	return textFingerprint(v.Bytes())
}

func textFingerprint(text []byte) fingerprint {
	size := len(text)
	if size == 0 {
		return fingerprint{}
	}
	if text[0] <= '9' { // "7" is the same member as the integer 7
		if n, ok := format.Bytes(text).Int(); ok {
			return fingerprint{uint64(n), markInteger}
		}
	}
	if size >= words.PairSize {
		hash := xxh3.Hash128Seed(text, seedLo)
		return fingerprint{hash.Lo, hash.Hi | markHashed}
	}
	lo, hi := words.Pair(text)
	return fingerprint{lo, hi | uint64(size)<<56}
}

func (f fingerprint) hash() uint64 {
	hi, lo := bits.Mul64(f.lo^seedLo, f.hi^seedHi)
	return (hi ^ lo) * 0x9E3779B97F4A7C15 >> 32
}

// A MemberSet holds the members of one value. Most values are small and there
// are millions, so it is built to be emptied cheaply. The zero value is empty.
type MemberSet struct {
	members []fingerprint
	// slots is an open-addressed table of positions in members, counted from 1.
	// Its size is a power of two, and at most half of it is used.
	slots []uint32
	// overflow takes the members after the first passingMembers.
	overflow dedup.Set
}

// Reset empties the set. expected need not be true.
func (s *MemberSet) Reset(expected uint64) {
	if len(s.members) == passingMembers {
		s.overflow.Reset()
	}
	s.members = s.members[:0]
	// A sparse table has few collisions, which matters until it outgrows the cache.
	const cached = 8 << 10
	size := 1 << bits.Len64(min(expected, passingMembers))
	s.clearSlots(max(min(8*size, cached), 2*size))
}

func (s *MemberSet) clearSlots(size int) {
	if cap(s.slots) < size {
		s.slots = make([]uint32, size)
	}
	s.slots = s.slots[:size]
	clear(s.slots)
}

// find returns the slot that holds f, or else the free one where it belongs.
func find(slots []uint32, members []fingerprint, f fingerprint) *uint32 {
	for i := f.hash(); ; i++ {
		slot := &slots[i&uint64(len(slots)-1)]
		if *slot == 0 || members[*slot-1] == f {
			return slot
		}
	}
}

// Add reports whether member is new, as far as the strictness looks.
func (s *MemberSet) Add(member format.Value, strictness Strictness) bool {
	if s.slots == nil {
		s.Reset(0)
	}
	return s.add(fingerprintOf(member), strictness)
}

// AddElement adds what must be unique about an element of a value of type t. If
// that is not new, it describes the duplicate.
func (s *MemberSet) AddElement(t format.Type, e *format.Element, strictness Strictness) (duplicate string) {
	member := e.Value
	switch {
	case !rules.HasUniqueElements(t), e.Kind == format.ArrayCursor:
		return ""
	case t == format.TypeHash:
		member = e.Field
	case t == format.TypeArray:
		member = format.Int(int64(e.Index))
	}
	if s.Add(member, strictness) {
		return ""
	}
	return describeDuplicate(memberNouns[t], member)
}

// addEach adds every value, or with a width of 2 the first of each pair, up to
// the first duplicate, and returns the
// index of that one, or len(values).
func (s *MemberSet) addEach(values []format.Value, width int, strictness Strictness) int {
	members, slots := s.members, s.slots
	if len(members)+len(values)>>(width-1) > min(cap(members), len(slots)/2, passingMembers) { // so the set may have to grow
		for i := 0; i < len(values); i += width {
			if !s.add(fingerprintOf(values[i]), strictness) {
				return i
			}
		}
		return len(values)
	}
	i := 0
	for ; i < len(values); i += width {
		f := fingerprintOf(values[i])
		slot := find(slots, members, f)
		if *slot != 0 {
			break
		}
		members = members[:len(members)+1]
		members[len(members)-1], *slot = f, uint32(len(members))
	}
	s.members = s.members[:len(members)]
	return i
}

func (s *MemberSet) add(f fingerprint, strictness Strictness) bool {
	full := len(s.members) == passingMembers
	if full && strictness != Thorough {
		return true
	}
	slot := find(s.slots, s.members, f)
	if *slot != 0 {
		return false
	}
	if full {
		var text [16]byte
		binary.LittleEndian.PutUint64(text[:], f.lo)
		binary.LittleEndian.PutUint64(text[8:], f.hi)
		return s.overflow.Add(dedup.Key(0, text[:]))
	}
	s.members = append(s.members, f)
	*slot = uint32(len(s.members))
	if 2*len(s.members) > len(s.slots) {
		s.clearSlots(4 * len(s.slots))
		for i, member := range s.members {
			*find(s.slots, s.members, member) = uint32(i + 1)
		}
	}
	return true
}
