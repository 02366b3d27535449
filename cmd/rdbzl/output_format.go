package main

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/internal/cli/render"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/spf13/cobra"
)

// formatOfSuffix says what people take a file to hold, by the end of its name.
var formatOfSuffix = map[string]string{
	".json": "jsonl", ".jsonl": "jsonl", ".ndjson": "jsonl", ".csv": "csv", ".tsv": "tsv", ".parquet": "parquet",
	".resp": "resp", ".aof": "resp", ".rdb": "rdb", ".html": "html", ".htm": "html", ".xml": "xml", ".xlsx": "xlsx",
}

// suffix returns the end of the output's name, before that of any compression.
func (o *output) suffix() string {
	name := strings.ToLower(o.path)
	return filepath.Ext(strings.TrimSuffix(name, container.CompressionFor(name).Suffix()))
}

// warnOfName warns if the output's name suggests another format than the one
// that is written. choices are the values of the command's --format.
func (o *output) warnOfName(written string, choices ...string) {
	suffix := o.suffix()
	suggested := formatOfSuffix[suffix]
	if suggested == "" || suggested == written {
		return
	}
	advice := "give it another name"
	switch {
	case slices.Contains(choices, suggested):
		advice = "for that, give --format " + suggested
	case suggested == "rdb":
		advice = "convert writes snapshots"
	}
	o.app.console.Warnf("%s gets the format %s, though its name ends in %s; %s", o.path, written, suffix, advice)
}

// A rowFormat is what --format and --json say, for a command that prints rows.
type rowFormat struct {
	choices []render.Format
	chosen  render.Format
	asJSON  bool
}

func rowFormatFlags(c *cobra.Command, choices ...render.Format) *rowFormat {
	f := &rowFormat{choices: choices}
	choiceFlag(c, &f.chosen, "format", "the form of the rows (default by the name of -o, else table)", choices...)
	c.Flags().BoolVar(&f.asJSON, "json", false, "print a line of JSON for each row, as --format jsonl does")
	return f
}

// choose returns the format of the flags, else the one that the output's name
// tells, else a table. It warns if that name suggests another.
func (f *rowFormat) choose(out *output) (render.Format, error) {
	form := render.Table
	switch named := render.Format(strings.TrimPrefix(out.suffix(), ".")); {
	case f.asJSON && f.chosen != "" && f.chosen != render.JSONL:
		return "", rdberr.BadOptions("--json and --format %s ask for different forms; give one of them", f.chosen)
	case f.asJSON:
		form = render.JSONL
	case f.chosen != "":
		form = f.chosen
	case slices.Contains(f.choices, named):
		form = named
	}
	out.warnOfName(string(form), wordsOf(f.choices)...)
	return form, nil
}
