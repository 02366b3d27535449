package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// app holds what the commands share. Only one of them runs, so their common
// flags all point into it.
type app struct {
	console *console.Console
	stdin   io.Reader

	limits      format.Limits
	filter      filter.Filter
	target      *format.Target
	output      string
	compression container.Compression
	allowLoss   bool
	json        bool

	losses loss.Tally
	// keepsAll is set where the commands after an AOF's base count as a loss.
	keepsAll bool
	// started tells the errors of a command from those of its usage.
	started        bool
	readsSnapshots bool
	usedStdin      bool
	inputs         []*source.Input

	read       atomic.Int64
	endDrawing func()
}

// action wraps the work of a command.
func (a *app) action(work func(args []string) error) func(*cobra.Command, []string) error {
	return func(_ *cobra.Command, args []string) error {
		a.started = true
		return work(args)
	}
}

func (a *app) usageError(layout string, args ...any) error {
	a.started = false
	return fmt.Errorf(layout, args...)
}

func (a *app) input(name string) *source.Input {
	in := &source.Input{Name: name, Stream: a.stdin, Options: decode.Options{Limits: a.limits, Progress: &a.read}}
	in.Options.OnNote = func(note format.Note) {
		a.console.Note(in.Label(), note)
		if note.Kind == format.NoteAOFCommands && a.keepsAll {
			_ = a.losses.Add(format.Loss{Kind: loss.LaterCommands, Count: uint64(note.Bytes)})
		}
	}
	a.inputs = append(a.inputs, in)
	return in
}

// snapshots returns the inputs that names stand for.
func (a *app) snapshots(names []string) (inputs []*source.Input, err error) {
	a.readsSnapshots = true
	for _, name := range names {
		if name == source.Stdin && a.usedStdin {
			return nil, a.usageError("standard input can be read only once")
		}
		a.usedStdin = a.usedStdin || name == source.Stdin
		for _, file := range source.Expand(name) {
			inputs = append(inputs, a.input(file))
		}
	}
	return inputs, nil
}

// withSnapshots is action for a command whose arguments are all snapshots.
func (a *app) withSnapshots(work func([]*source.Input) error) func(*cobra.Command, []string) error {
	return a.action(func(args []string) error {
		inputs, err := a.snapshots(args)
		if err != nil {
			return err
		}
		a.showProgress(inputs...)
		return work(inputs)
	})
}

func (a *app) showProgress(inputs ...*source.Input) {
	sizes := make([]int64, len(inputs))
	var total int64
	for i, in := range inputs {
		sizes[i] = in.Size()
		total += sizes[i]
	}
	if slices.Contains(sizes, 0) {
		total = 0
	}
	a.endDrawing = a.console.Progress(&a.read, total)
}

func (a *app) stopProgress() {
	if a.endDrawing != nil {
		a.endDrawing()
		a.endDrawing = nil
	}
}

// An outputKind says how to treat standard output.
type outputKind struct {
	binary bool
	// mayRefuse holds the output back until it is known that nothing is lost.
	mayRefuse bool
	// inPlace lets the output replace an input.
	inPlace bool
}

func (a *app) toStdout() bool { return a.output == "" || a.output == "-" || a.output == "/dev/stdout" }

// writeOutput gives write the output that -o names, and completes it if write
// succeeds.
func (a *app) writeOutput(kind outputKind, write func(io.Writer) error) (err error) {
	compression := a.compression
	if compression == "" {
		compression = container.CompressionFor(a.output)
	}
	var out *atomicfile.File
	switch holdBack := kind.mayRefuse && !a.allowLoss; {
	case !a.toStdout() && kind.inPlace:
		out, err = atomicfile.Create(a.output, compression, holdBack)
	case !a.toStdout():
		out, err = a.createBesideInputs(a.output, compression, holdBack)
	case kind.binary && a.console.OutIsTerminal():
		err = a.usageError("the output is binary; give -o a file, or redirect it")
	default:
		out, err = atomicfile.Stream(a.console.Out(), compression, holdBack)
	}
	if err != nil {
		return err
	}
	defer out.Discard()
	if err := write(out); err != nil {
		return err
	}
	return atomicfile.Commit(out)
}

// createBesideInputs is atomicfile.Create, but refuses to replace a file that is read.
func (a *app) createBesideInputs(path string, compression container.Compression, holdBack bool) (*atomicfile.File, error) {
	if slices.ContainsFunc(a.inputs, func(in *source.Input) bool { return in.Includes(path) }) {
		return nil, a.usageError("%s belongs to the input, and may be the only copy; give -o another place", path)
	}
	return atomicfile.Create(path, compression, holdBack)
}

// acceptLosses reports what was dropped on the way to the target, and fails
// unless that is only bookkeeping or the user has allowed it.
func (a *app) acceptLosses(target string) error {
	lost := a.losses.Data()
	list := "\n  " + strings.Join(lost, "\n  ")
	if len(lost) > 0 && !a.allowLoss {
		return &exitError{exitData, errors.New("refused, since this would be lost in " + target + ":" + list +
			"\nChoose another --target, filter it out, or accept the loss with --allow-loss.")}
	}
	if len(lost) > 0 {
		a.console.Warnf("dropped, as --allow-loss permits:%s", list)
	}
	if bookkeeping := a.losses.Bookkeeping(); bookkeeping != "" {
		a.console.Notef("left out bookkeeping that has no place in %s: %s", target, bookkeeping)
	}
	return nil
}

// targetVersion returns the version that --target names, or nil.
func (a *app) targetVersion() *format.Version {
	if a.target == nil {
		return nil
	}
	return &a.target.Version
}

func printJSON[T any](w io.Writer, result T) error {
	out := json.NewEncoder(w)
	out.SetEscapeHTML(false)
	out.SetIndent("", "  ")
	return out.Encode(result)
}
