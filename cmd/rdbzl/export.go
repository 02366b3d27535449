package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/jobs/jsonl"
	"github.com/rdbzl/rdbzl/internal/jobs/resp"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

func (a *app) exportCommand() *cobra.Command {
	form := "jsonl"
	var options resp.Options
	c := &cobra.Command{
		Use:   "export FILE",
		Short: "Print keys with their values, as JSON Lines or as commands",
		Long: `Export prints a line of JSON for each key, which import turns back into a
snapshot, or the commands that rebuild the keys, for redis-cli --pipe or as an
AOF. Expired keys are included unless a filter drops them.

Commands add to a key that the server already has, unless --replace is given.`,
		Example: `  rdbzl export dump.rdb --match 'user:*' --type hash
  rdbzl export dump.rdb -o dump.jsonl.zst
  rdbzl export dump.rdb --format resp --replace --target redis-6.2 | redis-cli --pipe`,
		Args: cobra.ExactArgs(1),
		RunE: a.action(func(args []string) error {
			if form != "resp" && (options.Replace || options.Restore) {
				return a.usageError("--replace and --restore go with --format resp")
			}
			if form != "resp" && a.target != nil {
				a.console.Notef("JSON Lines are the same for every target; give --target to import")
			}
			return a.oneSnapshot(args[0]).Read(func(d *decode.Decoder) error {
				if form == "resp" {
					return a.exportCommands(d, options)
				}
				return a.writeOutput(outputKind{}, func(w io.Writer) error {
					return a.scan(d, func(turn *parallel.Turn) parallel.Worker { return jsonl.NewExporter(w, turn) })
				})
			})
		}),
	}
	choiceFlag(c, &form, "format", "what to print", "jsonl", "resp")
	a.textOutputFlag(c)
	a.lossFlags(c, "the input's")
	c.Flags().BoolVar(&options.Replace, "replace", false, "with resp, replace the keys and libraries that the server has")
	c.Flags().BoolVar(&options.Restore, "restore", false, "with resp, use RESTORE in place of each type's commands")
	a.readingFlags(c)
	return c
}

func (a *app) oneSnapshot(name string) *source.Input {
	in := a.input(name)
	a.readsSnapshots = true
	a.showProgress(in)
	return in
}

func (a *app) scan(d *decode.Decoder, newWorker func(*parallel.Turn) parallel.Worker) error {
	return parallel.Run(d, parallel.Workers(), func(turn *parallel.Turn) parallel.Worker { return a.filter.Around(newWorker(turn)) })
}

func (a *app) exportCommands(d *decode.Decoder, options resp.Options) error {
	options.Target = resp.TargetOf(d.Header())
	if a.target != nil {
		options.Target = *a.target
	}
	return a.writeOutput(outputKind{mayRefuse: options.Target.Version != d.Version()}, func(w io.Writer) error {
		if err := a.scan(d, resp.New(w, options, &a.losses).NewWorker); err != nil {
			return err
		}
		return a.acceptLosses("the commands of " + options.Target.Server.String())
	})
}
