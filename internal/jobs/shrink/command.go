package shrink

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

// placeholder stands for the file in the arguments of a Command.
const placeholder = "{}"

// A Command is a program that fails on a file. It is run directly, with no shell.
// Its first run shows what the failure is, and the others are held to that.
type Command struct {
	// Args is the program and its arguments. If none has the placeholder, the file
	// is its standard input.
	Args []string
	// Timeout ends a run. That counts as the failure only if the first run met it too.
	Timeout time.Duration
	// SameStatus demands the first run's exit status, or its signal.
	SameStatus bool
	// Text, if set, must appear in the standard output or the standard error.
	Text string
	// OnFailure, if set, is told how the first failure showed.
	OnFailure func(description string)

	first *outcome
}

type outcome struct {
	// status is as in "exit status 1" or "signal: killed", and empty for success.
	status            string
	timedOut, hasText bool
}

// Fails is a Job's Fails.
func (c *Command) Fails(ctx context.Context, path string) (bool, error) {
	got, err := c.run(ctx, path)
	if err != nil || ctx.Err() != nil || c.Text != "" && !got.hasText {
		return false, err
	}
	if c.first == nil {
		if got == (outcome{}) {
			return false, nil
		}
		c.first = &got
		if c.OnFailure != nil {
			c.OnFailure(c.describe())
		}
	}
	switch {
	case got.timedOut || c.first.timedOut:
		return got.timedOut == c.first.timedOut, nil
	case c.SameStatus:
		return got.status == c.first.status, nil
	}
	return got.status != "" || c.first.status == "", nil
}

// WhyNoFailure completes "the command ..." for a first run that did not count.
func (c *Command) WhyNoFailure() string {
	if c.Text != "" {
		return fmt.Sprintf("does not print %q", c.Text)
	}
	return "succeeds"
}

func (c *Command) describe() string {
	switch {
	case c.first.timedOut:
		return fmt.Sprintf("the command does not end within %s, so that is taken as the failure; if it is only slow, raise the option Timeout", c.Timeout)
	case c.first.status == "":
		return "the command succeeds but prints the text, so that is taken as the failure"
	}
	return "the command fails with " + c.first.status
}

func (c *Command) run(ctx context.Context, path string) (outcome, error) {
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	args := slices.Clone(c.Args)
	for i := range args {
		args[i] = strings.ReplaceAll(args[i], placeholder, path)
	}
	process := exec.CommandContext(ctx, args[0], args[1:]...)
	if slices.Equal(args, c.Args) {
		file, err := os.Open(path)
		if err != nil {
			return outcome{}, err
		}
		defer file.Close()
		process.Stdin = file
	}
	stdout, stderr := &finder{text: []byte(c.Text)}, &finder{text: []byte(c.Text)}
	if c.Text != "" {
		process.Stdout, process.Stderr = stdout, stderr
	}
	process.WaitDelay = time.Second // for a child that keeps the output open
	ownGroup(process)
	if err := process.Start(); err != nil {
		return outcome{}, fmt.Errorf("cannot run the command: %w", err)
	}
	err := process.Wait()
	endGroup(process)
	got := outcome{hasText: stdout.found || stderr.found}
	if exit, failed := errors.AsType[*exec.ExitError](err); failed {
		got.status, got.timedOut = strings.TrimSuffix(exit.Error(), " (core dumped)"), ctx.Err() != nil
	}
	return got, nil
}

// A finder looks for a text in all that is written to it, without keeping that.
type finder struct {
	text, tail []byte
	found      bool
}

func (f *finder) Write(p []byte) (int, error) {
	if !f.found {
		f.tail = append(f.tail, p...)
		f.found = bytes.Contains(f.tail, f.text)
		f.tail = append(f.tail[:0], f.tail[max(len(f.tail)-len(f.text), 0):]...)
	}
	return len(p), nil
}
