package keystats

import (
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Change is a figure now less the same figure before. Its JSON form is part of
// the contract.
type Change struct {
	KeysChange   int64 `json:"keys_change"`
	MemoryChange int64 `json:"memory_bytes_change"`
}

// Since returns how s differs from an earlier sum.
func (s Sum) Since(before Sum) Change {
	return Change{int64(s.Keys - before.Keys), int64(s.MemoryBytes - before.MemoryBytes)}
}

// Change returns how the prefix differs from the older snapshots.
func (p *Prefix) Change() Change {
	return p.Since(Sum{Keys: p.Before.Keys, MemoryBytes: p.Before.MemoryBytes})
}

// IsNew reports whether the older snapshots are sure to have no key of the prefix.
func (p *Prefix) IsNew() bool { return p.Before.Keys == 0 && p.Missed.Keys == 0 && p.Keys > 0 }

// HasVanished reports whether the newer ones are sure to have none.
func (p *Prefix) HasVanished() bool { return p.Keys == 0 && p.Missed.Keys == 0 && p.Before.Keys > 0 }

func magnitude(n int64) uint64 { return uint64(max(n, -n)) }

// Compare is Gather for now, with what has changed since before.
func (j *Job) Compare(before, now []*source.Source, request Request) (*Totals, error) {
	if request.By == ByIdle || request.By == ByFrequency {
		return nil, rdberr.BadOptions("changes can be ranked by memory, file or elements, but not by %s", request.By)
	}
	later := pass{Request: request, tree: newPrefixTree(request.Prefixes)}
	if request.TopChanged > 0 {
		later.join = newKeyJoin()
		defer later.join.close()
	}
	earlier := later
	earlier.isBefore, earlier.Top = true, 0
	old, err := j.gather(before, &earlier)
	if err != nil {
		return nil, err
	}
	t, err := j.gather(now, &later)
	if err != nil {
		return nil, err
	}
	t.Before = old
	if later.join != nil {
		t.Changed, err = later.join.changed(j.group, t, request)
		if err != nil {
			return nil, err
		}
	}
	j.keep.Finish(j.group)
	if note := t.ModelsNote(); note != "" && j.options.NoteModels {
		j.group.Notef(format.NoteJob, "%s, which the option Target avoids", note)
	}
	return t, nil
}

// ModelsNote says that a comparison has mixed memory models, if it has.
func (t *Totals) ModelsNote() string {
	if t.Before == nil {
		return ""
	}
	before, now := modelsOf(t.Before.Files), modelsOf(t.Files)
	if before == now {
		return ""
	}
	return "part of the change comes from measuring for " + before + " before and " + now + " now"
}

func modelsOf(files []*File) string {
	names := make([]string, len(files))
	for i, file := range files {
		names[i] = file.Model.Server.String()
	}
	slices.Sort(names)
	return strings.Join(slices.Compact(names), ", ")
}
