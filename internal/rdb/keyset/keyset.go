// Package keyset refuses a duplicate key in an output that is written in one
// pass, by any number of workers and within a memory budget.
//
// Workers gather their keys in Batches. A Set looks each key up, so it can stop a
// job at the duplicate. A Screen answers only at the end, and is several times as
// fast for that once the keys outgrow the budget.
package keyset

import (
	"bytes"
	"encoding/binary"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Duplicate is the error for a key that came before.
type Duplicate struct {
	// Input is what the Batch said, and Offset what the key's record said.
	Input  int
	Offset int64
	DB     int
	Key    []byte
}

func (d *Duplicate) Error() string { return d.Unwrap().Error() }

// Unwrap returns a [*format.Error] that names the key.
func (d *Duplicate) Unwrap() error {
	return rdberr.WithKey(rdberr.New(format.ErrInvalid, "duplicate key"), d.DB, d.Key)
}

// A Batch holds the keys of one worker until its turn. Its zero value is empty.
type Batch struct {
	// Input tells the inputs of a job apart.
	Input int

	digests []dedup.Digest
	// labels has the input, database, offset and name of each named key, and ends
	// where each ends.
	labels []byte
	ends   []int
}

// Add adds a key, whose digest is given.
func (b *Batch) Add(digest dedup.Digest, key *format.Record) {
	labels := binary.AppendVarint(binary.AppendVarint(b.labels, int64(b.Input)), int64(key.DB))
	b.labels = append(binary.AppendVarint(labels, key.Offset), key.Key...)
	b.digests, b.ends = append(b.digests, digest), append(b.ends, len(b.labels))
}

// AddUnnamed adds a key that is unlikely to be a duplicate, and saves keeping its
// name. Only a Screen may take such a Batch.
func (b *Batch) AddUnnamed(digest dedup.Digest) { b.digests = append(b.digests, digest) }

// drain empties b. What it returns is valid until the next Add.
func (b *Batch) drain() (digests []dedup.Digest, labels []byte, ends []int) {
	digests, labels, ends = b.digests, b.labels, b.ends
	b.digests, b.labels, b.ends = digests[:0], labels[:0], ends[:0]
	return digests, labels, ends
}

// parseLabel returns a Duplicate whose Key is part of label.
func parseLabel(label []byte) Duplicate {
	next := func() int64 {
		number, size := binary.Varint(label)
		label = label[size:]
		return number
	}
	input, db, offset := next(), next(), next()
	return Duplicate{Input: int(input), DB: int(db), Offset: offset, Key: label}
}

func duplicateOf(label []byte) error { return new(parseLabel(bytes.Clone(label))) }

// A Set holds the keys of an output. It is not safe for concurrent use.
type Set struct {
	finder *dedup.Finder
	noise  uint64
}

// New returns an empty Set; a budget of 0 is the default. Close it afterwards.
func New(memoryBudget int64) *Set { return &Set{finder: dedup.NewFinder(memoryBudget)} }

// Take empties b into the Set. It returns the first [*Duplicate] that it can tell
// at once, which is any until the budget is used up.
func (s *Set) Take(b *Batch) error {
	const stride = 64 // about as many cache lines as stay close while they are used
	digests, labels, ends := b.drain()
	start := 0
	for i, digest := range digests {
		if i%stride == 0 {
			s.noise += s.finder.Warm(digests[i:min(i+stride, len(digests))])
		}
		label := labels[start:ends[i]]
		if s.finder.Add(digest, label) {
			return duplicateOf(label)
		}
		start = ends[i]
	}
	return nil
}

// Finish returns the first [*Duplicate] that Take could not tell.
func (s *Set) Finish() error { return s.finder.Finish(duplicateOf) }

// Close frees the memory and removes the temporary files.
func (s *Set) Close() { s.finder.Close() }
