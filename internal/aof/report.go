package aof

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/format"
)

// A Report says what a replay has found in an AOF.
type Report struct {
	// HasBase says that the AOF starts with a snapshot.
	HasBase bool
	// Version is the base's, or a later one if the commands need it.
	Version format.Version
	// Commands counts the commands up to the last one applied.
	Commands int64
	// Keys counts the keys afterwards.
	Keys uint64
	// Flushes lists the first FLUSHALL and FLUSHDB commands that were applied,
	// and FlushCount counts them all.
	Flushes    []Flush
	FlushCount int64
	// Losses has the commands that could not be applied, and stray files.
	Losses []Loss
	// Notes has what is worth knowing, such as a last command that is cut short.
	Notes []format.Note
}

// HasStrays reports whether files that the manifest does not list are among the
// losses. Sending the log as it is does not avoid those.
func (r *Report) HasStrays() bool {
	return slices.ContainsFunc(r.Losses, func(l Loss) bool { return l.Kind == lossStrayFile })
}

// A Flush is a FLUSHALL or FLUSHDB in the log.
type Flush struct {
	Command string    `json:"command"`
	Number  int64     `json:"number"`
	DB      int       `json:"db"`
	Time    time.Time `json:"time,omitzero"`
}

// String describes the command on one line.
func (f Flush) String() string {
	text := f.Command
	if f.Command == "FLUSHDB" {
		text += fmt.Sprintf(" of db %d", f.DB)
	}
	text += fmt.Sprintf(" is command %d", f.Number)
	if !f.Time.IsZero() {
		text += ", at " + f.Time.Format(time.RFC3339)
	}
	return text
}

// A Loss sums up one kind of thing that the replayed data lacks.
type Loss struct {
	Kind  format.LossKind
	Count uint64
	// Examples names the first few keys or files, and counts nothing.
	Examples []format.Loss
}

const lossStrayFile format.LossKind = "AOF file that no manifest lists"

// String describes the loss on one line.
func (l Loss) String() string {
	var names []string
	for _, example := range l.Examples {
		names = append(names, quoteKey(example.DB, example.Key))
	}
	if names == nil {
		return fmt.Sprintf("%s: %d", l.Kind, l.Count)
	}
	return fmt.Sprintf("%s: %d (such as %s)", l.Kind, l.Count, strings.Join(names, ", "))
}

func (l *Loss) addExample(db int, name []byte) {
	const mostExamples, longestShown = 3, 256
	name = name[:min(len(name), longestShown)]
	if len(l.Examples) < mostExamples && !slices.ContainsFunc(l.Examples, func(e format.Loss) bool { return e.DB == db && bytes.Equal(e.Key, name) }) {
		l.Examples = append(l.Examples, format.Loss{Kind: l.Kind, DB: db, Key: bytes.Clone(name), HasKey: true})
	}
}

func quoteKey(db int, key []byte) string {
	if db == 0 {
		return fmt.Sprintf("%.60q", key)
	}
	return fmt.Sprintf("%.60q in db %d", key, db)
}

// LossList returns the losses, each on an indented line of its own.
func (r *Report) LossList() (text string) {
	for _, l := range r.Losses {
		text += "\n  " + l.String()
	}
	return text
}

// A Fault is an error at a place in an AOF.
type Fault struct {
	// File is the name of the file, without its folder.
	File string
	// Command is the command's number, or 0 for a fault in the set of files.
	Command int64
	// Err has the offset in that file. Its reason names the file and the command.
	Err *format.Error
}

func (f *Fault) Error() string { return f.Err.Error() }

func (f *Fault) Unwrap() error { return f.Err }

// A Verdict says whether a server loads an AOF, given that it loads the base.
type Verdict struct {
	Report
	// Faults is empty if it does.
	Faults []*Fault
}

// Damage says what the salvage of an AOF had to leave out or assume.
type Damage struct {
	// Applied counts the commands whose effect is in the output.
	Applied int64 `json:"commands_applied"`
	// Unproven counts the intact commands behind a gap that were left out, since
	// their effect depends on what the gap held.
	Unproven int64 `json:"commands_unproven"`
	// StaleKeys names the first keys that those commands would have changed.
	StaleKeys []string `json:"stale_keys,omitzero"`
	Gaps      []Gap    `json:"gaps"`
	// Unapplied describes the intact commands that no replay can apply.
	Unapplied []string `json:"unapplied,omitzero"`
	// Assumptions lists what was taken to be so without proof.
	Assumptions []string `json:"assumptions,omitzero"`
}

// A Gap is a part of an AOF that is damaged or missing.
type Gap struct {
	File   string `json:"file"`
	Offset int64  `json:"offset"`
	// Bytes is 0 for a missing file.
	Bytes int64 `json:"bytes"`
	// Command is the number of the first command that is lost, or 0 for a file.
	Command int64  `json:"command,omitzero"`
	Cause   string `json:"cause"`
}

// Lost reports whether the output lacks anything that the AOF once held.
func (d *Damage) Lost() bool { return len(d.Gaps) > 0 || len(d.Unapplied) > 0 }

// Lines describes the damage for people, one sentence to a line.
func (d *Damage) Lines() []string {
	lines := []string{fmt.Sprintf("applied %d commands of the log", d.Applied)}
	for _, gap := range d.Gaps {
		if gap.Bytes == 0 {
			lines = append(lines, fmt.Sprintf("lost commands or keys of %q: %s", gap.File, gap.Cause))
		} else {
			lines = append(lines, fmt.Sprintf("lost %d bytes at byte %d of %q, from command %d: %s", gap.Bytes, gap.Offset, gap.File, gap.Command, gap.Cause))
		}
	}
	if d.Unproven > 0 {
		lines = append(lines, fmt.Sprintf("left out %d later commands whose effect depends on what is lost; their keys keep an earlier value, or are absent, such as %s", d.Unproven, strings.Join(d.StaleKeys, ", ")))
	}
	for _, loss := range d.Unapplied {
		lines = append(lines, "could not apply "+loss)
	}
	for _, assumption := range d.Assumptions {
		lines = append(lines, "assumed that "+assumption)
	}
	return lines
}
