package ziplist

// A cascade is the effect of one entry's new size on those after it. An entry
// whose prevlen must take the long form grows by four bytes, which may do the
// same to the next. It is planned in one walk forwards and applied in one walk
// backwards, so that each byte moves once.
type cascade struct {
	// start is the first entry concerned, or 0 if there is none. The entry
	// before it now has prevSize bytes.
	start, prevSize int
	// growing counts the entries that grow, and last is where the last one is.
	growing, last int
	// stop is the first entry that does not grow, or the terminator. The entry
	// before it will have stopPrevSize bytes.
	stop, stopPrevSize int
}

func (c cascade) growth() int { return c.growing * prevLenGrowth }

// moved returns the plan for the same entries after they have moved.
func (c cascade) moved(by int) cascade {
	c.start, c.last, c.stop = c.start+by, c.last+by, c.stop+by
	return c
}

func (l *List) planCascade(start, prevSize int) cascade {
	c := cascade{start: start, prevSize: prevSize, stop: start, stopPrevSize: prevSize}
	for c.stop != l.endOffset() {
		e := l.entryAt(c.stop)
		if e.PrevLenWidth >= prevLenWidth(c.stopPrevSize) {
			break
		}
		c.growing++
		c.last, c.stop, c.stopPrevSize = c.stop, e.end(), e.Size+prevLenGrowth
	}
	return c
}

// applyCascade carries out c within the blob's capacity. It takes the offset
// of the last entry and returns the new one.
func (l *List) applyCascade(c cascade, tail int) int {
	if c.start == 0 {
		return tail
	}
	shift := c.growth()
	if c.stop == l.endOffset() {
		tail += shift - prevLenGrowth // the last entry's own growth does not move it
	} else {
		tail += shift
		width := 1
		if l.blob[c.stop] == longPrevLenMark {
			width = longPrevLenWidth
		}
		appendPrevLen(l.blob[:c.stop], c.stopPrevSize, width)
	}
	if shift == 0 {
		return tail
	}
	l.blob = l.blob[:len(l.blob)+shift]
	copy(l.blob[c.stop+shift:], l.blob[c.stop:])
	for offset, end := c.last, c.stop; shift > 0; {
		oldPrevSize := int(l.blob[offset])
		copy(l.blob[offset+1+shift:], l.blob[offset+1:end])
		shift -= prevLenGrowth
		prevSize := oldPrevSize + prevLenGrowth
		if offset == c.start {
			prevSize = c.prevSize
		}
		appendPrevLen(l.blob[:offset+shift], prevSize, longPrevLenWidth)
		offset, end = offset-oldPrevSize, offset
	}
	return tail
}
