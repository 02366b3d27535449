package snapshot

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A duplicateSearch finds two keys of one name in the output of a Rewrite, which
// cannot be read twice. It screens a digest of each key, and sets aside the
// names that the function made, since a duplicate that it causes has one of them.
type duplicateSearch struct {
	screen *dedup.Screen
	names  spool.Spool
	// allNames is set where the inputs' own keys may well collide.
	allNames bool
}

func newDuplicateSearch(budget int64, allNames bool) *duplicateSearch {
	return &duplicateSearch{screen: dedup.NewScreen(budget), allNames: allNames}
}

// A nameList takes the keys of one worker.
type nameList struct {
	search *duplicateSearch
	lane   *dedup.Lane
	names  []byte
}

func (s *duplicateSearch) newList() nameList { return nameList{search: s, lane: s.screen.NewLane()} }

func (l *nameList) add(db int, key []byte, isNew bool) {
	l.lane.Add(dedup.Key(db, key))
	if isNew || l.search.allNames {
		l.names = append(binary.AppendUvarint(binary.AppendUvarint(l.names, uint64(db)), uint64(len(key))), key...)
	}
}

// commit must be called in the worker's turn.
func (l *nameList) commit() error {
	_, err := l.search.names.Write(l.names)
	l.names = l.names[:0]
	return err
}

// finish fails if there is a duplicate.
func (s *duplicateSearch) finish(workers int) error {
	suspects, err := s.screen.Suspects(workers)
	if err != nil || len(suspects) == 0 {
		return err
	}
	if suspects.All() {
		return rdberr.New(format.ErrInvalid, "the output would have too many duplicate keys to name one; give each key a name of its own, or drop the others")
	}
	var key []byte
	for names := bufio.NewReader(s.names.Reader()); ; {
		db, err := binary.ReadUvarint(names)
		if err == io.EOF {
			return rdberr.New(format.ErrCorrupt, "the input has a duplicate key; Check names it, and Convert settles it with the option OnConflict")
		}
		size, errSize := binary.ReadUvarint(names)
		key = slices.Grow(key[:0], int(size))[:size]
		if _, errKey := io.ReadFull(names, key); cmp.Or(err, errSize, errKey) != nil {
			return cmp.Or(err, errSize, errKey)
		}
		if suspects.Has(dedup.Key(int(db), key)) {
			return rdberr.WithKey(rdberr.New(format.ErrInvalid, "duplicate key; give one of the two another name, or drop it"), int(db), key)
		}
	}
}

func (s *duplicateSearch) close() {
	s.screen.Close()
	s.names.Reset()
}
