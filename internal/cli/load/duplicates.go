package load

import (
	"fmt"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// refuseDuplicates fails if two keys of the inputs would have one name on the
// server, since no order holds among the connections.
func (j *job) refuseDuplicates(screen *dedup.Screen) error {
	suspects, err := screen.Suspects(j.group.Workers())
	screen.Close()
	if err != nil || len(suspects) == 0 {
		return err
	}
	finder := dedup.NewFinder(j.budget())
	defer finder.Close()
	for _, in := range j.inputs {
		err := j.scan(in.Silent(), j.selection.Again, func() parallel.Worker { return &suspectFinder{job: j, suspects: suspects, finder: finder} })
		if err != nil {
			return err
		}
	}
	return finder.Finish(duplicateKey)
}

func duplicateKey(label []byte) error {
	return &RefusedError{fmt.Sprintf("duplicate key %s in the inputs; choose one with rdbzl convert --on-conflict first or last, and load its output", label)}
}

type suspectFinder struct {
	*job
	suspects dedup.Suspects
	finder   *dedup.Finder
	digests  []dedup.Digest
	labels   []string
}

func (f *suspectFinder) Record(r *format.Record, d *decode.Decoder) error {
	if digest := dedup.Key(r.DB, r.Key); r.Type.IsKey() && f.suspects.Has(digest) && !f.hasExpired(r) && !d.Empty() {
		f.digests, f.labels = append(f.digests, digest), append(f.labels, keyName(r.DB, r.Key))
	}
	return nil
}

func (f *suspectFinder) Commit() error {
	for i, digest := range f.digests {
		if label := []byte(f.labels[i]); f.finder.Add(digest, label) {
			return duplicateKey(label)
		}
	}
	f.digests, f.labels = f.digests[:0], f.labels[:0]
	return nil
}
