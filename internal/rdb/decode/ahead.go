package decode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// What follows looks at an untouched value without taking it. Any fault is left
// for the read that follows. Places are counted from the read position.

// lengthAhead returns the length at a place and the place after it, or 0 and 0.
func (d *valueDecoder) lengthAhead(at int) (n uint64, next int) {
	if d.unread() <= at && !d.fill(at+1) {
		return 0, 0
	}
	size := wire.LengthSize(d.buf[d.pos+at])
	if size == 0 || d.unread() < at+size && !d.fill(at+size) {
		return 0, 0
	}
	return wire.Length(d.buf[d.pos+at:][:size]), at + size
}

func (d *valueDecoder) peekLength(at int) uint64 {
	n, _ := d.lengthAhead(at)
	return n
}

// blobAhead returns the size of the string at a place, the bytes that it takes
// after its head, and the place after the head. For an integer or a fault, all
// are 0.
func (d *valueDecoder) blobAhead(at int) (size, stored uint64, body int) {
	if d.unread() <= at && !d.fill(at+1) {
		return 0, 0, 0
	}
	switch first := d.buf[d.pos+at]; {
	case first < wire.StringInt8:
		size, body = d.lengthAhead(at)
		return size, size, body
	case first == wire.StringLZF:
		stored, body = d.lengthAhead(at + 1)
		if body > 0 {
			size, body = d.lengthAhead(body)
		}
	}
	return size, stored, body
}

// allBlobsAhead reports whether the untouched value is made of packed blobs
// whose sizes all pass the test, and ends within reach bytes.
func (d *valueDecoder) allBlobsAhead(reach uint64, test func(size uint64) bool) bool {
	l := d.value.layout
	blobs, at := uint64(1), l.countOffset
	if l.nodes {
		blobs, at = d.lengthAhead(0)
		if at == 0 {
			return false
		}
	}
	for ; blobs > 0; blobs-- { // valid LZF is at most twice its output, so a false length reads no further
		if d.value.encoding == format.EncodingListQuicklist2 {
			kind, next := d.lengthAhead(at)
			if kind != wire.NodePacked {
				return false
			}
			at = next
		}
		size, stored, body := d.blobAhead(at)
		if body == 0 || !test(size) || stored > 2*size || uint64(body)+stored > reach {
			return false
		}
		at = body + int(stored)
	}
	return true
}

// Empty reports whether the value is a collection with no elements. Servers drop
// such a key when they load it. The value must be untouched, and then stays so,
// or read to its end.
func (d *Decoder) Empty() bool {
	v := &d.value
	switch l := v.layout; {
	case v.phase != unopened:
		return v.endedEmpty()
	case l.counted:
		n, next := d.lengthAhead(l.countOffset)
		return n == 0 && next > 0
	case l.emptyBlob > 0:
		return d.allBlobsAhead(maxHeld, func(size uint64) bool { return size == l.emptyBlob })
	}
	return false
}

// MayHaveBoundaryEntry reports whether the untouched value may turn out to have
// one of the traits rules.BackLengths. It decompresses nothing, and says no for
// nearly all values but streams and lists of over half a megabyte.
func (d *Decoder) MayHaveBoundaryEntry() bool {
	switch encoding := d.value.encoding; {
	case d.value.layout.emptyBlob == emptyListpack:
		return !d.allBlobsAhead(fullWindow/2, func(size uint64) bool { return size <= smallestBoundary })
	case encoding == format.EncodingHashTemplate:
		return d.peekLength(0) == wire.FieldsListpack
	default:
		return encoding.Type() == format.TypeStream ||
			encoding == format.EncodingHashTemplateListpack || encoding == format.EncodingHashTemplateListpackRef
	}
}
