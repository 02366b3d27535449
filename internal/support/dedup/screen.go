package dedup

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"sync"
)

const shortSize = 8

// A Screen finds the digests that may have come twice, in 8 bytes each and
// within a memory budget. Unlike a Set it only appends, needs no order, and
// answers at the end. So each goroutine fills its own Lane, and the rare suspect
// is settled in a second pass, by a Finder or a Ranking.
type Screen struct {
	buckets buckets
	budget  int64
	// inUse counts the lanes that are given out.
	inUse int
}

// NewScreen returns an empty Screen. Close it afterwards.
func NewScreen(budget int64) *Screen {
	budget = BudgetOr(budget)
	return &Screen{buckets: buckets{width: shortSize, room: budget / 2}, budget: budget}
}

// A Lane takes the digests of one goroutine.
type Lane lane

// NewLane returns a Lane for one more goroutine. Call it from one goroutine.
func (s *Screen) NewLane() *Lane {
	if s.inUse == len(s.buckets.lanes) {
		s.buckets.newLane()
	}
	s.inUse++
	return (*Lane)(s.buckets.lanes[s.inUse-1])
}

// ReuseLanes lets NewLane give out the same Lanes again, once their goroutines
// have ended. Each takes 1 MiB, so call it between the inputs of a job.
func (s *Screen) ReuseLanes() { s.inUse = 0 }

// Add adds d. A failure to write the temporary file shows in Suspects.
func (l *Lane) Add(d Digest) {
	binary.LittleEndian.PutUint64((*lane)(l).next(byte(d.page), shortSize), d.short())
}

// short is the part of a digest that a Screen stores, and is never 0.
func (d Digest) short() uint64 { return uint64(d.slot)<<32 | uint64(d.rest) | 1<<63 }

// Suspects holds what a Screen has seen more than once. It is empty if there is
// no duplicate. If the duplicates outgrow the budget, it suspects everything.
type Suspects map[uint64]struct{}

// everything stands in Suspects for all digests.
const everything = 0

// Has reports whether d may have come twice.
func (s Suspects) Has(d Digest) bool {
	_, found := s[d.short()]
	return found || len(s) == 1 && s.All()
}

// All reports whether the duplicates outgrew the budget, so that Has is true of
// every digest.
func (s Suspects) All() bool {
	_, all := s[everything]
	return all
}

// Suspects searches all that the Lanes were given, on some goroutines. Each
// takes one bucket at a time, which mostly fits the cache.
func (s *Screen) Suspects(workers int) (Suspects, error) {
	const suspectSize, slotsSize = 48, 4 * shortSize // at most, for each digest
	if err := s.buckets.failure(); err != nil {
		return nil, err
	}
	found := &suspicion{suspects: Suspects{}, most: max(s.budget/8/suspectSize, leastPart)}
	workers = min(max(workers, 1), fanOut)
	limit := s.budget / 4 / int64(workers) / slotsSize
	errs := make([]error, workers)
	var running sync.WaitGroup
	for first := range workers {
		running.Go(func() {
			table := &shortTable{most: max(limit, leastPart), twice: found.add}
			for bucket := first; bucket < fanOut && errs[first] == nil; bucket += workers {
				errs[first] = part{&s.buckets, bucket}.split(0, limit, table.search)
			}
		})
	}
	running.Wait()
	return found.suspects, errors.Join(errs...)
}

// Close frees the memory and removes the temporary file.
func (s *Screen) Close() { s.buckets.release() }

// A suspicion gathers the Suspects of several goroutines.
type suspicion struct {
	mutex    sync.Mutex
	suspects Suspects
	most     int64
}

func (s *suspicion) add(short uint64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.suspects.All() {
		return
	}
	s.suspects[short] = struct{}{}
	if short == everything || int64(len(s.suspects)) > s.most {
		s.suspects = Suspects{everything: {}}
	}
}

// A shortTable is the hash table in which one goroutine searches its parts.
type shortTable struct {
	slots []uint64
	most  int64
	twice func(short uint64)
}

func (t *shortTable) search(p part) error {
	count := p.count()
	if count > t.most { // it could not be split, so it is nearly all duplicates
		t.twice(everything)
		return nil
	}
	width := bits.Len64(uint64(2 * count))
	t.slots = append(t.slots[:0], make([]uint64, 1<<width)...)
	slots, mask := t.slots, len(t.slots)-1
	return p.chunks(func(records []byte) {
		for ; len(records) >= shortSize; records = records[shortSize:] {
			short := binary.LittleEndian.Uint64(records)
			i := int(short>>32) & mask // the low bytes are what split deals by
			for slots[i] != 0 && slots[i] != short {
				i = (i + 1) & mask
			}
			if slots[i] == short {
				t.twice(short)
			}
			slots[i] = short
		}
	})
}
