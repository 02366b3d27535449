package dedup

import (
	"math/bits"

	"github.com/rdbzl/rdbzl/internal/support/words"
)

const (
	groupSlots  = 8
	firstGroups = 16
	pageGroups  = 512
)

// A Set holds digests in 15 to 30 bytes each. It is a directory of hash tables
// that split in two when seven eighths full. Growing that way leaves no old
// table for the collector, which would double the peak. The zero Set is empty.
//
// A table is searched by its tags, eight at a time. They are a thirteenth of it
// and mostly stay in the cache; the digests are written, but seldom read.
type Set struct {
	// directory is indexed by the top depth bits of a digest.
	directory []*page
	depth     uint
	moving    []Digest
	// free holds pages from before the last Reset.
	free []*page
}

type page struct {
	// Each byte of a group's tags is 0 for a free slot, else its top bit and
	// seven bits of the digest.
	tags  *[pageGroups]uint64
	slots *[pageGroups][groupSlots]Digest
	// mask is one less than the number of groups in use.
	mask uint32
	used uint32
	// depth counts the top bits that its digests share.
	depth uint
}

func tagOf(d Digest) uint64 { return uint64(d.slot>>25 | 0x80) }

// hits has a bit in the byte of each slot of group g that may hold d.
func (p *page) hits(g uint32, d Digest) uint64 {
	tags := p.tags[g]
	differences := tags ^ tagOf(d)*words.Ones
	return (differences - words.Ones) &^ differences & tags & words.HighBits
}

func (s *Set) has(d Digest) bool {
	if s.directory == nil {
		return false
	}
	p := s.pageOf(d)
	for g := d.slot & p.mask; ; g = (g + 1) & p.mask {
		for hits := p.hits(g, d); hits != 0; hits &= hits - 1 {
			if p.slots[g][bits.TrailingZeros64(hits)/8] == d {
				return true
			}
		}
		if lastTag := p.tags[g] >> 56; lastTag == 0 {
			return false
		}
	}
}

// Add adds d and reports whether it is new.
func (s *Set) Add(d Digest) bool {
	if s.directory == nil {
		s.directory = []*page{s.newPage(firstGroups, 0)}
	}
	p := s.pageOf(d)
	for g := d.slot & p.mask; ; g = (g + 1) & p.mask {
		g %= pageGroups // spares the bounds checks
		for hits := p.hits(g, d); hits != 0; hits &= hits - 1 {
			if p.slots[g][bits.TrailingZeros64(hits)/8%groupSlots] == d {
				return false
			}
		}
		if p.place(g, d) {
			break
		}
	}
	if p.used > (p.mask+1)*(groupSlots-1) {
		s.grow(p, d)
	}
	return true
}

// place puts d into group g, unless that is full.
func (p *page) place(g uint32, d Digest) bool {
	filled := bits.Len64(p.tags[g]) / 8
	if filled >= groupSlots {
		return false
	}
	p.tags[g] |= tagOf(d) << (8 * filled)
	p.slots[g][filled] = d
	p.used++
	return true
}

func (s *Set) pageOf(d Digest) *page { return s.directory[uint64(d.page)<<(s.depth%64)>>32] }

// Warm reads the tags for each digest. Unlike the steps of Add, these reads do
// not wait for each other, so the processor overlaps their cache misses. The
// result means nothing; it keeps the compiler from dropping them.
func (s *Set) Warm(digests []Digest) (noise uint64) {
	if s.directory == nil {
		return 0
	}
	for _, d := range digests {
		noise += s.pageOf(d).tags[d.slot%pageGroups]
	}
	return noise
}

// grow enlarges or splits p, which holds last.
func (s *Set) grow(p *page, last Digest) {
	if size := int(p.used) + groupSlots; len(s.moving) < size {
		s.moving = make([]Digest, size)
	}
	count := 0
	for g, tags := range p.tags[:p.mask+1] {
		*(*[groupSlots]Digest)(s.moving[count:]) = p.slots[g]
		count += bits.Len64(tags) / 8
	}
	if p.mask+1 < pageGroups {
		p.empty(min(4*(p.mask+1), pageGroups))
	} else {
		p.empty(pageGroups)
		s.split(p, last)
	}
	for _, d := range s.moving[:count] {
		home := s.pageOf(d)
		for g := d.slot & home.mask; !home.place(g%pageGroups, d); {
			g = (g + 1) & home.mask
		}
	}
}

func (p *page) empty(groups uint32) {
	p.mask, p.used = groups-1, 0
	clear(p.tags[:groups])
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
	upper := s.newPage(pageGroups, p.depth)
	for i := first + span/2; i < first+span; i++ {
		s.directory[i] = upper
	}
}

func (s *Set) newPage(groups uint32, depth uint) (p *page) {
	if last := len(s.free) - 1; last >= 0 {
		p, s.free = s.free[last], s.free[:last]
	} else {
		p = &page{tags: new([pageGroups]uint64), slots: new([pageGroups][groupSlots]Digest)}
	}
	p.empty(groups)
	p.depth = depth
	return p
}

// Reset empties the Set and keeps its memory for the next use.
func (s *Set) Reset() {
	if s.directory == nil {
		return
	}
	for i := 1; i < len(s.directory); i++ {
		if p := s.directory[i]; p != s.directory[i-1] {
			s.free = append(s.free, p)
		}
	}
	s.directory, s.depth = s.directory[:1], 0
	s.directory[0].empty(firstGroups)
	s.directory[0].depth = 0
}
