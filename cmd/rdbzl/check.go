package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/check"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/snapshot"
)

func (a *app) checkCommand() *cobra.Command {
	var quick, asJSON bool
	var read snapshot.ReadOptions
	c := &cobra.Command{
		Use:   "check FILE...",
		Short: "Tell whether a server would load a snapshot",
		Long: `Check verifies the checksum and the structure of every value, as a server with
sanitize-dump-payload does, and searches for duplicate keys and members.
What servers tolerate, such as an empty key, is a note and no failure.`,
		Example: `  rdbzl check dump.rdb
  rdbzl check --quick backups/*.rdb.zst
  rdbzl check --json dump.rdb | jq '.files[].findings'`,
		Args: cobra.MinimumNArgs(1),
		RunE: snapshotAction(func(ctx context.Context, args []string) error {
			group := newGroup(ctx, read)
			defer group.Close()
			return a.check(group.Add(a.refs(args...)...), quick, asJSON)
		}),
	}
	c.Flags().BoolVar(&quick, "quick", false, "leave out the search for duplicates, which takes memory for each key")
	jsonFlag(c, &asJSON)
	a.readFlags(c, &read)
	return c
}

func (a *app) check(inputs []*source.Source, quick, asJSON bool) error {
	verdict := struct {
		OK    bool            `json:"ok"`
		Files []*check.Result `json:"files"`
	}{Files: []*check.Result{}}
	status := exitOK
	for _, in := range inputs {
		result, err := check.Run(in, quick)
		if err != nil {
			a.console.Errorf("%v", err)
			status = exitOther
			continue
		}
		for i := range result.Findings {
			result.Findings[i].Cause = console.NameFlags(result.Findings[i].Cause)
		}
		verdict.Files = append(verdict.Files, result)
		if !result.OK {
			status = max(status, exitData)
		}
		if !asJSON {
			if err := result.Print(a.console.Out(), a.console.Notes()); err != nil {
				return err
			}
		}
	}
	verdict.OK = status == exitOK
	if asJSON {
		if err := printJSON(a.console.Out(), verdict); err != nil {
			return err
		}
	}
	if !verdict.OK {
		return &exitError{status: status}
	}
	return nil
}
