package main

import (
	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/jobs/check"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
)

func (a *app) checkCommand() *cobra.Command {
	var quick bool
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
		RunE: a.withSnapshots(func(inputs []*source.Input) error { return a.check(inputs, quick) }),
	}
	c.Flags().BoolVar(&quick, "quick", false, "leave out the search for duplicates, which takes memory for each key")
	a.jsonFlag(c)
	a.limitFlags(c)
	return c
}

func (a *app) check(inputs []*source.Input, quick bool) error {
	verdict := struct {
		OK    bool            `json:"ok"`
		Files []*check.Result `json:"files"`
	}{Files: []*check.Result{}}
	status := exitOK
	for _, in := range inputs {
		result, err := check.Run(*in, quick)
		if err != nil {
			a.console.Errorf("%v", err)
			status = exitOther
			continue
		}
		verdict.Files = append(verdict.Files, result)
		if !result.OK {
			status = max(status, exitData)
		}
		if !a.json {
			if err := result.Print(a.console.Out(), a.console.Notes()); err != nil {
				return err
			}
		}
	}
	verdict.OK = status == exitOK
	if a.json {
		if err := printJSON(a.console.Out(), verdict); err != nil {
			return err
		}
	}
	if !verdict.OK {
		return &exitError{status: status}
	}
	return nil
}
