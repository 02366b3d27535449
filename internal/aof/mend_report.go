package aof

import (
	"fmt"
	"strings"
)

// Damage says what the salvage of an AOF had to leave out or assume.
type Damage struct {
	// Applied counts the commands whose effect is in the output.
	Applied int64
	// Unproven counts the intact commands behind a gap that were left out, since
	// their effect depends on what the gap held.
	Unproven int64
	// StaleKeys names the first keys that those commands would have changed.
	StaleKeys []string
	Gaps      []Gap
	// Unapplied describes the intact commands that no replay can apply.
	Unapplied []string
	// Assumptions lists what was taken to be so without proof.
	Assumptions []string
}

// A Gap is a part of an AOF that is damaged or missing.
type Gap struct {
	File   string
	Offset int64
	// Bytes is 0 for a missing file.
	Bytes int64
	// Command is the number of the first command that is lost, or 0 for a file.
	Command int64
	Cause   string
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
