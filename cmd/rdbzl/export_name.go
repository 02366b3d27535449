package main

import (
	"path/filepath"
	"slices"
	"strings"
)

// formatOfSuffix says what people take a file to hold, by the end of its name.
var formatOfSuffix = map[string]string{
	".json": "jsonl", ".jsonl": "jsonl", ".ndjson": "jsonl", ".csv": "csv", ".tsv": "tsv", ".parquet": "parquet",
	".resp": "resp", ".aof": "resp", ".rdb": "rdb", ".html": "html", ".htm": "html", ".xml": "xml", ".xlsx": "xlsx",
}

// warnOfName warns if the output's name suggests another format than the one
// that is written. choices are the values of the command's --format.
func (o *output) warnOfName(written string, choices ...string) {
	name := strings.ToLower(o.path)
	for _, compression := range []string{".gz", ".lz4", ".zst"} {
		name = strings.TrimSuffix(name, compression)
	}
	suffix := filepath.Ext(name)
	suggested := formatOfSuffix[suffix]
	if suggested == "" || suggested == written || suggested == "jsonl" && written == "json" {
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
