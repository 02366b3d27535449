package decode

import (
	"fmt"

	"github.com/rdbzl/rdbzl/format"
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

func describeDuplicate(noun string, member format.Value) string {
	return fmt.Sprintf("duplicate %s %.60q", noun, member.String())
}

func (d *valueDecoder) duplicate(noun string, member format.Value) {
	v := &d.value
	if v.duplicate == "" {
		v.duplicate = describeDuplicate(noun, member)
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
