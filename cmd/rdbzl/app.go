package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/spf13/cobra"
)

// app is the process as the commands see it. Their options are their own.
type app struct {
	console *console.Console
	stdin   io.Reader
	// windDown, if a command has set it, hears of a signal that would end the
	// process. The command then has a few seconds to stop and say how far it got.
	windDown atomic.Pointer[func(syscall.Signal)]
}

// runFunc is cobra's form of a command's work.
type runFunc = func(*cobra.Command, []string) error

// action wraps the work of a command, which tells its errors from cobra's own.
func action(work func(ctx context.Context, args []string) error) runFunc {
	return func(c *cobra.Command, args []string) error {
		if err := work(c.Context(), args); err != nil {
			return &workError{err: err}
		}
		return nil
	}
}

// snapshotAction is action for a command whose arguments are snapshots. It adds
// what to do about a damaged one.
func snapshotAction(work func(ctx context.Context, args []string) error) runFunc {
	return func(c *cobra.Command, args []string) error {
		if err := claimStdin(c, args...); err != nil {
			return err
		}
		if err := work(c.Context(), args); err != nil {
			return &workError{err, damageAdvice(err)}
		}
		return nil
	}
}

// claimStdin is told the names of what a command reads, and fails on a second "-".
func claimStdin(c *cobra.Command, names ...string) error {
	const claimed = "reads standard input"
	for _, name := range names {
		if name != "-" {
			continue
		}
		if c.Annotations[claimed] != "" {
			return errors.New("standard input can be read only once")
		}
		c.Annotations = map[string]string{claimed: name}
	}
	return nil
}

// refs returns the inputs that arguments name.
func (a *app) refs(names ...string) []source.Ref {
	refs := make([]source.Ref, len(names))
	for i, name := range names {
		refs[i].Name = name
		if name == "-" {
			refs[i].Stream = a.stdin
		}
	}
	return refs
}

// input is refs for package snapshot.
func (a *app) input(names ...string) (all snapshot.Input) {
	for _, ref := range a.refs(names...) {
		if ref.Stream != nil {
			all = snapshot.Join(all, snapshot.FromReader(ref.Name, ref.Stream))
		} else {
			all = snapshot.Join(all, snapshot.Files(ref.Name))
		}
	}
	return all
}

// readOptions returns the options that show notes and progress.
func (a *app) readOptions() snapshot.ReadOptions {
	return snapshot.ReadOptions{OnNote: a.console.Note, OnProgress: a.console.Progress}
}

// newGroup starts a job that is not in package snapshot.
func newGroup(ctx context.Context, options snapshot.ReadOptions) *source.Group {
	return source.NewGroup(ctx, source.Options(options))
}

// reportLosses says what a job that succeeded has left out of its output.
func (a *app) reportLosses(losses []snapshot.Loss, output string) {
	var data, bookkeeping []string
	for _, l := range losses {
		switch {
		case !l.Kind.IsBookkeeping():
			data = append(data, l.String())
		case l.Module != "":
			bookkeeping = append(bookkeeping, fmt.Sprintf("%s of %s (%d)", l.Kind, l.Module, l.Count))
		default:
			bookkeeping = append(bookkeeping, fmt.Sprintf("%s (%d)", l.Kind, l.Count))
		}
	}
	if len(data) > 0 {
		a.console.Warnf("dropped, as --allow-loss permits:\n  %s", strings.Join(data, "\n  "))
	}
	if len(bookkeeping) > 0 {
		a.console.Notef("left out bookkeeping that has no place in %s: %s", output, strings.Join(bookkeeping, ", "))
	}
}

func printJSON[T any](w io.Writer, result T) error {
	out := json.NewEncoder(w)
	out.SetEscapeHTML(false)
	out.SetIndent("", "  ")
	return out.Encode(result)
}

func jsonFlag(c *cobra.Command, into *bool) {
	c.Flags().BoolVar(into, "json", false, "print the result as JSON")
}
