package filter

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Selection is a Filter at work in one job. It counts keys over all the job's
// inputs, and knows in the end which parts of the Filter matched nothing.
type Selection struct {
	filter     *Filter
	invalid    error
	conditions []condition
	names      *nameList
	sizes      []sizeBound
	patterns   []pattern
	// labels names each item of the Filter. Sizes and patterns need the value, so
	// they come last and are tried only on the keys that pass all before them.
	labels                             []string
	firstType, firstSize, firstPattern int

	mutex   sync.Mutex
	tallies []*tally
	// ofNames serves KeepsName.
	ofNames *tally
	name    format.Record
}

// Counts says how many keys a job has read, and how many its Filter has kept.
type Counts struct{ Read, Kept uint64 }

// A tally is what one worker has seen.
type tally struct {
	Counts
	// sized and searched count the keys that the size and the patterns were tried on.
	sized, searched uint64
	// matched is indexed like Selection.labels.
	matched []bool
	_       parallel.Padding
}

func (t *tally) triedOn(s *Selection, index int) uint64 {
	switch {
	case index >= s.firstPattern:
		return t.searched
	case index >= s.firstSize:
		return t.sized
	}
	return t.Read
}

// Start returns the Selection for one job. A nil Filter keeps everything.
func (f *Filter) Start() *Selection {
	if f == nil {
		f = new(Filter)
	}
	s := &Selection{filter: f}
	if !(f.Sample >= 0 && f.Sample <= 1) {
		s.invalid = rdberr.BadOptions("the option Filter.Sample is %v, not a share from 0 to 1", f.Sample)
	}
	s.requireName()
	s.requireRecord()
	s.firstSize = len(s.labels)
	if f.MinSize > 0 {
		s.sizes = append(s.sizes, sizeBound{f.MinSize, math.MaxInt64, s.addLabel(label("MinSize", f.MinSize))})
	}
	if f.MaxSize != nil {
		s.sizes = append(s.sizes, sizeBound{0, *f.MaxSize, s.addLabel(label("MaxSize", *f.MaxSize))})
	}
	s.firstPattern = len(s.labels)
	for _, re := range f.ValueRegex {
		s.patterns = append(s.patterns, newPattern(re, s.addLabel(label("ValueRegex", fmt.Sprintf("%q", re)))))
	}
	return s
}

// Err says what is wrong with the Filter. The workers fail with it by themselves.
func (s *Selection) Err() error { return s.invalid }

// SelectsKeys reports whether the Selection may drop any key.
func (s *Selection) SelectsKeys() bool {
	return len(s.conditions) > 0 || s.needsValue() || s.filter.Sample != 0
}

func (s *Selection) needsValue() bool { return len(s.sizes)+len(s.patterns) > 0 }

func (s *Selection) keepsAll() bool { return !s.SelectsKeys() && !s.filter.KeysOnly }

func (s *Selection) newTally(counted bool) *tally {
	// The spare room keeps the flags of two workers off one cache line.
	t := &tally{matched: make([]bool, len(s.labels), len(s.labels)+len(parallel.Padding{}))}
	if counted {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.tallies = append(s.tallies, t)
	}
	return t
}

// Around returns a Worker that gives inner only what the Filter keeps.
func (s *Selection) Around(inner parallel.Worker) parallel.Worker {
	return s.newWorker(inner, s.newTally(true))
}

// Again is Around for a further pass over the same keys, which is not counted.
func (s *Selection) Again(inner parallel.Worker) parallel.Worker {
	if s.keepsAll() {
		return inner
	}
	return s.newWorker(inner, s.newTally(false))
}

// KeepsName is for a job that has only the names of keys, on one goroutine. Its
// Filter may set Match, Exclude, Regex, Key, Sample and DB.
func (s *Selection) KeepsName(db int, key []byte) bool {
	if s.ofNames == nil {
		s.ofNames = s.newTally(true)
	}
	s.name.DB, s.name.Key = db, key
	s.ofNames.Read++
	kept := s.passes(&s.name, s.ofNames.matched)
	if kept {
		s.ofNames.Kept++
	}
	return kept
}

// counts needs all workers to have ended.
func (s *Selection) counts() (sum Counts) {
	for _, t := range s.tallies {
		sum.Read, sum.Kept = sum.Read+t.Read, sum.Kept+t.Kept
	}
	return sum
}

// A Noter takes a job's notes, as source.Group does.
type Noter interface {
	Notef(kind format.NoteKind, layout string, args ...any)
}

// Finish ends a job that has read all its inputs. It notes each part of the
// Filter that matched nothing, and returns the counts.
func (s *Selection) Finish(job Noter) Counts {
	counts := s.counts()
	var notes []string
	for i, text := range s.labels {
		if text == "" || slices.ContainsFunc(s.tallies, func(t *tally) bool { return t.matched[i] }) {
			continue
		}
		var tried uint64
		for _, t := range s.tallies {
			tried += t.triedOn(s, i)
		}
		if tried == counts.Read {
			notes = append(notes, text+" matches no key")
		} else if tried > 0 {
			notes = append(notes, text+" matches no key that the other filters keep")
		}
	}
	if s.names != nil {
		notes = append(notes, s.names.notes()...)
	}
	if len(notes) == 0 && counts.Kept == 0 && s.SelectsKeys() && !slices.Contains(s.filter.Type, format.TypeFunction) {
		notes = append(notes, fmt.Sprintf("no key matches all of the filters, of %d read", counts.Read))
	}
	for _, note := range notes {
		job.Notef(format.NoteJob, "%s", note)
	}
	return counts
}
