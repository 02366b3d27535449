//go:build unix

package main

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

// writeAOF makes appendonlydir in the current folder.
func writeAOF(t *testing.T, base []byte, log string) {
	t.Helper()
	testenv.Check(t, os.Mkdir("appendonlydir", 0o700))
	for suffix, data := range map[string]string{
		"manifest": "file appendonly.aof.1.base.rdb seq 1 type b\nfile appendonly.aof.1.incr.aof seq 1 type i\n", "1.base.rdb": string(base), "1.incr.aof": log,
	} {
		testenv.Check(t, os.WriteFile(filepath.Join("appendonlydir", "appendonly.aof."+suffix), []byte(data), 0o600))
	}
}

func TestAOFRecipes(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts many servers")
	}
	testenv.Program(t, "jq")
	newer := testenv.Fixture("redis-7.4.1/types")
	text := func(value string) testenv.Key { return testenv.Key{Type: "string", Items: []string{value}} }
	start := func(t *testing.T) *testenv.Server {
		folder, err := os.Getwd()
		testenv.Check(t, err)
		return testenv.Redis(t, "", "--dir", folder, "--appendonly", "yes")
	}
	// Each gets a function that runs the recipe, with redis-cli talking to a server.
	recipes := map[string]func(t *testing.T, follow func(*testenv.Server)){
		"Undo a FLUSHALL": func(t *testing.T, follow func(*testenv.Server)) {
			server := start(t)
			for _, command := range []string{"SET old 1", "FLUSHALL", "SET a 1", "SET b 1", "FLUSHALL", "SET b 2", "PING"} {
				server.Must(strings.Fields(command)...)
			}
			follow(server)
			testenv.Redis(t, "before.rdb").Holds(testenv.Content{"0/a": text("1"), "0/b": text("1")})
			testenv.Redis(t, "merged.rdb").Holds(testenv.Content{"0/a": text("1"), "0/b": text("2")})
		},
		"One key as it was an hour ago": func(t *testing.T, follow func(*testenv.Server)) {
			ago := func(minutes int64) string { return fmt.Sprint("#TS:", time.Now().Unix()-60*minutes) }
			writeAOF(t, nil, workload.Commands(ago(90), "SET user:42 then", "SET user:7 then", ago(30), "SET user:42 now", "SET user:7 now"))
			server := start(t)
			follow(server)
			server.Holds(testenv.Content{"0/user:42": text("then"), "0/user:7": text("now")})
		},
		"Roll a server with an AOF back to an older version": func(t *testing.T, follow func(*testenv.Server)) {
			writeAOF(t, testenv.Read(t, newer), workload.Commands("SET later 1", "HPERSIST none FIELDS 1 f"))
			follow(nil)
			want := testenv.Answer(t, newer)
			want["0/later"] = text("1")
			start(t).Holds(want)
		},
		"Restore a snapshot to a server that has appendonly yes": func(t *testing.T, follow func(*testenv.Server)) {
			writeAOF(t, nil, workload.Commands("SET wrong 1"))
			must(t, "convert", newer, "--target", "redis-7.0", "-o", "backup.rdb")
			follow(nil)
			start(t).Holds(testenv.Answer(t, newer))
		},
	}
	scripts := codeByHeading(t, "aof.md", "sh")
	if !slices.Equal(slices.Sorted(maps.Keys(scripts)), slices.Sorted(maps.Keys(recipes))) {
		t.Fatalf("the page has the recipes %q", slices.Sorted(maps.Keys(scripts)))
	}
	for heading, test := range recipes {
		t.Run(heading, func(t *testing.T) {
			t.Chdir(t.TempDir())
			test(t, func(server *testenv.Server) {
				shell := exec.Command("bash", "-c", `client=$0; socket=$1; redis-cli() { "$client" -s "$socket" "$@"; }; set -e`+"\n"+scripts[heading], testenv.Program(t, "redis-cli"))
				if server != nil {
					shell.Args = append(shell.Args, server.Socket)
				}
				if said, err := shell.CombinedOutput(); err != nil {
					t.Fatalf("%v: %s", err, said)
				}
			})
		})
	}
}

func TestEachCommandReadsAnAOF(t *testing.T) {
	base := pipe(t, []byte(`{"key":"old","type":"string","value":"1"}`), "import", "-", "-o", "-", "--target", "redis-7.0")
	whole := workload.Commands("#TS:4102444800", "SELECT 0", "FLUSHALL", "SET new 1")
	for name, c := range map[string]struct {
		log string
		// runs have the arguments, the exit status, and a text that is printed.
		runs [][3]string
	}{
		"whole": {whole, [][3]string{
			{"check", "0", "1 keys"}, {"info", "0", "FLUSHALL is command 2"}, {"keys", "0", "new"}, {"prefixes", "0", "new"}, {"report -o r.html", "0", ""},
			{"export", "0", `"new"`}, {"export --base-only", "0", `"old"`}, {"export --skip-command 2", "0", `"old"`}, {"export --until 4102444799", "0", `"old"`},
			{"export --before-command 9", "2", "--before-command names command 9"}, {"export --format resp", "0", "new"},
			{"split --shards 2 -o shards", "0", "1 keys"}, {"mask -o masked.rdb", "0", "1 written"}, {"inspect", "0", "old"},
			{"diff appendonlydir/appendonly.aof.1.base.rdb", "1", "new"}, {"convert --base-only -o base.rdb", "0", "1 written"},
			{"log", "0", "2  2100-01-01T00:00:00Z   0  FLUSHALL"}, {"log --json --key new", "0", `{"number":3,`},
			{"log -o appendonlydir/appendonly.aof.1.incr.aof", "2", "input"},
		}},
		"lossy": {whole + workload.Commands("EVAL script 1 k"), [][3]string{
			{"convert -o out.rdb", "1", `command EVAL: 1 (such as "k")`}, {"convert -o out.rdb --allow-loss", "0", "command EVAL"},
			{"export", "1", "--allow-loss"}, {"split --shards 2 -o shards", "1", "command EVAL"}, {"mask -o masked.rdb", "1", "command EVAL"},
			{"diff appendonlydir", "2", "command EVAL"}, {"diff appendonlydir --allow-loss", "0", "command EVAL"},
			{"export --format resp", "0", "script"}, {"info", "0", "command EVAL"}, {"check", "0", "command EVAL"},
		}},
		"damaged": {whole + "\x00\x00\x00\x00" + workload.Commands("SET last 1"), [][3]string{
			{"check --json", "1", `"command": 4`}, {"export", "1", "rdbzl salvage"}, {"log", "1", "SET new 1"},
			{"export --before-command 3", "0", ""}, {"salvage -o saved.rdb", "0", "2 written"},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			writeAOF(t, base, c.log)
			for _, step := range c.runs {
				r := run(nil, slices.Insert(strings.Fields(step[0]), 1, "appendonlydir")...)
				if fmt.Sprint(r.status) != step[1] || !strings.Contains(r.stdout+r.stderr, step[2]) {
					t.Errorf("%s: want status %s and %q, got %d: %.500s%.500s", step[0], step[1], step[2], r.status, r.stdout, r.stderr)
				}
			}
		})
	}
}
