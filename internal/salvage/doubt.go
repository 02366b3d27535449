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
	for keep > 0 && s.endsInZeros(s.recent[keep-1]) {
		keep--
	}
	for i := len(s.recent) - 1; !startsHere && i >= max(len(s.recent)-lookBack, 0); i-- {
		if s.recent[i].odd || s.holdsZeroedSector(s.recent[i]) {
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

// endsInZeros reports whether the record's last byte is in such a run.
func (s *survey) endsInZeros(r record) bool {
	return s.zerosAround(r.end-1) >= zeroRun
}

// holdsZeroedSector reports whether a whole disk sector within the record is zero.
func (s *survey) holdsZeroedSector(r record) bool {
	const sectorSize = 512
	first := (r.start + sectorSize - 1) &^ (sectorSize - 1)
	sectors := bufio.NewReaderSize(io.NewSectionReader(s.source, first, max(r.end-first, 0)), 32*sectorSize)
	for sector := new([sectorSize]byte); ; {
		if _, err := io.ReadFull(sectors, sector[:]); err != nil || *sector == [sectorSize]byte{} {
			return err == nil
		}
	}
}

// zerosAround returns the length of the run of zeros that holds the byte at
// offset, or at least zeroRun if it is longer.
func (s *survey) zerosAround(offset int64) int {
	var around [2*zeroRun + 1]byte
	from := max(offset-zeroRun, 0)
	n, _ := s.source.ReadAt(around[:], from) // what cannot be read counts as not zero
	at := int(offset - from)
	if offset < 0 || at >= n || around[at] != 0 {
		return 0
	}
	before, after := around[:at], around[at:n]
	return len(before) - len(bytes.TrimRight(before, "\x00")) + len(after) - len(bytes.TrimLeft(after, "\x00"))
}
