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

// A Tally counts losses by kind and module. Its zero value is ready to use.
type Tally struct {
	lines []Sum
}

// Add counts a loss. It never fails; the result lets it serve as OnLoss.
func (t *Tally) Add(loss format.Loss) error {
	l := t.line(loss.Kind, loss.Module)
	l.Count += loss.Count
	if len(l.Examples) < maxExamples && (loss.HasKey || loss.Key != nil) {
		example := fmt.Sprintf("%.60q", loss.Key)
		if loss.HasKey && loss.DB != 0 {
			example += fmt.Sprintf(" in db %d", loss.DB)
		}
		l.Examples = append(l.Examples, example)
	}
	return nil
}

func (t *Tally) line(kind format.LossKind, module string) *Sum {
	i := slices.IndexFunc(t.lines, func(l Sum) bool { return l.Kind == kind && l.Module == module })
	if i < 0 {
		i, t.lines = len(t.lines), append(t.lines, Sum{Kind: kind, Module: module})
	}
	return &t.lines[i]
}

// Take moves the counts of other into t.
func (t *Tally) Take(other *Tally) {
	for _, from := range other.lines {
		l := t.line(from.Kind, from.Module)
		l.Count += from.Count
		l.Examples = append(l.Examples, from.Examples[:min(len(from.Examples), maxExamples-len(l.Examples))]...)
	}
	other.lines = other.lines[:0]
}

// A Sum is the losses of one kind. snapshot.Loss documents its fields.
type Sum struct {
	Kind     format.LossKind
	Count    uint64
	Examples []string
	Module   string
}

// String describes the Sum on one line.
func (s Sum) String() string {
	text := fmt.Sprintf("%s: %d", s.Kind, s.Count)
	if s.Module != "" {
		text = fmt.Sprintf("%s of %s: %d", s.Kind, s.Module, s.Count)
	}
	if len(s.Examples) > 0 {
		text += " (such as " + strings.Join(s.Examples, ", ") + ")"
	}
	return text
}

// Sums returns each kind that was counted, in the order in which they came.
func (t *Tally) Sums() []Sum { return slices.Clone(t.lines) }

// Data returns a line for each kind of data that is lost.
func (t *Tally) Data() (lines []string) {
	for _, sum := range t.lines {
		if !sum.Kind.IsBookkeeping() {
			lines = append(lines, sum.String())
		}
	}
	return lines
}

// A Refusal is the error of a job that would lose data and is not allowed to.
type Refusal struct {
	// Output says what cannot hold the data, such as "RDB 9".
	Output string
	Sums   []Sum
}

// Refuse returns a Refusal if any data is lost, as opposed to bookkeeping.
func (t *Tally) Refuse(output string) error {
	data := slices.DeleteFunc(t.Sums(), func(sum Sum) bool { return sum.Kind.IsBookkeeping() })
	if len(data) == 0 {
		return nil
	}
	return &Refusal{output, data}
}

func (r *Refusal) Error() string {
	text := "refused, since this would be lost in " + r.Output + ":"
	for _, sum := range r.Sums {
		text += "\n  " + sum.String()
	}
	if slices.ContainsFunc(r.Sums, func(sum Sum) bool { return sum.Module != "" && sum.Kind != format.LossFunction }) {
		text += "\nIf the server has such a module, add it to the option Modules."
	}
	if !slices.ContainsFunc(r.Sums, func(sum Sum) bool { return sum.Kind != Unassigned }) {
		return text + "\nGive each slot to a shard, or accept the loss with the option AllowLoss."
	}
	return text + "\nChange the option Target, filter it out, or accept the loss with the option AllowLoss."
}

func (r *Refusal) Unwrap() error { return format.ErrLoss }
