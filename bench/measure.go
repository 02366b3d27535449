package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"time"
)

// A contender is one row of a table.
type contender struct {
	name string
	args []string
	// before, if set, readies each run and is not timed.
	before func() error
	// hidesPeak is set where the work is done by a process that is not waited for.
	hidesPeak bool

	oneCore, allCores []time.Duration
	peak              int64
}

// run times one run, with its output discarded.
func (c *contender) run(pinned bool) (time.Duration, error) {
	if c.before != nil {
		if err := c.before(); err != nil {
			return 0, err
		}
	}
	args := c.args
	if taskset, err := exec.LookPath("taskset"); pinned && err == nil {
		args = append([]string{taskset, "-c", "0"}, args...)
	}
	command := exec.Command(args[0], args[1:]...)
	var complaints bytes.Buffer
	command.Stderr = &complaints
	if pinned {
		command.Env = append(os.Environ(), "GOMAXPROCS=1")
	}
	start := time.Now()
	if err := command.Run(); err != nil {
		return 0, fmt.Errorf("%s: %w: %.500s", c.name, err, complaints.Bytes())
	}
	c.peak = max(c.peak, peakBytes(command.ProcessState))
	return time.Since(start), nil
}

// measure takes the contenders in turn in each round, so that a busy moment of
// the machine hits all of them.
func measure(all []*contender) error {
	for range max(*runs, 1) {
		for _, c := range all {
			if *oneCore {
				one, err := c.run(true)
				if err != nil {
					return err
				}
				c.oneCore = append(c.oneCore, one)
			}
			many, err := c.run(false)
			if err != nil {
				return err
			}
			c.allCores = append(c.allCores, many)
		}
	}
	return nil
}

func median(times []time.Duration) float64 {
	return slices.Sorted(slices.Values(times))[len(times)/2].Seconds()
}

func sizeOf(file string) string {
	info, err := os.Stat(file)
	if err != nil {
		return ""
	}
	return fmt.Sprintf(", %d MB", (info.Size()+5e5)/1e6)
}

// print measures the rows that are not nil, and prints them as a table. The
// first is the reference for the others' shares.
func (b *bench) print(title string, rows ...*contender) {
	wanted, err := regexp.Compile(*only)
	reference := rows[0]
	rows = slices.DeleteFunc(rows, func(c *contender) bool {
		return c == nil || err == nil && c != reference && !wanted.MatchString(c.name)
	})
	b.err = cmp.Or(b.err, err)
	if b.err == nil {
		b.err = measure(rows)
	}
	if b.err != nil {
		return
	}
	fmt.Printf("\n### %s\n\n| | One core, s | All cores, s | Share | Peak MiB |\n|---|--:|--:|--:|--:|\n", title)
	for _, c := range rows {
		var pinned, share, peak string
		if *oneCore {
			pinned = fmt.Sprintf("%.2f", median(c.oneCore))
		}
		if reference != nil {
			share = fmt.Sprintf("%.2f", median(c.allCores)/median(reference.allCores))
		}
		if !c.hidesPeak {
			peak = fmt.Sprint(c.peak >> 20)
		}
		fmt.Printf("| %s | %s | %.2f | %s | %s |\n", c.name, pinned, median(c.allCores), share, peak)
	}
}
