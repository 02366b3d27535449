//go:build unix

package main

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// codeByHeading returns the code blocks of a language in a page, by section.
func codeByHeading(t *testing.T, page, language string) map[string]string {
	blocks := map[string]string{}
	pattern := regexp.MustCompile("(?s)```" + language + "\n(.*?)```")
	for _, section := range strings.Split(string(testenv.Read(t, testenv.Path("docs", page))), "\n## ")[1:] {
		heading, _, _ := strings.Cut(section, "\n")
		for _, match := range pattern.FindAllStringSubmatch(section, -1) {
			blocks[heading] += match[1]
		}
	}
	return blocks
}

func only(content testenv.Content, keep func(id string, key testenv.Key) bool) testenv.Content {
	kept := maps.Clone(content)
	maps.DeleteFunc(kept, func(id string, key testenv.Key) bool { return !keep(id, key) })
	return kept
}

func requireShardsHold(t *testing.T, want testenv.Content) {
	got := testenv.Content{}
	for _, shard := range testenv.Glob(t, "shards/*") {
		node := testenv.Redis(t, shard, "--cluster-enabled", "yes", "--cluster-port", testenv.FreePort(t), "--bind", "127.0.0.1")
		content := contentOf(t, shard)
		if node.Must("DBSIZE").Text != fmt.Sprint(len(content)) {
			t.Errorf("a cluster node does not hold all of %s", shard)
		}
		maps.Copy(got, content)
	}
	testenv.Same(t, only(want, func(id string, _ testenv.Key) bool { return strings.HasPrefix(id, "0/") }), got)
}

func TestRecipes(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts many servers")
	}
	dump, boundaries := testenv.Fixture("redis-7.4.1/types"), testenv.Fixture("redis-7.4.1/boundaries")
	want := testenv.Answer(t, dump)
	const upgrade, leaveStack = "Upgrade to a server that refuses the snapshot", "Leave Redis Stack"
	// inputs has the snapshots of the recipes that need another than dump.
	inputs := map[string][]byte{
		upgrade: testenv.Read(t, boundaries),
		leaveStack: rdbbytes.File("REDIS0010", "\xf7"+rdbbytes.ModuleID("ft_index0", 17)+rdbbytes.Len(2, 2, 2, 1, 0),
			rdbbytes.Key(7, "json", rdbbytes.ModuleID("ReJSON-RL", 3), rdbbytes.Len(0)), rdbbytes.Key(0, "k", rdbbytes.Str("v"))),
	}
	// Each outcome gets the server that redis-cli talks to. It starts with one key.
	outcomes := map[string]func(t *testing.T, server *testenv.Server){
		"Roll back a version": func(t *testing.T, _ *testenv.Server) { testenv.Redis(t, "rolled-back.rdb").Holds(want) },
		upgrade: func(t *testing.T, _ *testenv.Server) {
			testenv.Same(t, testenv.Answer(t, boundaries), contentOf(t, "upgraded.rdb"))
			if r := run(nil, "check", "dump.rdb", "--target", "redis-8.8"); r.status != exitData {
				t.Errorf("the snapshot needs no mending: %+v", r)
			}
		},
		leaveStack: func(t *testing.T, _ *testenv.Server) {
			testenv.Redis(t, "plain.rdb").Holds(testenv.Content{"0/k": {Type: "string", Items: []string{"v"}}})
		},
		"Redis to Valkey": func(t *testing.T, _ *testenv.Server) {
			testenv.Same(t, want, contentOf(t, "valkey-8.rdb"))
			if versionOf(t, "valkey-8.rdb") != 11 || versionOf(t, "valkey-9.rdb") != 80 {
				t.Error("the versions are wrong")
			}
		},
		"One node to a cluster": func(t *testing.T, _ *testenv.Server) { requireShardsHold(t, want) },
		"Extract some keys": func(_ *testing.T, server *testenv.Server) {
			server.Holds(only(want, func(id string, _ testenv.Key) bool { return strings.HasPrefix(id, "0/hash:") }))
		},
		"Load a snapshot into a running server or cluster": func(_ *testing.T, server *testenv.Server) { server.Holds(want) },
		"Edit keys with jq": func(t *testing.T, _ *testenv.Server) {
			got := contentOf(t, "reversed.rdb")
			for _, key := range got {
				slices.Reverse(key.Items)
			}
			testenv.Same(t, only(want, func(_ string, key testenv.Key) bool { return key.Type == "list" }), got)
		},
		"Restore an old backup": func(t *testing.T, _ *testenv.Server) {
			left := func(path string) int64 {
				info := testenv.ParseJSON[struct {
					Files []struct {
						Taken int64 `json:"snapshot_ms"`
					}
				}](t, must(t, "info", "--json", path))
				return (contentOf(t, path)["1/expiring"].ExpireMS - info.Files[0].Taken) / 1000
			}
			if before, after := left(dump), left("restored.rdb"); after-before > 1 || before-after > 1 || contentOf(t, "restored.rdb")["1/expiring"].ExpireMS == want["1/expiring"].ExpireMS {
				t.Errorf("the key had %d seconds left, and now has %d", before, after)
			}
		},
		"Read from a running server": func(t *testing.T, server *testenv.Server) { server.Holds(contentOf(t, "backup.rdb.zst")) },
	}
	recipes := codeByHeading(t, "recipes.md", "sh")
	if !slices.Equal(slices.Sorted(maps.Keys(recipes)), slices.Sorted(maps.Keys(outcomes))) {
		t.Fatalf("the page has the recipes %q", slices.Sorted(maps.Keys(recipes)))
	}
	for heading, script := range recipes {
		t.Run(heading, func(t *testing.T) {
			if strings.Contains(script, "jq") {
				testenv.Program(t, "jq")
			}
			if strings.Contains(script, " | ") && !strings.HasPrefix(script, "set -o pipefail\n") {
				t.Error("the recipe has a pipe, and does not start with set -o pipefail")
			}
			if inputs[heading] == nil {
				inputs[heading] = testenv.Read(t, dump)
			}
			t.Chdir(filepath.Dir(testenv.Write(t, "dump.rdb", inputs[heading])))
			server := testenv.Redis(t, "", "--repl-diskless-sync-delay", "0")
			server.Must("SET", "hash:small", "in the way")
			const prelude = `socket=$0; client=$1; URL=unix://$socket; redis-cli() { "$client" -s "$socket" "$@"; }; set -e` + "\n"
			if said, err := exec.Command("bash", "-c", prelude+script, server.Socket, testenv.Program(t, "redis-cli")).CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, said)
			}
			outcomes[heading](t, server)
		})
	}
}

func TestFleetQueriesInDuckDB(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	node := testenv.Program(t, "node")
	if _, err := os.Stat(testenv.Path("testdata", "duckdb", "node_modules")); err != nil {
		testenv.Missing(t, "DuckDB (npm install --no-package-lock in testdata/duckdb)")
	}
	queries := codeByHeading(t, "fleets.md", "sql")
	queries["schema"] = `SELECT column_name, column_type FROM (DESCRIBE FROM read_parquet('inventory/*/*/*', hive_partitioning = false)) LIMIT 9`
	t.Chdir(t.TempDir())
	// By MEMORY USAGE of Redis 7.2, each short key takes 56 bytes and the long one 1,336.
	short := func(key, expiry string) string {
		return `{"key":"` + key + `","type":"string","value":"v","expire_ms":` + expiry + `}`
	}
	for folder, records := range map[string]string{
		"day=2026-12-17/shard=1": short("a:1", "null") + short("b:1", "null"),
		"day=2026-12-18/shard=1": short("a:1", "null") + short("a:2", "4102444800000"),
		"day=2026-12-18/shard=2": `{"key":"base64:/wA6AAAAAAA=","type":"string","value":"` + strings.Repeat("x", 1100) + `"}`,
	} {
		testenv.Check(t, os.MkdirAll(filepath.Join("inventory", folder), 0o750))
		pipe(t, pipe(t, []byte(records), "import", "-", "-o", "-"), "keys", "-", "-o", filepath.Join("inventory", folder, "keys.parquet"))
	}
	want := map[string]string{
		"Growth by prefix between two days": "base64,1336,1 a,56,1 b,-56,-1",
		"Skew between shards":               "2,1336,1.85,base64:/wA6AAAAAAA= 1,112,0.15,a:1",
		"Memory that never expires":         "string,2,1392",
		"schema":                            "file,VARCHAR db,INTEGER key,VARCHAR type,VARCHAR encoding,VARCHAR elements,BIGINT file_bytes,BIGINT memory_bytes,BIGINT expire_ms,BIGINT",
	}
	for heading, query := range queries {
		command := exec.Command(node, testenv.Path("testdata", "duckdb", "query.mjs"))
		command.Stdin = strings.NewReader(query)
		if rows, err := command.CombinedOutput(); err != nil || strings.Join(strings.Fields(string(rows)), " ") != want[heading] {
			t.Errorf("%s: %v: %s", heading, err, rows)
		}
	}
}

func TestTheLibraryImportsNoCommandCode(t *testing.T) {
	command := exec.Command(testenv.Program(t, "go"), "list", "-deps", "./format", "./ziplist", "./listpack", "./reader", "./writer", "./snapshot", "./rdbtest")
	command.Dir = testenv.Path()
	imported, err := command.Output()
	testenv.Check(t, err)
	if regexp.MustCompile(`cobra|parquet|go-redis|html/template|internal/(cli|testing)`).Match(imported) || !strings.Contains(string(imported), "internal/rdb/decode") {
		t.Errorf("it imports\n%s", imported)
	}
}
