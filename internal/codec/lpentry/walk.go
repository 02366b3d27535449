package lpentry

import (
	"encoding/binary"

	"github.com/rdbzl/rdbzl/format"
)

// Count validates a listpack and returns the number of its entries, or of those
// before a fault.
func Count(blob []byte, shortForms bool) (entries int, err error) {
	if err := ValidateHeader(blob); err != nil {
		return 0, err
	}
	tail, inTail := shortTail(blob)
	last := len(blob) - 1
	for offset := HeaderSize; offset < last; entries++ {
		if offset == tail {
			entries += inTail
			break
		}
		size := int(FixedSize[blob[offset]])
		if backLen := offset + size; size != 0 && backLen < last && int(blob[backLen]) == size {
			offset = backLen + 1
			continue
		}
		_, offset, err = Measure(blob, offset, shortForms)
		if err != nil {
			return entries, err
		}
	}
	return entries, ValidateCount(blob, entries)
}

// shortTail walks backwards for as long as the entries are sound and have a fixed
// size. A step back waits for one load, and a step forwards for two. What it
// finds counts only if the walk from the head arrives at its start.
func shortTail(blob []byte) (start, entries int) {
	backLen := len(blob) - 2
	for backLen >= HeaderSize {
		size := blob[backLen]
		first := backLen - int(size)
		if first < HeaderSize || size == 0 || FixedSize[blob[first]] != size {
			break
		}
		backLen, entries = first-1, entries+1
	}
	return backLen + 1, entries
}

// A Walk decodes a listpack from its head, many entries at a time. It checks all
// that Count does.
type Walk struct {
	blob           []byte
	offset, passed int
	shortForms     bool
	// Err is what ended the walk early.
	Err error
}

// Start begins a walk over blob.
func (w *Walk) Start(blob []byte, shortForms bool) {
	w.blob, w.offset, w.passed, w.shortForms, w.Err = blob, HeaderSize, 0, shortForms, ValidateHeader(blob)
}

// Next fills dst and returns how many values it gave, which is less than len(dst)
// only at the tail or on an error. Their text points into the blob and has its
// capacity, so that wide loads can take short ones. Nothing may be appended to it.
func (w *Walk) Next(dst []format.Value) (n int) {
	for w.Err == nil {
		n += w.nextFixed(dst[n:])
		if n == len(dst) {
			break
		}
		if w.offset == len(w.blob)-1 {
			w.Err = ValidateCount(w.blob, w.passed)
			break
		}
		size, end, err := Measure(w.blob, w.offset, w.shortForms)
		if err != nil {
			w.Err = err
			break
		}
		dst[n] = Decode(w.blob[w.offset : w.offset+size])
		n, w.offset, w.passed = n+1, end, w.passed+1
	}
	return n
}

// nextFixed takes entries for as long as their first byte tells their size, and
// the blob has the capacity for the longest such. That spares all other bounds checks.
func (w *Walk) nextFixed(dst []format.Value) (n int) {
	const longest = 1 + 63 + 1
	blob, at := w.blob, w.offset
	for ; n < len(dst) && at+longest <= cap(blob); n++ {
		entry := (*[longest]byte)(blob[at : at+longest])
		var size int
		// A string's size is worked out, since the table would make each step wait longer.
		switch code := entry[0]; {
		case code&CodeInt13 == CodeString6:
			size = 1 + int(code&63)
			dst[n] = format.Bytes(entry[1:size])
		case code < CodeString6:
			size, dst[n] = 1, format.Int(int64(code))
		case code < CodeString12:
			size, dst[n] = 2, format.Int(decodeInt(entry[:2]))
		default:
			size = int(FixedSize[code] & 15)
			unused := 8 * uint(9-size) & 63
			dst[n] = format.Int(int64(binary.LittleEndian.Uint64(entry[1:])) << unused >> unused)
		}
		// For a size of 0 that is the code itself, which is never 0 then.
		if int(entry[size]) != size || at+size >= len(blob)-1 {
			break
		}
		at += size + 1
	}
	w.offset, w.passed = at, w.passed+n
	return n
}
