package main

import (
	"bytes"
	"context"
	"errors"
	goflag "flag"
	"io"
	"os"
	"runtime/pprof"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

var renewProfile = goflag.Bool("renew-profile", false, "write default.pgo, by which the compiler optimises the program")

// TestRenewProfile runs the common jobs under the profiler. Each is labelled, so
// that go tool pprof -tagfocus job=NAME shows one of them.
func TestRenewProfile(t *testing.T) {
	if !*renewProfile {
		t.Skip("needs -renew-profile")
	}
	t.Chdir(t.TempDir())
	for _, l := range []workload.Workload{workload.Mixed, workload.Tiny} {
		file, err := os.Create(l.Name + ".rdb")
		testenv.Check(t, err)
		testenv.Check(t, errors.Join(l.Write(file, format.RDB(10), 1), file.Close()))
	}
	testenv.Check(t, workload.LongLog.Write("aof", 0.2))
	for _, line := range []string{"export mixed.rdb -o mixed.jsonl", "convert mixed.rdb --target 9 -o old.rdb", "split mixed.rdb --shards 3 -o shards"} {
		must(t, strings.Fields(line)...)
	}
	var profile bytes.Buffer
	testenv.Check(t, pprof.StartCPUProfile(&profile))
	for _, job := range []struct {
		name, line string
		runs       int
	}{
		{"quick", "check --quick mixed.rdb", 10}, {"check", "check mixed.rdb", 3}, {"keys", "keys --format csv mixed.rdb", 6},
		{"export", "export mixed.rdb", 4}, {"resp", "export --format resp mixed.rdb", 4}, {"convert", "convert mixed.rdb -o -", 3},
		{"info", "info mixed.rdb", 2}, {"diff", "diff mixed.rdb old.rdb", 1}, {"import", "import mixed.jsonl -o -", 1},
		{"merge", "convert shards -o -", 2}, {"aof", "convert aof -o -", 1},
		{"tiny", "check tiny.rdb", 2}, {"tiny", "diff tiny.rdb tiny.rdb", 1}, {"tiny", "export tiny.rdb", 2},
	} {
		pprof.Do(t.Context(), pprof.Labels("job", job.name), func(context.Context) {
			for range job.runs {
				var said strings.Builder
				if (&app{console: console.New(io.Discard, &said)}).run(strings.Fields(job.line)) != exitOK {
					t.Errorf("%s: %s", job.line, &said)
				}
			}
		})
	}
	pprof.StopCPUProfile()
	testenv.Check(t, os.WriteFile(testenv.Path("cmd", "rdbzl", "default.pgo"), profile.Bytes(), 0o600))
}
