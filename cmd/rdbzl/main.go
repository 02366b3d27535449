// Command rdbzl reads, writes, checks, analyses and converts Redis snapshots
// offline. Run it with --help for its commands.
package main

import (
	"errors"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// The exit statuses.
const (
	exitOK    = 0
	exitData  = 1
	exitOther = 2
	// exitSignal plus a signal's number is what a shell reports for a program
	// that the signal ended.
	exitSignal = 128
)

// An exitError sets the exit status. Without a cause, all has been said.
type exitError struct {
	status int
	cause  error
}

func (e *exitError) Error() string {
	if e.cause == nil {
		return "failed"
	}
	return e.cause.Error()
}

func (e *exitError) Unwrap() error { return e.cause }

func main() {
	exitOnSignals()
	cobra.EnableCommandSorting = false
	a := &app{console: console.New(os.Stdout, os.Stderr), stdin: os.Stdin}
	os.Exit(a.run(os.Args[1:]))
}

func exitOnSignals() {
	// A closed pipe then shows as an error of the write, which lets outputs be
	// cleaned up on the way out.
	signal.Ignore(syscall.SIGPIPE)
	received := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if s != syscall.SIGHUP || !signal.Ignored(s) { // nohup must keep working
			signal.Notify(received, s)
		}
	}
	go func() {
		number, _ := (<-received).(syscall.Signal)
		atomicfile.Abort()
		os.Exit(exitSignal + int(number))
	}()
}

func (a *app) run(args []string) int {
	root := a.rootCommand()
	root.SetArgs(args)
	command, err := root.ExecuteC()
	a.stopProgress()
	a.console.Finish()
	exit, hasStatus := errors.AsType[*exitError](err)
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, syscall.EPIPE):
		return exitSignal + int(syscall.SIGPIPE)
	case !a.started:
		a.console.Errorf("%v\nRun '%s --help' for usage.", err, command.CommandPath())
	case !hasStatus || exit.cause != nil:
		a.console.Errorf("%v%s", err, a.advice(err))
	}
	switch {
	case hasStatus:
		return exit.status
	case rdberr.As(err) != nil:
		return exitData
	}
	return exitOther
}

// advice says what to do about a damaged snapshot.
func (a *app) advice(err error) string {
	switch {
	case !a.readsSnapshots:
	case errors.Is(err, format.ErrTruncated):
		return "\nCopy the file again if you can. Otherwise, 'rdbzl salvage FILE -o OUT' saves the keys that are there."
	case errors.Is(err, format.ErrCorrupt), errors.Is(err, format.ErrChecksum):
		return "\nUse another copy if you can. Otherwise, 'rdbzl inspect' shows the bytes and 'rdbzl salvage FILE -o OUT' saves what is intact."
	case errors.Is(err, format.ErrLimit):
		return "\nIf the file is sound, raise that limit. A size beyond the file's own means damage: try 'rdbzl salvage FILE -o OUT'."
	}
	return ""
}
