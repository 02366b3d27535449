package check

import (
	"bytes"
	"errors"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
)

// maxListed bounds the findings and notes that are kept. All are counted.
const maxListed = 100

// A Result is the verdict on one input.
type Result struct {
	File   string
	OK     bool
	Header format.Header
	// Target is the server that the verdict is for. It is nil if none was given
	// and the header could not be read.
	Target   *servers.Target
	Wrappers []string
	// Checksum is empty if the check did not get past it.
	Checksum string
	Keys     uint64
	IsAOF    bool
	Commands int64

	FindingCount, NoteCount uint64
	Findings, Notes         []Finding
	// Damaged is set if any finding is of another class than ClassRefused.
	Damaged bool
	// Explained is set if the last finding already says what to do.
	Explained bool
	// LacksModule is set if a finding is about a module that the target lacks.
	LacksModule bool
}

// A Finding has the fields of snapshot.Finding, which documents them.
type Finding struct {
	Class   string
	Offset  int64
	DB      int
	Key     []byte
	HasKey  bool
	Cause   string
	File    string
	Command int64
}

// The classes of finding that are no errors of the decoder.
const (
	ClassDuplicate = "duplicate"
	// ClassRefused is for what is well formed, but not loaded by the target.
	ClassRefused = "refused"
)

// ClassOf returns the name of an error's class.
func ClassOf(err error) string {
	switch {
	case errors.Is(err, format.ErrTruncated):
		return "truncated"
	case errors.Is(err, format.ErrChecksum):
		return "checksum"
	case errors.Is(err, format.ErrUnsupported):
		return "unsupported"
	case errors.Is(err, format.ErrLimit):
		return "limit"
	}
	return "corrupt"
}

func findingOf(err *format.Error) Finding {
	return Finding{Class: ClassOf(err), Offset: err.Offset, DB: err.DB, Key: err.Key, HasKey: err.HasKey, Cause: err.Reason}
}

func findingAt(r *format.Record, class, cause string) Finding {
	if !r.Type.IsKey() {
		return Finding{Class: class, Offset: r.Offset, Cause: cause}
	}
	return Finding{Class: class, Offset: r.Offset, DB: r.DB, Key: bytes.Clone(r.Key), HasKey: true, Cause: cause}
}

func (o Options) newResult(in *source.Source) *Result {
	return &Result{File: in.Name, Target: o.Target}
}

func (r *Result) add(f Finding) {
	r.addLast(f)
	r.Findings = r.Findings[:min(len(r.Findings), maxListed)]
}

// addLast lists what ends a check, even behind a full list.
func (r *Result) addLast(f Finding) {
	r.Findings, r.FindingCount = append(r.Findings, f), r.FindingCount+1
	r.Damaged = r.Damaged || f.Class != ClassRefused
}

func (r *Result) note(f Finding) {
	r.NoteCount++
	if len(r.Notes) < maxListed {
		r.Notes = append(r.Notes, f)
	}
}

func (r *Result) addNote(n format.Note) {
	r.note(Finding{Class: string(n.Kind), Offset: n.Offset, DB: n.DB, Key: n.Key, HasKey: n.HasKey, Cause: n.Text})
}
