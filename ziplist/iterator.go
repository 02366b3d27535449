package ziplist

import (
	"encoding/binary"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// An Iterator walks a blob in either direction without allocating. The blob
// need not be trusted: each step checks its bounds and its prevlen, and a
// whole walk forwards checks all that [Validate] does.
type Iterator struct {
	blob  []byte
	entry Entry
	state iteratorState
	// index counts from the head, or is negative if the walk began at the tail.
	index int
	err   error
}

type iteratorState uint8

const (
	unstarted iteratorState = iota
	onEntry
	beforeHead
	afterTail
)

// Iterate returns an Iterator whose first Next goes to the head and whose
// first Prev goes to the tail.
func Iterate(blob []byte) Iterator {
	return Iterator{blob: blob, err: validateHeader(blob)}
}

// Next moves towards the tail. It returns false past the tail or on an error.
func (it *Iterator) Next() bool {
	if it.err != nil || it.state == afterTail || it.blob == nil {
		return false
	}
	offset, prevSize := headerSize, 0
	if it.state == onEntry {
		offset, prevSize = it.entry.end(), it.entry.Size
		if it.index != -1 {
			it.index++
		}
	} else {
		it.index = 0
	}
	if offset == len(it.blob)-1 {
		it.state, it.err = afterTail, it.checkEnd(offset-prevSize)
		return false
	}
	it.state, it.err = onEntry, it.entry.decode(it.blob, offset)
	if it.err == nil && it.entry.PrevLen != prevSize {
		it.err = wrongPrevLen(offset, it.entry.PrevLen, prevSize)
	}
	return it.err == nil
}

func (it *Iterator) checkEnd(lastOffset int) error {
	// Like Redis, accept any tail offset in a list with no entries.
	if tail := recordedTail(it.blob); it.index != 0 && tail != lastOffset {
		return rdberr.Corrupt(tailField, "ziplist tail offset is %d, but the last entry is at %d", tail, lastOffset)
	}
	if count := recordedCount(it.blob); it.index >= 0 && count != unknownCount && count != it.index {
		return rdberr.Corrupt(countField, "ziplist count is %d, but there are %d entries", count, it.index)
	}
	return nil
}

// Prev moves towards the head. It returns false before the head or on an error.
func (it *Iterator) Prev() bool {
	if it.err != nil || it.state == beforeHead || it.blob == nil {
		return false
	}
	end := len(it.blob) - 1
	offset := recordedTail(it.blob)
	if it.state == onEntry {
		end, offset = it.entry.Offset, it.entry.Offset-it.entry.PrevLen
		it.index--
	} else {
		it.index = -1
	}
	if end == headerSize {
		it.state = beforeHead
		return false
	}
	if offset < headerSize || offset >= end {
		it.err = rdberr.Corrupt(end, "ziplist has no entry at %d, where the way back leads", offset)
		return false
	}
	it.state, it.err = onEntry, it.entry.decode(it.blob, offset)
	if it.err == nil && it.entry.end() != end {
		it.err = wrongPrevLen(end, end-offset, it.entry.Size)
	}
	return it.err == nil
}

// Value returns the current value. Its text points into the blob.
func (it *Iterator) Value() format.Value { return it.entry.Value }

// Entry returns the current entry's layout.
func (it *Iterator) Entry() Entry { return it.entry }

// Err returns what ended the walk early, if anything did.
func (it *Iterator) Err() error { return it.err }

// Validate checks the size, the terminator, the tail offset, the count, and
// each entry's bounds, encoding and prevlen. It returns the number of entries.
func Validate(blob []byte) (entries int, err error) {
	it := Iterate(blob)
	for it.Next() {
		entries++
	}
	return entries, it.err
}

func validateHeader(blob []byte) error {
	if len(blob) < emptySize {
		return rdberr.Corrupt(0, "ziplist has %d bytes, and an empty one has %d", len(blob), emptySize)
	}
	if size := binary.LittleEndian.Uint32(blob); uint64(size) != uint64(len(blob)) {
		return rdberr.Corrupt(0, "ziplist size is recorded as %d, but it has %d bytes", size, len(blob))
	}
	last := len(blob) - 1
	if blob[last] != terminator {
		return rdberr.Corrupt(last, "ziplist ends in 0x%02x, not in 0xff", blob[last])
	}
	if tail := binary.LittleEndian.Uint32(blob[tailField:]); uint64(tail) > uint64(last) {
		return rdberr.Corrupt(tailField, "ziplist tail offset %d is outside the list", tail)
	}
	return nil
}

func wrongPrevLen(offset, recorded, actual int) error {
	return rdberr.Corrupt(offset, "ziplist prevlen is %d, but the entry before has %d bytes", recorded, actual)
}
