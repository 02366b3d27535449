package main

import (
	"errors"
	"strings"
	"syscall"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/spf13/cobra"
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

// A workError comes from a command's work. Any other error is wrong usage.
type workError struct {
	err    error
	advice string
}

func (e *workError) Error() string { return e.err.Error() + e.advice }

func (e *workError) Unwrap() error { return e.err }

// report tells the user of a command's error, and returns the exit status.
func (a *app) report(err error, command *cobra.Command) int {
	exit, hasStatus := errors.AsType[*exitError](err)
	_, fromWork := errors.AsType[*workError](err)
	_, badOptions := errors.AsType[*rdberr.OptionError](err)
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, syscall.EPIPE):
		return exitSignal + int(syscall.SIGPIPE)
	case !fromWork || badOptions:
		// Cobra indents its suggestions with a tab, which the console would escape.
		message := strings.ReplaceAll(strings.TrimSpace(err.Error()), "\n\t", "\n  ")
		a.console.Errorf("%s\nRun '%s --help' for usage.", message, command.CommandPath())
	case !hasStatus || exit.cause != nil:
		a.console.Errorf("%v", err)
	}
	switch {
	case hasStatus:
		return exit.status
	case rdberr.As(err) != nil, errors.Is(err, format.ErrLoss):
		return exitData
	}
	return exitOther
}
