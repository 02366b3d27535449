package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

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
	words := wordsOf(choices)
	c.Flags().Var(parsed{kind: "WORD", initial: string(*into), set: func(text string) error {
		if !slices.Contains(words, text) {
			return fmt.Errorf("use one of %s", strings.Join(words, ", "))
		}
		*into = T(text)
		return nil
	}}, name, usage+": "+strings.Join(words, ", "))
	complete(c, name, words...)
}

func wordsOf[T ~string](choices []T) []string {
	words := make([]string, len(choices))
	for i, choice := range choices {
		words[i] = string(choice)
	}
	return words
}

func complete(c *cobra.Command, flagName string, words ...string) {
	cobra.CheckErr(c.RegisterFlagCompletionFunc(flagName, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

// countFlag adds a flag for a number, whose default is what into holds.
func countFlag(c *cobra.Command, into *int, name, usage string, parse func(string) (int, error)) {
	c.Flags().Var(parsed{kind: "N", initial: strconv.Itoa(*into), set: func(text string) (err error) {
		*into, err = parse(text)
		return err
	}}, name, usage)
}
