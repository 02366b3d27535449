package snapshot

import (
	"io"

	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// An Input is what a job reads: one snapshot, or several that count as one,
// such as the shards of a cluster. Compression is told by its first bytes and
// taken off.
type Input struct{ refs []source.Ref }

// Files returns the Input at some paths. Each names a snapshot, a folder of
// snapshots, an AOF (its folder, manifest or single file) or the summary of a
// Dragonfly snapshot.
func Files(paths ...string) Input {
	var in Input
	for _, path := range paths {
		in.refs = append(in.refs, source.Ref{Name: path})
	}
	return in
}

// FromReader returns the Input that r holds, which serves for one job. Messages and
// results call it by name.
func FromReader(name string, r io.Reader) Input {
	return Input{[]source.Ref{{Name: name, Stream: r}}}
}

// Join returns the Input of all the given ones, in order.
func Join(inputs ...Input) Input {
	var all Input
	for _, in := range inputs {
		all.refs = append(all.refs, in.refs...)
	}
	return all
}

// addTo returns the Input's snapshots as part of a job.
func (in Input) addTo(group *source.Group) ([]*source.Source, error) {
	if len(in.refs) == 0 {
		return nil, rdberr.BadOptions("the input is empty; make it with Files or FromReader")
	}
	return group.Add(in.refs...), nil
}

// addOneTo is addTo for a job that takes one file.
func (in Input) addOneTo(group *source.Group) (*source.Source, error) {
	if len(in.refs) != 1 {
		return nil, rdberr.BadOptions("this job takes one input, not %d", len(in.refs))
	}
	return group.AddOne(in.refs[0]), nil
}

// orZero lets nil stand for the default options.
func orZero[T any](options *T) *T {
	if options == nil {
		return new(T)
	}
	return options
}
