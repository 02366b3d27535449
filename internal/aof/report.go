package aof

import (
	"fmt"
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
