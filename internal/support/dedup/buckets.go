package dedup

import (
	"cmp"
	"errors"
	"sync"

	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// DefaultBudget is the memory budget, in bytes, that a budget of 0 stands for.
const DefaultBudget = 256 << 20

// BudgetOr returns budget, or the default if it is not set.
func BudgetOr(budget int64) int64 { return cmp.Or(max(budget, 0), DefaultBudget) }

const (
	fanOut = 256
	// chunkRecords is how many records move to the temporary file at a time.
	chunkRecords = 512
	// leastPart keeps a small budget from splitting parts into single records.
	leastPart = 8 * chunkRecords
	// maxSplits ends the splitting of a part whose records all start alike.
	maxSplits = 4
)

// buckets deals records of one width into 256 buckets. Full chunks of them stay
// in memory while there is room, and go to a temporary file after that. Records
// that came through one lane keep their order within a bucket.
type buckets struct {
	width int
	// mutex guards the rest while lanes are being filled.
	mutex   sync.Mutex
	room    int64
	held    [fanOut][][]byte
	spilled [fanOut][]int64
	file    spool.Spool
	lanes   []*lane
	err     error
}

// A lane holds the chunks that one goroutine is filling.
type lane struct {
	buckets *buckets
	open    [fanOut][]byte
}

func (b *buckets) chunkSize() int { return b.width * chunkRecords }

func (b *buckets) newLane() *lane {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	l := &lane{buckets: b}
	b.lanes = append(b.lanes, l)
	return l
}

// next returns the place of a new record in a bucket.
func (l *lane) next(bucket byte, width int) []byte {
	chunk := l.open[bucket]
	if len(chunk)+width > cap(chunk) {
		chunk = l.buckets.makeRoom(bucket, chunk)
	}
	l.open[bucket] = chunk[:len(chunk)+width]
	return chunk[len(chunk) : len(chunk)+width]
}

// makeRoom returns the chunk to go on with. A bucket's first chunk starts small,
// so that a small input takes little memory.
func (b *buckets) makeRoom(bucket byte, chunk []byte) []byte {
	if len(chunk) < b.chunkSize() {
		return append(make([]byte, 0, max(8*len(chunk), b.width)), chunk...)
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.room >= int64(len(chunk)) {
		b.room -= int64(len(chunk))
		b.held[bucket] = append(b.held[bucket], chunk)
		return make([]byte, 0, len(chunk))
	}
	if b.err == nil {
		b.spilled[bucket] = append(b.spilled[bucket], b.file.Len())
		_, b.err = b.file.Write(chunk)
	}
	return chunk[:0]
}

// failure returns the error that ended writing to the temporary file, if any.
func (b *buckets) failure() error {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.err
}

func (b *buckets) release() {
	b.file.Reset()
	b.held, b.spilled, b.lanes = [fanOut][][]byte{}, [fanOut][]int64{}, nil
}

// A part is one bucket, once all records have been added.
type part struct {
	buckets *buckets
	bucket  int
}

func (p part) count() int64 {
	b := p.buckets
	count := int64(len(b.held[p.bucket])+len(b.spilled[p.bucket])) * chunkRecords
	for _, l := range b.lanes {
		count += int64(len(l.open[p.bucket]) / b.width)
	}
	return count
}

// chunks lends the part's records to visit, some at a time.
func (p part) chunks(visit func(records []byte)) error {
	b := p.buckets
	for _, chunk := range b.held[p.bucket] {
		visit(chunk)
	}
	if offsets := b.spilled[p.bucket]; len(offsets) > 0 {
		chunk := make([]byte, b.chunkSize())
		for _, offset := range offsets {
			if _, err := b.file.ReadAt(chunk, offset); err != nil {
				return err
			}
			visit(chunk)
		}
	}
	for _, l := range b.lanes {
		visit(l.open[p.bucket])
	}
	return nil
}

// split gives visit the part in pieces of at most limit records, dealt by the
// byte at index and those after it, and in the order of those bytes. Only a
// piece with many records that start alike is larger.
func (p part) split(index int, limit int64, visit func(part) error) error {
	count, width := p.count(), p.buckets.width
	if count == 0 {
		return nil
	}
	if count <= max(limit, leastPart) || index >= maxSplits {
		return visit(p)
	}
	pieces := &buckets{width: width}
	defer pieces.release()
	into := pieces.newLane()
	err := p.chunks(func(records []byte) {
		for ; len(records) > 0; records = records[width:] {
			copy(into.next(records[index], width), records)
		}
	})
	if err := errors.Join(err, pieces.err); err != nil {
		return err
	}
	return pieces.each(index+1, limit, visit)
}

// each splits all buckets, in order.
func (b *buckets) each(index int, limit int64, visit func(part) error) error {
	err := b.err
	for bucket := 0; bucket < fanOut && err == nil; bucket++ {
		err = part{b, bucket}.split(index, limit, visit)
	}
	return err
}
