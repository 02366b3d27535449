package salvage

import (
	"bufio"
	"bytes"
	"io"
)

func (s *survey) lastKey() *record {
	if len(s.recent) == 0 || !s.recent[len(s.recent)-1].isKey {
		return nil
	}
	return &s.recent[len(s.recent)-1]
}

// firstDoubtful returns the first of the records before a fault that the damage
// has probably reached. They parsed, but zeros and noise often do.
func (s *survey) firstDoubtful(startsHere bool) (first record, doubted bool) {
	const lookBack = 4
	keep := len(s.recent)
	for keep > 0 && s.endsInZeros(s.recent[keep-1].end) {
		keep--
	}
	for i := len(s.recent) - 1; !startsHere && i >= max(len(s.recent)-lookBack, 0); i-- {
		if r := &s.recent[i]; r.odd || s.holdsZeroedSector(r.start, r.end) {
			keep = min(keep, i)
		}
	}
	if keep == len(s.recent) {
		return record{}, false
	}
	return s.recent[keep], true
}

// zeroRun is how many zero bytes in a row count as damage next to a fault.
const zeroRun = 16

// endsInZeros reports whether the last byte before end is in such a run.
func (s *survey) endsInZeros(end int64) bool {
	var around [2*zeroRun + 1]byte
	last := end - 1
	from := max(last-zeroRun, 0)
	n, _ := s.source.ReadAt(around[:], from) // what cannot be read counts as not zero
	at := int(last - from)
	if last < 0 || at >= n || around[at] != 0 {
		return false
	}
	before, after := around[:at], around[at:n]
	return len(before)-len(bytes.TrimRight(before, "\x00"))+len(after)-len(bytes.TrimLeft(after, "\x00")) >= zeroRun
}

// holdsZeroedSector reports whether a whole disk sector from start to end is zero.
func (s *survey) holdsZeroedSector(start, end int64) bool {
	const sectorSize = 512
	first := (start + sectorSize - 1) &^ (sectorSize - 1)
	sectors := bufio.NewReaderSize(io.NewSectionReader(s.source, first, max(end-first, 0)), 32*sectorSize)
	for sector := new([sectorSize]byte); ; {
		if _, err := io.ReadFull(sectors, sector[:]); err != nil || *sector == [sectorSize]byte{} {
			return err == nil
		}
	}
}
