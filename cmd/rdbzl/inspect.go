package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/jobs/inspect"
)

func (a *app) inspectCommand() *cobra.Command {
	selection, read := inspect.All, a.readOptions()
	c := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Show the offset, bytes and meaning of each field",
		Long: `Inspect shows every field down to single ziplist entries, and in a damaged file
goes on up to the fault. An offset with a plus sign is one within decompressed
bytes.`,
		Example: `  rdbzl inspect dump.rdb --key user:17
  rdbzl inspect broken.rdb --range 40900-41000`,
		Args: cobra.ExactArgs(1),
		RunE: action(func(ctx context.Context, args []string) error {
			group := newGroup(ctx, read)
			defer group.Close()
			in := group.AddOne(a.refs(args...)[0])
			err := inspect.Run(a.console.Out(), in, selection)
			if errors.Is(err, inspect.ErrNotFound) {
				return &exitError{exitData, fmt.Errorf("%s has no key %q", in.Label(), selection.Key)}
			}
			return err
		}),
	}
	flag(c, "key", "KEY", "show only this key, which may be base64: and Base64", parseBytes, func(key []byte) { selection.Key, selection.HasKey = key, true })
	flag(c, "db", "N,...", "show only keys of these databases", listOf(parseCount), func(dbs []int) { selection.DBs = append(selection.DBs, dbs...) })
	c.Flags().Var(parsed{kind: "FROM-TO", set: func(span string) error { return setRange(&selection, span) }}, "range",
		"show only the fields that touch these bytes; either end may be left out")
	limitFlags(c, &read.Limits)
	return c
}

func setRange(selection *inspect.Selection, span string) error {
	from, to, isRange := strings.Cut(strings.Replace(span, ":", "-", 1), "-")
	if !isRange {
		to = from
	}
	set := func(into *int64, offset string) (err error) {
		if hex, isHex := strings.CutPrefix(offset, "0x"); isHex {
			*into, err = strconv.ParseInt(hex, 16, 64)
		} else if offset != "" {
			*into, err = strconv.ParseInt(offset, 10, 64)
		}
		return err
	}
	if errors.Join(set(&selection.From, from), set(&selection.To, to)) != nil || selection.From > selection.To {
		return errors.New("give byte offsets, as in 100-200 or 0x40-0x80")
	}
	return nil
}
