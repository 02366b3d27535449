// Package shrink cuts a snapshot down to the least on which something still fails.
//
// It drops keys, then other records, then elements, and then shortens strings,
// and starts over until nothing more can go. A candidate is tried only if package
// check finds in it what it found in the original: a valid file stays valid, and
// a damaged one keeps its damage.
package shrink

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/support/spool"
	"github.com/zeebo/xxh3"
)

// A Job says what fails, and who hears of progress.
type Job struct {
	// Fails reports whether the failure shows on the file at path, which it may
	// change or remove. Its first call is with the whole input.
	Fails func(ctx context.Context, path string) (bool, error)
	// OnSmaller, if set, gets each file that is the smallest so far.
	OnSmaller func(*layout.File, Result) error
}

// A Result compares the smallest file so far with the input.
type Result struct {
	// Runs counts the calls of Fails.
	Runs                    int
	KeysBefore, Keys        uint64
	BytesBefore, BytesAfter int64
}

// ErrDoesNotFail reports that there is no failure to keep.
var ErrDoesNotFail = errors.New("there is nothing to shrink: the failure does not show on the whole file")

var errOnlyWrapped = errors.New("the failure shows on the compressed or framed file, but not on the snapshot inside it, so the wrapper is its cause")

type shrinker struct {
	Job
	Result
	ctx   context.Context
	input *source.Source
	// err ends the work: each further candidate is refused.
	err error

	path string
	// file is edited into each candidate, and is otherwise the best so far.
	file *layout.File
	// held has the bytes that file's pieces lie in, unless the input itself does.
	held *spool.Spool
	// refused has the digests of the candidates that were tried in vain.
	refused map[xxh3.Uint128]bool
	// original is what the check says of the input, and best of the best so far.
	original, best verdict
	accepted       int
	unnested       bool
}

// Run shrinks in, and gives finish the smallest file. If the input fails and the
// job is then cut short, finish still gets the best so far, and Run returns why.
func (j Job) Run(ctx context.Context, in *source.Source, finish func(*layout.File, Result) error) error {
	folder, err := os.MkdirTemp("", "rdbzl-shrink-*")
	if err != nil {
		return err
	}
	s := &shrinker{Job: j, ctx: ctx, input: in, path: filepath.Join(folder, "dump.rdb"), held: new(spool.Spool), refused: map[xxh3.Uint128]bool{}}
	defer func() {
		s.held.Reset()
		_ = os.RemoveAll(folder) // nothing in it is needed any more
	}()
	if err := s.start(); err != nil {
		return err
	}
	s.shrink()
	return errors.Join(finish(s.file, s.Result), s.err)
}

func (s *shrinker) shrink() {
	isKeys := func(i int) bool { return s.file.Pieces[i].Kind == layout.Keys }
	hasSeveral := func(p layout.Piece) bool { return p.Keys > 1 }
	for s.err == nil && slices.ContainsFunc(s.file.Pieces, hasSeveral) {
		size := s.BytesAfter
		s.dropPieces(isKeys)
		if s.BytesAfter > size/2 { // finer pieces must do the rest
			s.resplit(0)
		} else {
			s.resplit(s.BytesAfter / coarsePieces)
		}
	}
	for before := -1; s.err == nil && s.accepted > before; {
		before = s.accepted
		s.dropPieces(isKeys)
		s.dropTrailing()
		s.dropPieces(s.isSpare)
		s.unnest()
		s.cutDamage()
		s.editKeys()
	}
}

// dropPieces drops as many as it can of the pieces at the indexes that it is told.
func (s *shrinker) dropPieces(may func(index int) bool) {
	all := s.file.Pieces
	var optional []int32
	for i := range all {
		if may(i) {
			optional = append(optional, int32(i))
		}
	}
	best := all
	reduce(optional, thoroughItems, func(kept []int32) bool {
		s.file.Pieces = make([]layout.Piece, 0, len(all)-len(optional)+len(kept))
		from := int32(0)
		for _, i := range optional {
			s.file.Pieces, from = append(s.file.Pieces, all[from:i]...), i+1
			if len(kept) > 0 && kept[0] == i {
				from, kept = i, kept[1:]
			}
		}
		s.file.Pieces = append(s.file.Pieces, all[from:]...)
		accepted := s.try()
		if accepted {
			best = s.file.Pieces
		}
		return accepted
	})
	s.file.Pieces = best
}

// isSpare tells the pieces that are no keys, and that no key owes its database to.
func (s *shrinker) isSpare(index int) bool {
	pieces := s.file.Pieces
	if pieces[index].Kind != layout.SelectDB {
		return pieces[index].Kind == layout.Other || pieces[index].Kind == layout.Damaged
	}
	next := slices.IndexFunc(pieces[index+1:], func(p layout.Piece) bool { return p.Kind != layout.Other })
	return next < 0 || pieces[index+1+next].Kind == layout.SelectDB
}

func (s *shrinker) dropTrailing() {
	trailing := s.file.Trailing
	if trailing.End > trailing.Start {
		change(s, &s.file.Trailing, layout.Piece{}, s.try)
	}
}

// change sets a slot to a value, and takes that back unless try accepts it.
func change[T any](s *shrinker, slot *T, value T, try func() bool) bool {
	if s.err != nil {
		return false
	}
	old := *slot
	*slot = value
	accepted := try()
	if !accepted {
		*slot = old
	}
	return accepted
}

// cutDamage drops what it can of the end of each damaged piece, which may run on
// over intact keys that could not be told apart.
func (s *shrinker) cutDamage() {
	for i := range s.file.Pieces {
		piece := &s.file.Pieces[i]
		if piece.Kind != layout.Damaged || piece.Edited != nil {
			continue
		}
		for tooShort := piece.Start; piece.End-tooShort > 1; {
			middle := tooShort + (piece.End-tooShort)/2
			if !change(s, &piece.End, middle, s.try) {
				tooShort = middle
			}
		}
	}
}
