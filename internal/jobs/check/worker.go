package check

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

type worker struct {
	*checker
	turn    *parallel.Turn
	sieve   *dedup.Sieve
	members dedup.Set
	// These spare the worker from waiting twice for the same note.
	sawDB      bool
	sawModules map[format.ModuleID]bool

	keyCount uint64
	findings []Finding
	// digests and places describe the run's keys, whose names are in names.
	digests []dedup.Digest
	places  []place
	names   []byte
	_       parallel.Padding
}

type place struct {
	offset  int64
	db      int
	nameEnd int
}

func (c *checker) newWorker(turn *parallel.Turn) parallel.Worker {
	w := &worker{checker: c, turn: turn, sieve: new(dedup.Sieve), sawModules: map[format.ModuleID]bool{}}
	c.sieves = append(c.sieves, w.sieve)
	return w
}

func (w *worker) Record(r *format.Record, d *decode.Decoder) (err error) {
	if r.DB >= defaultDatabases || r.Type == format.TypeModule || !r.Type.IsKey() {
		if err := w.lookCloser(r); err != nil || !r.Type.IsKey() {
			return err
		}
	}
	if w.quick || !rules.HasUniqueElements(r.Type) {
		err = d.Skip()
	} else {
		err = w.checkMembers(r, d)
	}
	if err != nil || d.Empty() {
		return err
	}
	w.keyCount++
	if w.quick {
		return nil
	}
	switch digest := dedup.Key(r.DB, r.Key); {
	case w.sieving:
		w.sieve.Add(digest)
	case w.suspects == nil || w.suspects.Has(digest):
		w.names = append(w.names, r.Key...)
		w.digests, w.places = append(w.digests, digest), append(w.places, place{r.Offset, r.DB, len(w.names)})
	}
	return nil
}

// lookCloser handles the rare records that need the shared state at once.
func (w *worker) lookCloser(r *format.Record) error {
	isModule := r.Type == format.TypeModule || r.Type == format.TypeModuleAux
	if (r.DB < defaultDatabases || w.sawDB) && (!isModule || w.sawModules[r.Module]) && r.Type != format.TypeFunction {
		return nil
	}
	w.sawDB, w.sawModules[r.Module] = w.sawDB || r.DB >= defaultDatabases, w.sawModules[r.Module] || isModule
	if err := w.turn.Wait(); err != nil {
		return err
	}
	if r.DB >= defaultDatabases && !w.notedDB {
		w.notedDB = true
		w.result.addNote(format.Note{Kind: "database", Offset: r.Offset, Text: fmt.Sprintf("database %d needs a server whose databases setting is above the default of %d", r.DB, defaultDatabases)})
	}
	if name := r.Module.Name(); isModule && !w.modules[name] {
		w.modules[name] = true
		w.result.addNote(format.Note{Kind: "module", Offset: r.Offset, Text: fmt.Sprintf("only a server with the module for %s loads this file", name)})
	}
	if r.Type == format.TypeFunction {
		if w.libraries[string(r.Name)] {
			w.findings = append(w.findings, Finding{Class: classDuplicate, Offset: r.Offset, Cause: fmt.Sprintf("duplicate function library %q", r.Name)})
		}
		w.libraries[string(r.Name)] = true
	}
	return nil
}

func (w *worker) checkMembers(r *format.Record, d *decode.Decoder) error {
	members := &w.members
	if d == w.input {
		members = &w.checker.members
	}
	cause, err := DuplicateMember(r, d, members)
	if cause != "" {
		w.findings = append(w.findings, keyFinding(classDuplicate, r.Offset, r.DB, r.Key, cause))
	}
	return err
}

// DuplicateMember reads a value to its end, and says which member, field or
// index is the first duplicate, or gives "". It resets members and uses it.
func DuplicateMember(r *format.Record, d *decode.Decoder, members *dedup.Set) (cause string, err error) {
	// The order of an intset and of a template's fields has been validated.
	if _, unique := dedup.Identity(r.Type, &format.Element{}); !unique || r.Encoding == format.EncodingSetIntset {
		return "", d.Skip()
	}
	members.Reset()
	for {
		e, err := d.NextElement()
		if err == io.EOF {
			return "", nil
		} else if err != nil {
			return "", err
		}
		if identity, unique := dedup.Identity(r.Type, e); unique && !members.Add(dedup.Member(identity)) {
			cause = dedup.Twice(r.Type, identity)
			return cause, d.Skip()
		}
	}
}

func (w *worker) Commit() error {
	const stride = 64 // about as many cache lines as stay close while they are used
	for first := 0; first < len(w.digests); first += stride {
		digests := w.digests[first:min(first+stride, len(w.digests))]
		w.noise += w.keys.Warm(digests)
		for i, digest := range digests {
			if !w.keys.Add(digest) {
				w.duplicateKey(first + i)
			}
		}
	}
	slices.SortStableFunc(w.findings, func(a, b Finding) int { return cmp.Compare(a.Offset, b.Offset) })
	result := &w.result
	result.Keys, result.FindingCount = result.Keys+w.keyCount, result.FindingCount+uint64(len(w.findings))
	result.Findings = append(result.Findings, w.findings[:min(len(w.findings), maxListed-len(result.Findings))]...)
	w.keyCount, w.findings, w.digests, w.places, w.names = 0, w.findings[:0], w.digests[:0], w.places[:0], w.names[:0]
	return nil
}

func (w *worker) duplicateKey(i int) {
	nameStart, at := 0, w.places[i]
	if i > 0 {
		nameStart = w.places[i-1].nameEnd
	}
	w.findings = append(w.findings, keyFinding(classDuplicate, at.offset, at.db, w.names[nameStart:at.nameEnd], "duplicate key"))
}

func keyFinding(class string, offset int64, db int, key []byte, cause string) Finding {
	return Finding{Class: class, Offset: offset, DB: &db, Key: (*escape.Key)(new(bytes.Clone(key))), Cause: cause}
}
