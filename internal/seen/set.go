package seen

const (
	firstSlots = 1 << 7
	pageSlots  = 1 << 12
)

// A Set holds digests in 16 to 32 bytes each. It is a directory of hash tables
// that split in two when three quarters full. Growing that way leaves no old
// table for the collector, which would double the peak. The zero Set is empty.
type Set struct {
	// directory is indexed by the top depth bits of a digest.
	directory []*page
	depth     uint
	moving    []Digest
	// free holds the tables of pages from before the last Reset.
	free [][]Digest
}

type page struct {
	slots []Digest
	used  int
	// depth counts the top bits that its digests share.
	depth uint
}

// Add adds d and reports whether it is new.
func (s *Set) Add(d Digest) bool {
	if s.directory == nil {
		s.directory = []*page{{slots: make([]Digest, firstSlots, pageSlots)}}
	}
	p := s.pageOf(d)
	if !p.add(d) {
		return false
	}
	if p.used > len(p.slots)/4*3 {
		s.grow(p, d)
	}
	return true
}

func (s *Set) pageOf(d Digest) *page { return s.directory[uint64(d.page)<<s.depth>>32] }

// Warm reads where each digest would go. Unlike the steps of Add, these reads
// do not wait for each other, so the processor overlaps their cache misses.
// The result means nothing; it keeps the compiler from dropping them.
func (s *Set) Warm(digests []Digest) (noise uint32) {
	if s.directory == nil {
		return 0
	}
	for _, d := range digests {
		p := s.pageOf(d)
		noise += p.slots[int(d.slot)&(len(p.slots)-1)].rest
	}
	return noise
}

func (p *page) add(d Digest) bool {
	mask := len(p.slots) - 1
	for i := int(d.slot) & mask; ; i = (i + 1) & mask {
		switch slot := &p.slots[i]; {
		case slot.rest == 0:
			*slot = d
			p.used++
			return true
		case *slot == d:
			return false
		}
	}
}

// grow enlarges or splits p, which holds last.
func (s *Set) grow(p *page, last Digest) {
	s.moving = append(s.moving[:0], p.slots...)
	if len(p.slots) < pageSlots {
		p.slots = p.slots[:min(4*len(p.slots), pageSlots)]
	} else {
		s.split(p, last)
	}
	clear(p.slots)
	p.used = 0
	kept := 0
	for _, d := range s.moving { // with no branch, since the empty slots lie at random
		s.moving[kept] = d
		kept += int(d.rest & 1)
	}
	for _, d := range s.moving[:kept] {
		s.pageOf(d).add(d)
	}
}

func (s *Set) split(p *page, member Digest) {
	if p.depth == s.depth {
		doubled := make([]*page, 2*len(s.directory))
		for i := range doubled {
			doubled[i] = s.directory[i/2]
		}
		s.directory, s.depth = doubled, s.depth+1
	}
	span := 1 << (s.depth - p.depth)
	first := int(uint64(member.page)<<s.depth>>32) &^ (span - 1)
	p.depth++
	upper := &page{slots: s.newTable(), depth: p.depth}
	for i := first + span/2; i < first+span; i++ {
		s.directory[i] = upper
	}
}

func (s *Set) newTable() []Digest {
	if len(s.free) == 0 {
		return make([]Digest, pageSlots)
	}
	table := s.free[len(s.free)-1]
	s.free = s.free[:len(s.free)-1]
	clear(table)
	return table
}

// Reset empties the Set and keeps its memory for the next use.
func (s *Set) Reset() {
	if s.directory == nil {
		return
	}
	for i := 1; i < len(s.directory); i++ {
		if p := s.directory[i]; p != s.directory[i-1] {
			s.free = append(s.free, p.slots)
		}
	}
	first := s.directory[0]
	first.slots, first.used, first.depth = first.slots[:firstSlots], 0, 0
	clear(first.slots)
	s.directory, s.depth = s.directory[:1], 0
}
