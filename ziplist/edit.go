package ziplist

import (
	"bytes"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

// Redis is particular about when a prevlen changes width, and the edits here
// follow it so that the bytes come out the same:
//
//   - The entry right after an insertion or deletion gets the narrowest form,
//     unless that would shrink the list during an insertion.
//   - Further entries only ever grow, and keep a long form that they have.

func (l *List) insertAt(offset int, v []byte) error {
	if !l.CanGrow(len(v)) {
		return tooLarge()
	}
	prevSize := l.sizeBefore(offset)
	l.scratch = appendBody(appendPrevLen(l.scratch[:0], prevSize, prevLenWidth(prevSize)), format.Bytes(v))
	size := len(l.scratch)
	width := prevLenWidth(size)
	if offset != l.endOffset() && size < prevLenGrowth {
		width = l.entryAt(offset).PrevLenWidth
	}
	edit := l.planSplice(offset, offset, size, width)
	if !l.CanGrow(edit.growth()) {
		return tooLarge()
	}
	l.apply(edit, 1)
	return nil
}

func (l *List) deleteAt(offset, n int) (deleted int) {
	end := offset
	for ; deleted < n && end != l.endOffset(); deleted++ {
		end += l.entryAt(end).Size
	}
	if deleted > 0 {
		prevSize := l.sizeBefore(offset)
		l.scratch = l.scratch[:0]
		l.apply(l.planSplice(offset, end, prevSize, prevLenWidth(prevSize)), -deleted)
	}
	return deleted
}

func (l *List) replaceAt(offset int, v []byte) error {
	old := l.entryAt(offset)
	if !l.CanGrow(len(v) - old.Size) {
		return tooLarge()
	}
	l.scratch = appendBody(l.scratch[:0], format.Bytes(v))
	if len(l.scratch) == old.Size-old.PrevLenWidth {
		copy(l.blob[offset+old.PrevLenWidth:], l.scratch)
		return nil
	}
	// Redis deletes, then inserts. Near the size limit the second step may be
	// refused, so there the edit is made on a copy.
	v = bytes.Clone(v)
	edited := l
	if worstCascade := (l.count + 2) * longPrevLenWidth; !l.CanGrow(len(l.scratch) + worstCascade) {
		edited = &List{blob: bytes.Clone(l.blob), count: l.count}
	}
	edited.deleteAt(offset, 1)
	if err := edited.insertAt(offset, v); err != nil {
		return err
	}
	*l = *edited
	return nil
}

// Merge appends the entries of other, which it leaves as it is. A list may be
// merged with itself.
func (l *List) Merge(other *List) error {
	if other.count == 0 {
		return nil
	}
	entries := other.blob[headerSize:other.endOffset()]
	seam, lastSize := l.endOffset(), l.sizeBefore(l.endOffset())
	run := other.planCascade(headerSize, lastSize)
	if !l.CanGrow(len(entries) + run.growth()) {
		return tooLarge()
	}
	tail := seam + recordedTail(other.blob) - headerSize
	count := recordedCount(l.blob) + recordedCount(other.blob)
	l.count += other.count
	l.blob = slices.Grow(l.blob, len(entries)+run.growth())
	l.blob = append(append(l.blob[:seam], entries...), terminator)
	tail = l.applyCascade(run.moved(seam-headerSize), tail)
	putHeader(l.blob, tail, count)
	return nil
}

// sizeBefore returns the size of the entry that ends at offset, or 0.
func (l *List) sizeBefore(offset int) int {
	if offset == l.endOffset() {
		return offset - recordedTail(l.blob)
	}
	return l.entryAt(offset).PrevLen
}

// A splice replaces blob[from:to] with the list's scratch bytes. The range
// includes the prevlen of the entry that follows, if there is one.
type splice struct {
	from, to int
	// shift is how far the bytes after the range move.
	shift int
	// tail is the offset of the last entry before the cascade is applied.
	tail    int
	cascade cascade
}

func (s splice) growth() int { return s.shift + s.cascade.growth() }

// planSplice plans to replace the entries from one offset to another with the
// scratch bytes. After that, the entry that follows has one of prevSize bytes
// before it, and records this in width bytes.
func (l *List) planSplice(from, to, prevSize, width int) splice {
	nextOffset := from + len(l.scratch)
	if to == l.endOffset() {
		return splice{from: from, to: to, shift: nextOffset - to, tail: nextOffset - prevSize}
	}
	next := l.entryAt(to)
	l.scratch = appendPrevLen(l.scratch, prevSize, width)
	s := splice{from: from, to: to + next.PrevLenWidth, tail: nextOffset}
	s.shift = len(l.scratch) - (s.to - from)
	if next.end() != l.endOffset() {
		s.tail = recordedTail(l.blob) + s.shift
		s.cascade = l.planCascade(next.end(), next.Size+width-next.PrevLenWidth).moved(s.shift)
	}
	return s
}

func (l *List) apply(s splice, addedEntries int) {
	l.blob = slices.Grow(l.blob, max(s.growth(), s.shift, 0)) // the one resize
	l.blob = slices.Replace(l.blob, s.from, s.to, l.scratch...)
	tail := l.applyCascade(s.cascade, s.tail)
	count := recordedCount(l.blob)
	if count != unknownCount {
		count += addedEntries
	}
	l.count += addedEntries
	putHeader(l.blob, tail, count)
}
