package keyset

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// The errors for duplicates that a Screen cannot name.
var (
	ErrUnnamed = errors.New("a duplicate among the keys that were added unnamed")
	ErrTooMany = errors.New("more duplicates than the memory budget holds")
)

// A Screen holds the keys of an output, and only appends until Finish. It is not
// safe for concurrent use.
type Screen struct {
	digests *dedup.Screen
	lane    *dedup.Lane
	// labels has each label behind its size.
	labels spool.Spool
}

// NewScreen is like [New].
func NewScreen(memoryBudget int64) *Screen {
	digests := dedup.NewScreen(memoryBudget)
	return &Screen{digests: digests, lane: digests.NewLane()}
}

// Take empties b into the Screen.
func (s *Screen) Take(b *Batch) error {
	digests, labels, ends := b.drain()
	for _, digest := range digests {
		s.lane.Add(digest)
	}
	start := 0
	for _, end := range ends {
		s.labels.Tail = append(binary.AppendUvarint(s.labels.Tail, uint64(end-start)), labels[start:end]...)
		start = end
	}
	return s.labels.Settle()
}

// Finish returns a [*Duplicate] for the first named key that came more than once,
// or else ErrUnnamed or ErrTooMany if any key did.
func (s *Screen) Finish(workers int) error {
	suspects, err := s.digests.Suspects(workers)
	switch {
	case err != nil || len(suspects) == 0:
		return err
	case suspects.All():
		return ErrTooMany
	}
	var label []byte
	for labels := bufio.NewReader(s.labels.Reader()); ; {
		size, err := binary.ReadUvarint(labels)
		if err == io.EOF {
			return ErrUnnamed
		} else if err != nil {
			return err
		}
		label = slices.Grow(label[:0], int(size))[:size]
		if _, err := io.ReadFull(labels, label); err != nil {
			return err
		}
		if key := parseLabel(label); suspects.Has(dedup.Key(key.DB, key.Key)) {
			return duplicateOf(label)
		}
	}
}

// Close frees the memory and removes the temporary files.
func (s *Screen) Close() {
	s.digests.Close()
	s.labels.Reset()
}
