package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	goflag "flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// Each folder of testdata/released holds what one release printed and wrote.
// testdata/README.md says how to record one.

var (
	recordWith = goflag.String("released.program", "", "record a release by running this program")
	recordInto = goflag.String("released.name", "", "the release's folder in testdata/released")
)

const (
	typesFixture   = "fixtures/redis-7.4.1/types.rdb"
	streamsFixture = "fixtures/redis-7.0.15/streams.rdb"
	expiryFixture  = "fixtures/redis-7.4.1/field_expiry.rdb"
	aofFolder      = "aof/redis-8.8/rewritten"
	settingsFile   = "fixtures/redis-7.4.1/settings.rdb"
)

// releasedRuns are run in testdata. Each must keep its exit status, and its
// output must keep every field with its value.
var releasedRuns = map[string]string{
	"check.json":         "check --json " + typesFixture + " " + settingsFile,
	"check-cut.json":     "check --json released/cut.rdb",
	"info.json":          "info --json --top 3 " + streamsFixture + " " + expiryFixture,
	"diff.json":          "diff --json " + settingsFile + " " + expiryFixture,
	"salvage.json":       "salvage released/cut.rdb --json -o " + os.DevNull,
	"ziplist.json":       "ziplist decode --json 0f0000000c000000020000f302f6ff",
	"keys.jsonl":         "keys --format jsonl " + settingsFile + " " + expiryFixture,
	"prefixes.jsonl":     "prefixes --format jsonl --top 5 " + typesFixture,
	"export.jsonl":       "export " + settingsFile,
	"keys.csv":           "keys --format csv " + settingsFile + " " + expiryFixture,
	"prefixes.csv":       "prefixes --format csv --top 5 " + typesFixture,
	"keys.parquet":       "keys --format parquet " + settingsFile,
	"export.resp":        "export --format resp " + settingsFile,
	"loss.none":          "convert --target redis-6.2 -o - " + expiryFixture,
	"missing.none":       "export no-such-file",
	"usage.none":         "convert " + settingsFile,
	"diff-missing.none":  "diff " + settingsFile + " no-such-file",
	"diff-the-same.none": "diff " + settingsFile + " " + settingsFile,
	// These came with 0.2.0.
	"check-target.json": "check --json --target redis-6.2 " + expiryFixture,
	"check-aof.json":    "check --json " + aofFolder,
	"log.jsonl":         "log --format jsonl --before-command 20 " + aofFolder,
	"listpack.json":     "listpack decode --json 0d0000000200020182686903ff",
	"growth.csv":        "prefixes --format csv --top 5 --since " + settingsFile + " " + expiryFixture,
	"diff-details.json": "diff --json --details=2 --type set " + aofFolder + "/appendonly.aof.2.base.rdb " + aofFolder,
}

// releasedFiles are written by a release from the fixture of the folder's name.
var releasedFiles = map[string]string{
	"redis-7.4.1/types/export.jsonl.gz":        "export",
	"redis-7.4.1/types/rdb-6.rdb.gz":           "convert --target 6 --keys-only",
	"redis-7.4.1/field_expiry/export.jsonl.gz": "export",
	"redis-7.4.1/field_expiry/rdb-15.rdb.zst":  "convert --reencode --target 15",
	"redis-7.4.1/field_expiry/rdb-80.rdb":      "convert --target valkey-9.0 --compress vcs",
	"redis-7.0.15/streams/export.jsonl.gz":     "export",
	"redis-7.0.15/streams/rdb-9.rdb.lz4":       "convert --target 9 --keys-only",
	"redis-7.0.15/streams/rdb-14.rdb.gz":       "convert --reencode --target 14",
	// These hold listpack entries of the size at which servers' back-lengths differ.
	"redis-7.4.1/boundaries/rdb-14.rdb.zst": "convert --target redis-8.8 --match zset:sizes",
	"redis-7.4.1/boundaries/rdb-80.rdb.zst": "convert --target valkey-9.1 --match list:sizes",
}

type runner func(args ...string) result

var (
	commandLine = regexp.MustCompile(`(?m)^([a-z]+)\t`)
	flagLine    = regexp.MustCompile(`(?m)^ +(-\w, )?(--[a-z-]+)( \S)?`)
)

// interfaceOf lists a command's flags, and the commands under it with theirs.
func interfaceOf(run runner, command ...string) (lines []string) {
	_, flags, _ := strings.Cut(run(append(command, "--help")...).stdout, "Flags:\n")
	for _, flag := range flagLine.FindAllStringSubmatch(flags, -1) {
		line := strings.Join(slices.Concat([]string{"rdbzl"}, command, []string{flag[1] + flag[2]}), " ")
		if flag[3] != "" {
			line += " VALUE"
		}
		lines = append(lines, line)
	}
	for _, sub := range commandLine.FindAllStringSubmatch(run(slices.Concat([]string{"__complete"}, command, []string{""})...).stdout, -1) {
		if sub[1] != "help" {
			lines = append(lines, interfaceOf(run, append(slices.Clone(command), sub[1])...)...)
		}
	}
	return lines
}

func runHere(args ...string) result { return run(nil, args...) }

func eachRelease(t *testing.T, test func(t *testing.T, folder string)) {
	t.Chdir(testenv.Path("testdata"))
	for _, list := range testenv.Glob(t, "released/*/commands.txt") {
		t.Run(filepath.Base(filepath.Dir(list)), func(t *testing.T) { test(t, filepath.Dir(list)) })
	}
}

func TestReleasedCommandsAndFlagsRemain(t *testing.T) {
	today := interfaceOf(runHere)
	eachRelease(t, func(t *testing.T, folder string) {
		for line := range strings.Lines(string(testenv.Read(t, filepath.Join(folder, "commands.txt")))) {
			if !slices.Contains(today, strings.TrimSpace(line)) {
				t.Errorf("this is gone or has changed: %s", line)
			}
		}
	})
}

func TestReleasedOutputFieldsRemain(t *testing.T) {
	eachRelease(t, func(t *testing.T, folder string) {
		statuses := testenv.ParseJSON[map[string]int](t, testenv.Read(t, filepath.Join(folder, "statuses.json")))
		for name, status := range statuses {
			got := runHere(strings.Fields(releasedRuns[name])...)
			if got.status != status {
				t.Errorf("%s: exit status %d, but it was %d: %s", name, got.status, status, got.stderr)
			}
			var want []byte
			if filepath.Ext(name) != ".none" {
				want = testenv.Read(t, filepath.Join(folder, "output", name))
			}
			today := fieldsOf(t, name, []byte(got.stdout))
			for field, value := range fieldsOf(t, name, want) {
				if now, present := today[field]; !present || now != value && !wording.MatchString(field) {
					t.Errorf("%s: %s is %.80q, but it was %.80q", name, field, now, value)
				}
			}
		}
	})
}

// wording matches the fields that hold sentences for people, which may change.
var wording = regexp.MustCompile(`\.(cause|notes\.\d+)$`)

// fieldsOf returns each value of an output by its path, such as ".0.files.1.ok".
func fieldsOf(t *testing.T, name string, output []byte) map[string]string {
	fields := map[string]string{}
	switch filepath.Ext(name) {
	case ".json", ".jsonl":
		for i, values := 0, json.NewDecoder(bytes.NewReader(output)); values.More(); i++ {
			var value json.RawMessage
			testenv.Check(t, values.Decode(&value))
			flatten(t, fields, fmt.Sprint(".", i), value)
		}
	case ".csv":
		rows, err := csv.NewReader(bytes.NewReader(output)).ReadAll()
		testenv.Check(t, err)
		for i, row := range rows {
			for column, cell := range row {
				fields[fmt.Sprintf("row %d, column %d", i, column)] = cell
			}
		}
	case ".parquet":
		file, err := parquet.OpenFile(bytes.NewReader(output), int64(len(output)))
		testenv.Check(t, err)
		for i, column := range file.Schema().Fields() {
			fields[fmt.Sprint("column ", i)] = fmt.Sprint(column.Name(), column.Type(), column.Optional())
		}
	default:
		fields["all"] = string(output)
	}
	return fields
}

func flatten(t *testing.T, into map[string]string, path string, value json.RawMessage) {
	switch value[0] {
	case '{':
		for name, member := range testenv.ParseJSON[map[string]json.RawMessage](t, value) {
			flatten(t, into, path+"."+name, member)
		}
	case '[':
		into[path] = "an array"
		for i, item := range testenv.ParseJSON[[]json.RawMessage](t, value) {
			flatten(t, into, fmt.Sprint(path, ".", i), item)
		}
	default:
		into[path] = string(value)
	}
}

func TestWhatReleasesWroteOpensWhole(t *testing.T) {
	eachRelease(t, func(t *testing.T, folder string) {
		keys := testenv.ParseJSON[map[string]int](t, testenv.Read(t, filepath.Join(folder, "keys.json")))
		for name, count := range keys {
			stored := filepath.Join(folder, "stored", name)
			if strings.Contains(name, ".jsonl") {
				stored = testenv.Write(t, "imported.rdb", must(t, "import", stored, "--target", "12", "-o", "-"))
			}
			got, want := contentOf(t, stored), testenv.Answer(t, testenv.Fixture(path.Dir(name)))
			maps.DeleteFunc(want, func(id string, _ testenv.Key) bool { _, kept := got[id]; return !kept })
			testenv.Same(t, want, got)
			if len(got) != count {
				t.Errorf("%s has %d keys, but the release wrote %d", name, len(got), count)
			}
		}
	})
}

func TestRecordARelease(t *testing.T) {
	if *recordWith == "" || *recordInto == "" {
		t.Skip("needs -released.program and -released.name")
	}
	t.Chdir(testenv.Path("testdata"))
	release := func(args ...string) result {
		command := exec.Command(*recordWith, args...)
		stdout, _ := command.Output() // its status is recorded
		return result{status: command.ProcessState.ExitCode(), stdout: string(stdout)}
	}
	place := func(name ...string) string {
		file := filepath.Join(append([]string{"released", *recordInto}, name...)...)
		testenv.Check(t, os.MkdirAll(filepath.Dir(file), 0o750))
		return file
	}
	saveJSON := func(name string, numbers map[string]int) {
		var text bytes.Buffer
		testenv.Check(t, printJSON(&text, numbers))
		testenv.Check(t, os.WriteFile(place(name), text.Bytes(), 0o600))
	}
	testenv.Check(t, os.WriteFile(place("commands.txt"), []byte(strings.Join(interfaceOf(release), "\n")+"\n"), 0o600))
	statuses, keys := map[string]int{}, map[string]int{}
	for name, line := range releasedRuns {
		r := release(strings.Fields(line)...)
		statuses[name] = r.status
		if filepath.Ext(name) != ".none" {
			testenv.Check(t, os.WriteFile(place("output", name), []byte(r.stdout), 0o600))
		}
	}
	for name, line := range releasedFiles {
		args := append(strings.Fields(line), testenv.Fixture(path.Dir(name)))
		if release(append(args, "-o", place("stored", name))...).status != exitOK {
			t.Fatalf("%s fails", args)
		}
		records := release("export", "--keys-only", place("stored", name)).stdout
		if strings.Contains(name, ".jsonl") {
			records = string(testenv.Read(t, place("stored", name)))
		}
		keys[name] = len(testenv.ParseRecords(t, []byte(records)))
	}
	saveJSON("statuses.json", statuses)
	saveJSON("keys.json", keys)
}
