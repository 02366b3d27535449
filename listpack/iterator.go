package listpack

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/lpentry"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// An Iterator walks a blob in either direction without allocating. The blob
// need not be trusted: each step checks its bounds and its back-length, and a
// whole walk forwards checks all that [Validate] does.
type Iterator struct {
	blob []byte
	// The current entry is blob[offset:end], of which size bytes are not its
	// back-length. Off the entries, offset equals end.
	offset, end, size int
	// passed counts the entries up to end, or is negative if that is unknown.
	passed int
	// reversed tells a walk that has passed the head from one not yet begun.
	reversed bool
	variant  Variant
	err      error
}

// Iterate returns an Iterator whose first Next goes to the head and whose
// first Prev goes to the tail.
func Iterate(blob []byte) Iterator { return Standard.Iterate(blob) }

// Iterate is like the function [Iterate], for a blob of this variant.
func (v Variant) Iterate(blob []byte) Iterator {
	if err := lpentry.ValidateHeader(blob); err != nil {
		return Iterator{err: err}
	}
	return Iterator{blob: blob, offset: lpentry.HeaderSize, end: lpentry.HeaderSize, variant: v}
}

// Next moves towards the tail. It returns false past the tail or on an error.
func (it *Iterator) Next() bool {
	if blob, offset := it.blob, it.end; offset < len(blob) {
		size := int(lpentry.FixedSize[blob[offset]])
		if backLen := offset + size; size != 0 && backLen < len(blob)-1 && int(blob[backLen]) == size {
			it.offset, it.size, it.end = offset, size, backLen+1
			it.passed++
			return true
		}
	}
	return it.nextUncommon()
}

func (it *Iterator) nextUncommon() bool {
	if it.blob == nil {
		return false
	}
	it.offset = it.end
	if it.offset == len(it.blob)-1 {
		if it.passed >= 0 {
			it.fail(lpentry.ValidateCount(it.blob, it.passed))
		}
		return false
	}
	size, end, err := lpentry.Measure(it.blob, it.offset, it.variant == ShortBackLengths)
	if err != nil {
		return it.fail(err)
	}
	it.size, it.end = size, end
	it.passed++
	return true
}

// Prev moves towards the head. It returns false before the head or on an error.
func (it *Iterator) Prev() bool {
	if it.blob == nil {
		return false
	}
	if !it.reversed && it.end == lpentry.HeaderSize {
		it.offset = len(it.blob) - 1
	}
	it.reversed, it.passed = true, -len(it.blob) // no walk can raise that to 0
	it.end = it.offset
	if it.end == lpentry.HeaderSize {
		it.passed = 0
		return false
	}
	recorded, width := lpentry.ReadBackLen(it.blob, it.end)
	if width == 0 || recorded >= uint64(it.end-lpentry.HeaderSize) {
		return it.fail(rdberr.Corrupt(it.end-1, "listpack back-length points before the list"))
	}
	// Servers step back by the width that the size should have; the short
	// variant steps back by the width that it has.
	if usual := lpentry.BackLenWidth(int(recorded)); it.variant == Standard || width != usual-1 || !lpentry.HasShortForm(int(recorded)) {
		width = usual
	}
	offset := it.end - width - int(recorded)
	if offset < lpentry.HeaderSize {
		return it.fail(rdberr.Corrupt(it.end-1, "listpack back-length points before the list"))
	}
	size, end, err := lpentry.Measure(it.blob, offset, it.variant == ShortBackLengths)
	if err == nil && end != it.end {
		err = rdberr.Corrupt(it.end-1, "listpack back-length leads to no entry that ends there")
	}
	if err != nil {
		return it.fail(err)
	}
	it.offset, it.size = offset, size
	return true
}

// fail ends the walk if err is not nil. It always returns false.
func (it *Iterator) fail(err error) bool {
	if err != nil {
		*it = Iterator{err: err}
	}
	return false
}

// Value returns the current value. Its text points into the blob.
func (it *Iterator) Value() format.Value {
	if it.offset == it.end {
		return format.Value{}
	}
	end := it.offset + it.size
	return lpentry.Decode(it.blob[it.offset:end:end])
}

// Entry returns the current entry's layout.
func (it *Iterator) Entry() Entry {
	if it.offset == it.end {
		return Entry{}
	}
	e := Entry{Offset: it.offset, Size: it.end - it.offset, Value: it.Value()}
	e.Encoding, e.EncodingWidth = encodingOf(it.blob[it.offset])
	e.BackLenWidth = e.Size - it.size
	return e
}

// Err returns what ended the walk early, if anything did.
func (it *Iterator) Err() error { return it.err }

// Validate checks the size, the terminator, the count, and each entry's
// bounds, encoding and back-length. It returns the number of entries.
func Validate(blob []byte) (entries int, err error) { return Standard.Validate(blob) }

// Validate is like the function [Validate], for a blob of this variant.
func (v Variant) Validate(blob []byte) (entries int, err error) {
	return lpentry.Count(blob, v == ShortBackLengths)
}
