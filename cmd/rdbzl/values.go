package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

// A parsed is a flag's value that a function takes in.
type parsed struct {
	kind, initial string
	set           func(string) error
}

func (p parsed) Type() string          { return p.kind }
func (p parsed) String() string        { return p.initial }
func (p parsed) Set(text string) error { return p.set(text) }

// flag adds a flag whose value parse reads and keep stores.
func flag[T any](c *cobra.Command, name, kind, usage string, parse func(string) (T, error), keep func(T)) {
	c.Flags().Var(parsed{kind: kind, set: func(text string) error {
		value, err := parse(text)
		if err == nil {
			keep(value)
		}
		return err
	}}, name, usage)
}

// choiceFlag adds a flag that takes one of a few words.
func choiceFlag[T ~string](c *cobra.Command, into *T, name, usage string, choices ...T) {
	words := make([]string, len(choices))
	for i, choice := range choices {
		words[i] = string(choice)
	}
	c.Flags().Var(parsed{kind: "WORD", initial: string(*into), set: func(text string) error {
		if !slices.Contains(words, text) {
			return fmt.Errorf("use one of %s", strings.Join(words, ", "))
		}
		*into = T(text)
		return nil
	}}, name, usage+": "+strings.Join(words, ", "))
	complete(c, name, words...)
}

func complete(c *cobra.Command, flagName string, words ...string) {
	cobra.CheckErr(c.RegisterFlagCompletionFunc(flagName, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

var sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$`)

func parseSize(text string) (int64, error) {
	match := sizePattern.FindStringSubmatch(strings.ToLower(text))
	if match == nil {
		return 0, errors.New("give a number of bytes, as in 500, 64K or 1.5G")
	}
	size, err := strconv.ParseFloat(match[1], 64)
	if match[2] != "" {
		size = math.Ldexp(size, 10*(1+strings.Index("kmgt", match[2])))
	}
	return int64(min(size, 1<<62)), err
}

func parseCount(text string) (int, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 31)
	if err != nil {
		return 0, fmt.Errorf("%q is no whole number from 0 to %d", text, math.MaxInt32)
	}
	return int(n), nil
}

func positive[T int | int64](parse func(string) (T, error)) func(string) (T, error) {
	return func(text string) (T, error) {
		n, err := parse(text)
		if err == nil && n == 0 {
			err = errors.New("it must be at least 1")
		}
		return n, err
	}
}

// listOf reads items that commas set apart.
func listOf[T any](parse func(string) (T, error)) func(string) ([]T, error) {
	return func(text string) (items []T, err error) {
		for part := range strings.SplitSeq(text, ",") {
			item, err := parse(part)
			if err != nil {
				return nil, err
			}
			items = append(items, item)
		}
		return items, nil
	}
}

func parseTime(text string) (time.Time, error) {
	// A smaller number is more likely seconds than a day in early 1973.
	const leastMilliseconds = 1e11
	if ms, err := strconv.ParseInt(text, 10, 64); err == nil && (ms >= leastMilliseconds || ms == 0) {
		return time.UnixMilli(ms), nil
	}
	if text == "now" {
		return time.Now(), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	return time.Time{}, errors.New("give now, a date such as 2030-01-31 (UTC), a time such as 2030-01-31T12:00:00Z, or Unix milliseconds")
}

// parseDuration reads what time.ParseDuration does, and whole days.
func parseDuration(text string) (time.Duration, error) {
	digits, isDays := strings.CutSuffix(text, "d")
	if days, err := strconv.ParseInt(digits, 10, 17); isDays && err == nil {
		return time.Duration(days) * 24 * time.Hour, nil
	}
	duration, err := time.ParseDuration(text)
	if err != nil {
		return 0, errors.New("give a duration such as 90m, 36h or -7d")
	}
	return duration, nil
}

// countFlag adds a flag for a number, whose default is what into holds.
func countFlag(c *cobra.Command, into *int, name, usage string, parse func(string) (int, error)) {
	c.Flags().Var(parsed{kind: "N", initial: strconv.Itoa(*into), set: func(text string) (err error) {
		*into, err = parse(text)
		return err
	}}, name, usage)
}
