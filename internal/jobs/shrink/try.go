package shrink

import (
	"cmp"
	"errors"
	"io"
	"os"
	"regexp"

	"github.com/rdbzl/rdbzl/internal/jobs/check"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/zeebo/xxh3"
)

// put writes the file that Fails is given.
func (s *shrinker) put(write func(io.Writer) error) error {
	if err := os.RemoveAll(s.path); err != nil { // Fails may have left anything there
		return err
	}
	file, err := os.Create(s.path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}

func (s *shrinker) run() (fails bool) {
	if s.err == nil {
		s.Runs++
		fails, s.err = s.Fails(s.ctx, s.path)
		s.err = cmp.Or(s.ctx.Err(), s.err) // a run that was cut short tells nothing
	}
	return fails && s.err == nil
}

// try reports whether the file, as it now is, is the new best.
func (s *shrinker) try() bool { return s.tryIf(func(verdict) bool { return true }) }

// tryIf is try for a candidate that must also meet a condition on its verdict.
func (s *shrinker) tryIf(worthRunning func(verdict) bool) bool {
	s.err = cmp.Or(s.err, s.ctx.Err())
	if s.err != nil {
		return false
	}
	sum := digester{Hasher: xxh3.New()}
	s.err = s.put(func(w io.Writer) error { return s.file.Write(io.MultiWriter(w, &sum)) })
	digest := sum.Sum128()
	if s.err != nil || s.refused[digest] {
		return false
	}
	s.refused[digest] = true // nor is an accepted one progress a second time
	var v verdict
	v, s.err = s.check()
	if s.err != nil || !v.keeps(s.original) || !worthRunning(v) || !s.run() {
		return false
	}
	s.best, s.accepted, s.Keys, s.BytesAfter = v, s.accepted+1, s.file.Keys(), sum.size
	if s.OnSmaller != nil {
		s.err = s.OnSmaller(s.file, s.Result)
	}
	return true
}

type digester struct {
	*xxh3.Hasher
	size int64
}

func (d *digester) Write(p []byte) (int, error) {
	d.size += int64(len(p))
	return d.Hasher.Write(p)
}

// A verdict is what package check says of a file, without places, names and numbers.
type verdict struct{ faults, notes map[string]bool }

var particulars = regexp.MustCompile(`"(\\.|[^"\\])*"|\b(0x)?[0-9a-f]*[0-9][0-9a-f]*\b`)

func (s *shrinker) check() (verdict, error) {
	group := source.NewGroup(s.ctx, source.Options{Limits: s.input.Group.Limits, Threads: s.input.Group.Threads, MemoryBudget: s.input.Group.MemoryBudget})
	defer group.Close()
	result, err := check.Options{}.Run(group.AddOne(source.Ref{Name: s.path}))
	if err != nil {
		return verdict{}, err
	}
	v := verdict{map[string]bool{}, map[string]bool{}}
	for _, finding := range result.Findings {
		v.faults[finding.Class+particulars.ReplaceAllString(finding.Cause, "")] = true
	}
	for _, note := range result.Notes {
		v.notes[note.Class] = true
	}
	return v, nil
}

// keeps reports whether v has some of the original's faults, if that has any,
// and no others.
func (v verdict) keeps(original verdict) bool {
	return isSubset(v.faults, original.faults) && (len(v.faults) > 0) == (len(original.faults) > 0)
}

func isSubset(some, all map[string]bool) bool {
	for item := range some {
		if !all[item] {
			return false
		}
	}
	return true
}
