package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// TestMain puts the test binary on the PATH under these names.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"rdbzl": main, "rdbzl-status": mainWithStatus})
}

// mainWithStatus runs a command, and then prints what Linux says of the process.
func mainWithStatus() {
	status := (&app{console: console.New(os.Stdout, os.Stderr), stdin: os.Stdin}).run(os.Args[1:])
	described, _ := os.ReadFile("/proc/self/status")
	fmt.Fprintf(os.Stderr, "%s", described)
	os.Exit(status)
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: testenv.Path("cmd", "rdbzl", "testdata", "script"),
		Setup: func(env *testscript.Env) error {
			env.Setenv("FIXTURES", testenv.Path("testdata", "fixtures"))
			for _, sample := range rdbbytes.Samples() {
				if err := os.WriteFile(filepath.Join(env.WorkDir, sample.Name+".sample"), sample.File, 0o600); err != nil {
					return err
				}
			}
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// "exits N ARGS" runs rdbzl and requires that status, and "run ARGS" requires
			// 0. Both are much cheaper than "exec rdbzl", but take no standard input.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) { runInScript(ts, args[0], args[1:]) },
			"run":   func(ts *testscript.TestScript, _ bool, args []string) { runInScript(ts, "0", args) },
		},
	})
}

// workingFolder lets one script at a time change the process's working folder.
var workingFolder sync.Mutex

func runInScript(ts *testscript.TestScript, status string, args []string) {
	workingFolder.Lock()
	defer workingFolder.Unlock()
	before, err := os.Getwd()
	ts.Check(err)
	ts.Check(os.Chdir(ts.MkAbs(".")))
	r := run(nil, args...)
	ts.Check(os.Chdir(before))
	fmt.Fprint(ts.Stdout(), r.stdout)
	fmt.Fprint(ts.Stderr(), r.stderr)
	if strconv.Itoa(r.status) != status {
		ts.Fatalf("want exit status %s, got %d", status, r.status)
	}
}

type result struct {
	status         int
	stdout, stderr string
}

// run runs a command in this process.
func run(stdin []byte, args ...string) result {
	var stdout, stderr strings.Builder
	a := &app{console: console.New(&stdout, &stderr), stdin: bytes.NewReader(stdin)}
	status := a.run(args)
	// Cobra's table of completions keeps each app alive, and with it all its data.
	*a = app{}
	return result{status, stdout.String(), stderr.String()}
}

// pipe returns the output of a command that must succeed.
func pipe(tb testing.TB, stdin []byte, args ...string) []byte {
	tb.Helper()
	r := run(stdin, args...)
	if r.status != exitOK {
		tb.Fatalf("%q exits %d: %.500s%.500s", args, r.status, r.stderr, r.stdout)
	}
	return []byte(r.stdout)
}

func must(tb testing.TB, args ...string) []byte {
	tb.Helper()
	return pipe(tb, nil, args...)
}

func contentOf(tb testing.TB, path string) testenv.Content {
	tb.Helper()
	return testenv.ParseRecords(tb, must(tb, "export", path))
}

func scratch(tb testing.TB, name string) string { return filepath.Join(tb.TempDir(), name) }

func versionOf(tb testing.TB, path string) int {
	tb.Helper()
	number, err := strconv.Atoi(string(testenv.Read(tb, path)[6:9]))
	testenv.Check(tb, err)
	return number
}
