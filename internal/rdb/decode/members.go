package decode

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// A Strictness says which of the rules that take memory in proportion to a
// value are applied, however the value is taken: raw, skipped or by elements.
type Strictness uint8

const (
	// Lenient applies none of them.
	Lenient Strictness = iota
	// Passing is for a job that passes values on. It refuses a duplicate member,
	// field or index among a value's first 65,536, a duplicate stream node, and
	// consumer groups that contradict themselves.
	Passing
	// Thorough is Passing with no bound on the number of elements.
	Thorough
)

// passingMembers is how many elements of a value Passing compares.
const passingMembers = 1 << 16

// SetStrictness replaces Options.Strictness, from the next untouched value on.
// Forks that are made later inherit it.
func (d *Decoder) SetStrictness(s Strictness) { d.options.Strictness = s }

// Strictness returns the strictness in force.
func (d *Decoder) Strictness() Strictness { return d.options.Strictness }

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
	f := fingerprint{hi: uint64(size) << 56}
	switch {
	case size < 4:
		f.lo = uint64(text[0]) | uint64(text[size/2])<<8 | uint64(text[size-1])<<16
	case size < 8:
		f.lo = uint64(binary.LittleEndian.Uint32(text)) | uint64(binary.LittleEndian.Uint32(text[size-4:]))<<32
	case size < 16:
		f.lo = binary.LittleEndian.Uint64(text)
		f.hi |= binary.LittleEndian.Uint64(text[size-8:]) >> 8
	default:
		hash := xxh3.Hash128Seed(text, seedLo)
		f = fingerprint{hash.Lo, hash.Hi | markHashed}
	}
	return f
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
	s.clearSlots(min(8<<bits.Len64(min(expected, passingMembers)), 4*passingMembers))
}

func (s *MemberSet) clearSlots(size int) {
	if cap(s.slots) < size {
		s.slots = make([]uint32, size)
	}
	s.slots = s.slots[:size]
	clear(s.slots)
}

// find returns the slot that holds f, or else the free one where it belongs.
func (s *MemberSet) find(f fingerprint) *uint32 {
	for i := f.hash(); ; i++ {
		slot := &s.slots[i&uint64(len(s.slots)-1)]
		if *slot == 0 || s.members[*slot-1] == f {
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

// addEach adds every width-th value, and reports whether all are new.
func (s *MemberSet) addEach(values []format.Value, width int, strictness Strictness) bool {
	for i := 0; i < len(values); i += width {
		if !s.add(fingerprintOf(values[i]), strictness) {
			return false
		}
	}
	return true
}

func (s *MemberSet) add(f fingerprint, strictness Strictness) bool {
	full := len(s.members) == passingMembers
	if full && strictness != Thorough {
		return true
	}
	slot := s.find(f)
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
			*s.find(member) = uint32(i + 1)
		}
	}
	return true
}

func (d *valueDecoder) comparesMembers() bool {
	return d.options.Strictness != Lenient && d.mode != framing
}

// expectMembers starts to compare the members of the current value, if it has
// to be done.
func (d *valueDecoder) expectMembers(expected uint64) {
	v := &d.value
	v.comparing = v.layout.unique && d.comparesMembers()
	if v.comparing {
		v.members.Reset(expected)
	}
}

// seeMember takes the next member, field or index while value.comparing is set.
func (d *valueDecoder) seeMember(member format.Value) {
	if !d.value.members.add(fingerprintOf(member), d.options.Strictness) {
		d.duplicate(memberNouns[d.value.encoding.Type()], member)
	}
}

var memberNouns = map[format.Type]string{
	format.TypeSet: "member", format.TypeZSet: "member", format.TypeHash: "field", format.TypeArray: "index",
}

func (d *valueDecoder) duplicate(noun string, member format.Value) {
	v := &d.value
	if v.duplicate == "" {
		v.duplicate = fmt.Sprintf("duplicate %s %.60q", noun, member.String())
	}
	v.comparing = false
	if !d.options.Reporting {
		d.fail(format.ErrCorrupt, d.place.keyOffset, "%s", v.duplicate)
	}
}

// Duplicate describes the first duplicate in the value so far, or returns "".
// It is for Options.Reporting.
func (d *Decoder) Duplicate() string { return d.value.duplicate }

// member reads the string that must be unique in its value.
func (d *valueDecoder) member(label string, into *format.Value, scratch *[]byte) {
	switch v := &d.value; {
	case d.mode == reading:
		*into = d.held(label, scratch)
		if v.comparing {
			d.seeMember(*into)
		}
	case v.comparing:
		d.seeMember(d.str(label, scratch))
	default:
		d.skipString(label)
	}
}
