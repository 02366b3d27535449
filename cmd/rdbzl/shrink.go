package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/jobs/shrink"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) shrinkCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "shrink FILE -o OUT -- COMMAND...",
		Short: "Find the smallest snapshot on which a command still fails",
		Long: `Shrink drops keys, then elements, and then shortens strings, for as long as
COMMAND still fails. The version and the encodings stay. A valid file stays valid,
and a damaged one keeps its damage. OUT always holds the best so far.

COMMAND is run directly, not by a shell. {} anywhere in an argument is the path of
a copy to try; with no {}, the copy is its standard input. It fails if its exit
status is not 0.`,
		Example: `  rdbzl shrink dump.rdb -o small.rdb -- ./parser {}
  rdbzl shrink dump.rdb -o small.rdb --text IndexError -- python3 migrate.py --input={}
  rdbzl shrink dump.rdb -o small.rdb --same-status --timeout 5s -- ./parser {}`,
		Args: func(c *cobra.Command, args []string) error {
			if c.ArgsLenAtDash() != 1 || len(args) < 2 {
				return errors.New("shrink needs one FILE, then --, then the command")
			}
			return nil
		},
	}
	out := a.snapshotOutputFlags(c, snapshotOutputUsage)
	command := shrink.Command{Timeout: 5 * time.Minute, OnFailure: func(description string) { a.console.Notef("%s", description) }}
	flag(c, "timeout", "DURATION", "time limit for each run of the command (default 5m)", parseTimeLimit, func(limit time.Duration) { command.Timeout = limit })
	c.Flags().BoolVar(&command.SameStatus, "same-status", false, "count only the exit status or signal of the first run as the failure")
	c.Flags().StringVar(&command.Text, "text", "", "count only a run that prints `TEXT` as the failure")
	read := snapshot.ReadOptions{OnNote: a.console.Note}
	limitFlags(c, &read.Limits)
	c.RunE = action(func(ctx context.Context, args []string) error {
		if err := out.refuseTerminal(); err != nil {
			return err
		}
		ctx, interruption := untilSignal(ctx)
		group := newGroup(ctx, read)
		defer group.Close()
		command.Args = args[1:]
		err := a.shrink(ctx, group.AddOne(a.refs(args[0])[0]), out, &command)
		if number := interruption(); number != 0 && errors.Is(err, context.Canceled) {
			return &exitError{status: exitSignal + int(number)}
		}
		return err
	})
	return c
}

// untilSignal takes the signals over from main, which would exit at once and leave
// the user's command running. stop returns the one that ended the context, or 0.
func untilSignal(parent context.Context) (ctx context.Context, stop func() syscall.Signal) {
	signals := slices.DeleteFunc([]os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP}, signal.Ignored)
	received, ended := make(chan os.Signal, 1), make(chan syscall.Signal, 1)
	for _, s := range signals {
		signal.Reset(s)
		signal.Notify(received, s)
	}
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // the command would inherit that it is ignored
	ctx, cancel := context.WithCancel(parent)
	go func() {
		number, _ := (<-received).(syscall.Signal)
		ended <- number
		cancel()
	}()
	return ctx, func() syscall.Signal {
		signal.Stop(received)
		close(received)
		return <-ended
	}
}

func (a *app) shrink(ctx context.Context, in *source.Source, out *output, command *shrink.Command) error {
	to := out.destination(in.Group)
	if info, err := os.Stat(in.Name); err == nil && in.Stream == nil && info.IsDir() {
		return rdberr.BadOptions("%s is a folder; shrink takes one file, and rdbzl convert makes one of an AOF or of shards", in.Name)
	}
	save := func(best *layout.File, result shrink.Result) error {
		backup, err := to.WriteSnapshot(func(w io.Writer) (uint64, error) { return result.Keys, best.Write(w) })
		if backup != "" {
			a.console.Note("", atomicfile.BackupNote(backup))
		}
		return err
	}
	job := shrink.Job{Fails: command.Fails}
	if info, err := os.Stat(out.path); !out.isStdout() && (err != nil || info.Mode().IsRegular()) { // which can be written more than once
		trial, err := to.Open() // a wrong path shows before the first run
		if err != nil {
			return err
		}
		trial.Discard()
		job.OnSmaller = func(best *layout.File, result shrink.Result) error {
			a.console.Progress(result.BytesBefore-result.BytesAfter, result.BytesBefore)
			return save(best, result)
		}
	}
	err := job.Run(ctx, in, func(best *layout.File, result shrink.Result) error {
		err := save(best, result)
		if err == nil {
			a.reportShrinking(result, ctx.Err() != nil)
		}
		return err
	})
	if errors.Is(err, shrink.ErrDoesNotFail) {
		return errors.New("there is nothing to shrink: on the whole file, the command " + command.WhyNoFailure())
	}
	return err
}

func (a *app) reportShrinking(result shrink.Result, interrupted bool) {
	switch {
	case interrupted:
		a.console.Warnf("interrupted; the output is the best so far")
	case result.Keys == 0:
		a.console.Warnf("the command fails with no keys at all; if that is another failure, tell the two apart with --text or --same-status")
	}
	a.console.Notef("shrunk from %s to %s in %d runs", console.Bytes(uint64(result.BytesBefore)), console.Bytes(uint64(result.BytesAfter)), result.Runs)
	a.reportKeys(snapshot.KeyCounts{KeysRead: result.KeysBefore, KeysKept: result.Keys, KeysWritten: result.Keys})
}
