package main

import (
	"bufio"
	"cmp"
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/logtext"
	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) logCommand() *cobra.Command {
	var options snapshot.LogOptions
	var printer logtext.Printer
	c := &cobra.Command{
		Use:   "log AOF",
		Short: "List the commands of an AOF",
		Long: `Log lists the commands of an append-only file with their number, time and
database. Give it the AOF's folder, its manifest, or its single file.

Other commands take those numbers in --before-command and --skip-command, and
those times in --until. A log has times only with aof-timestamp-enabled yes.`,
		Example: `  rdbzl log appendonlydir --command flushall,flushdb
  rdbzl log appendonlydir --key user:42 --full
  rdbzl log appendonly.aof --format jsonl | jq -r .command | sort | uniq -c`,
		Args: cobra.ExactArgs(1),
	}
	rows := rowFormatFlags(c, render.Table, render.JSONL)
	out := a.textOutputFlag(c)
	c.Flags().BoolVar(&printer.Full, "full", false, "show all arguments whole")
	c.Flags().StringSliceVar(&options.Command, "command", nil, "keep the commands of these `NAMES`, such as del,unlink")
	nameFilterFlags(c, &options.Filter)
	a.readFlags(c, &options.Read)
	c.RunE = snapshotAction(func(ctx context.Context, args []string) error {
		form, err := rows.choose(out)
		if err != nil {
			return err
		}
		heading, appendLine := logtext.Heading, printer.AppendRow
		if form == render.JSONL {
			heading, appendLine = "", printer.AppendJSON
		}
		inputs := newGroup(ctx, snapshot.ReadOptions{Threads: options.Read.Threads}) // only to keep the output off them
		inputs.AddOne(a.refs(args...)[0])
		return out.destination(inputs).Write(func(w io.Writer) error {
			lines := bufio.NewWriterSize(w, 64<<10)
			for command, err := range snapshot.Log(ctx, a.input(args...), &options) {
				if err == nil {
					_, err = lines.Write(appendLine(append(lines.AvailableBuffer(), heading...), command))
				}
				if err != nil {
					return cmp.Or(lines.Flush(), err)
				}
				heading = ""
			}
			return lines.Flush()
		})
	})
	return c
}
