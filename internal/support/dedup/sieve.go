package dedup

import (
	"math/bits"
	"sync"
)

const (
	partitions = 256
	chunkSize  = 512
)

// A Sieve finds the digests that may have come twice, in 8 bytes each. Unlike a
// Set it only appends, needs no order, and answers at the end. So each
// goroutine fills its own, and the rare suspect is settled in a second pass.
// The zero Sieve is empty.
type Sieve struct {
	open [partitions][]uint64
	full [partitions][][]uint64
}

// Add adds d.
func (s *Sieve) Add(d Digest) {
	p := d.page % partitions
	if len(s.open[p]) == cap(s.open[p]) {
		s.full[p], s.open[p] = append(s.full[p], s.open[p]), make([]uint64, 0, chunkSize)
	}
	s.open[p] = append(s.open[p], d.short())
}

// Sift searches all that the sieves hold, on as many goroutines as there are
// sieves. It takes one partition at a time, which mostly fits the cache.
func Sift(sieves []*Sieve) Suspects {
	suspects := Suspects{}
	var mutex sync.Mutex
	var running sync.WaitGroup
	for first := range sieves {
		running.Go(func() {
			var table []uint64
			for p := first; p < partitions; p += len(sieves) {
				var chunks [][]uint64
				for _, s := range sieves {
					chunks = append(append(chunks, s.full[p]...), s.open[p])
				}
				table = siftChunks(chunks, table, func(short uint64) {
					mutex.Lock()
					defer mutex.Unlock()
					suspects[short] = struct{}{}
				})
			}
		})
	}
	running.Wait()
	return suspects
}

func siftChunks(chunks [][]uint64, table []uint64, twice func(uint64)) []uint64 {
	count := 0
	for _, chunk := range chunks {
		count += len(chunk)
	}
	width := bits.Len(uint(2 * count))
	table = append(table[:0], make([]uint64, 1<<width)...)
	for _, chunk := range chunks {
		for _, short := range chunk {
			i := int(short>>32) & (len(table) - 1)
			for table[i] != 0 && table[i] != short {
				i = (i + 1) & (len(table) - 1)
			}
			if table[i] == short {
				twice(short)
			}
			table[i] = short
		}
	}
	return table
}
