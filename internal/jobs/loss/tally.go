// Package loss sums up what a conversion cannot carry over.
package loss

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
)

const maxExamples = 3

// The losses that arise outside the writer.
const (
	// LaterCommands counts the bytes of an AOF or replication stream that
	// follow its snapshot.
	LaterCommands format.LossKind = "bytes of later commands"
	// Unassigned is a key whose slot no shard was given.
	Unassigned format.LossKind = "key outside the given slots"
)

// A Tally counts losses by kind. Its zero value is ready to use.
type Tally struct {
	lines []line
}

type line struct {
	kind     format.LossKind
	count    uint64
	examples []string
}

// Add counts a loss. It never fails; the result lets it serve as OnLoss.
func (t *Tally) Add(loss format.Loss) error {
	l := t.line(loss.Kind)
	l.count += loss.Count
	if len(l.examples) < maxExamples && (loss.HasKey || loss.Key != nil) {
		example := fmt.Sprintf("%.60q", loss.Key)
		if loss.HasKey && loss.DB != 0 {
			example += fmt.Sprintf(" in db %d", loss.DB)
		}
		l.examples = append(l.examples, example)
	}
	return nil
}

func (t *Tally) line(kind format.LossKind) *line {
	i := slices.IndexFunc(t.lines, func(l line) bool { return l.kind == kind })
	if i < 0 {
		i, t.lines = len(t.lines), append(t.lines, line{kind: kind})
	}
	return &t.lines[i]
}

// Take moves the counts of other into t.
func (t *Tally) Take(other *Tally) {
	for _, from := range other.lines {
		l := t.line(from.kind)
		l.count += from.count
		l.examples = append(l.examples, from.examples[:min(len(from.examples), maxExamples-len(l.examples))]...)
	}
	other.lines = other.lines[:0]
}

// Data returns a line for each kind of data that is lost.
func (t *Tally) Data() (lines []string) {
	for _, l := range t.lines {
		if l.kind.IsBookkeeping() {
			continue
		}
		text := fmt.Sprintf("%s: %d", l.kind, l.count)
		if len(l.examples) > 0 {
			text += " (such as " + strings.Join(l.examples, ", ") + ")"
		}
		lines = append(lines, text)
	}
	return lines
}

// Bookkeeping returns all of the bookkeeping that is lost on one line, or "".
func (t *Tally) Bookkeeping() string {
	var kinds []string
	for _, l := range t.lines {
		if l.kind.IsBookkeeping() {
			kinds = append(kinds, fmt.Sprintf("%s (%d)", l.kind, l.count))
		}
	}
	return strings.Join(kinds, ", ")
}
