package check

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A Result is the verdict on one file. Its JSON form is part of the contract.
type Result struct {
	File     string   `json:"file"`
	OK       bool     `json:"ok"`
	Quick    bool     `json:"quick"`
	Version  int      `json:"rdb_version,omitzero"`
	Dialect  string   `json:"dialect,omitzero"`
	Producer string   `json:"producer,omitzero"`
	Wrappers []string `json:"wrappers,omitzero"`
	// Checksum is empty if the check did not get past it.
	Checksum string `json:"checksum,omitzero"`
	Keys     uint64 `json:"keys"`

	FindingCount uint64    `json:"finding_count"`
	Findings     []Finding `json:"findings"`
	NoteCount    uint64    `json:"note_count"`
	Notes        []Finding `json:"notes"`

	version format.Version
}

// A Finding is a fault or, among the notes, something that servers tolerate.
type Finding struct {
	Class  string      `json:"class"`
	Offset int64       `json:"offset"`
	DB     *int        `json:"db,omitzero"`
	Key    *escape.Key `json:"key,omitzero"`
	Cause  string      `json:"cause"`
}

const classDuplicate = "duplicate"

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
	if err.HasKey {
		return keyFinding(ClassOf(err), err.Offset, err.DB, err.Key, err.Reason)
	}
	return Finding{Class: ClassOf(err), Offset: max(err.Offset, 0), Cause: err.Reason}
}

func (r *Result) addNote(note format.Note) {
	r.NoteCount++
	switch {
	case len(r.Notes) == maxListed:
	case note.HasKey:
		r.Notes = append(r.Notes, keyFinding(string(note.Kind), note.Offset, note.DB, note.Key, note.Text))
	default:
		r.Notes = append(r.Notes, Finding{Class: string(note.Kind), Offset: note.Offset, Cause: note.Text})
	}
}

func (r *Result) describe(d *decode.Decoder) {
	header := d.Header()
	r.version, r.Version, r.Dialect = header.Version, header.Version.Number, header.Version.Dialect.String()
	r.Producer, r.Wrappers = header.Producer, d.Wrappers()
}

// String describes the finding on one line.
func (f Finding) String() string {
	place := fmt.Sprintf("%s at byte %d", f.Class, f.Offset)
	if f.Key != nil {
		place += fmt.Sprintf(" (db %d, key %.120q)", *f.DB, []byte(*f.Key))
	}
	return place + ": " + f.Cause
}

// Print writes the verdict and findings to w, and the notes to notes.
func (r *Result) Print(w, notes io.Writer) error {
	var verdict, noted strings.Builder
	name := escape.Display([]byte(r.File))
	for _, note := range r.Notes {
		fmt.Fprintf(&noted, "%s: note: %s\n", name, note)
	}
	if more := r.NoteCount - uint64(len(r.Notes)); more > 0 {
		fmt.Fprintf(&noted, "%s: and %d more notes\n", name, more)
	}
	for _, finding := range r.Findings {
		fmt.Fprintf(&verdict, "%s: %s\n", name, finding)
	}
	if r.OK {
		fmt.Fprintf(&verdict, "%s: ok: %s, %d keys, checksum %s\n", name, r.version, r.Keys, r.Checksum)
	} else {
		fmt.Fprintf(&verdict, "%s: FAILED with %d finding(s), after %d keys%s\n", name, r.FindingCount, r.Keys, r.advice())
	}
	_, _ = io.WriteString(notes, escape.Defuse(noted.String())) // the verdict matters more
	_, err := io.WriteString(w, escape.Defuse(verdict.String()))
	return err
}

func (r *Result) advice() string {
	if r.Version == 0 {
		return ""
	}
	return "; rdbzl inspect shows the bytes, and rdbzl salvage saves what is intact"
}
