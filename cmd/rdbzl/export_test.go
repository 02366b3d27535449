package main

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

func TestAFailedExportReplacesNothingThroughJQ(t *testing.T) {
	jq := testenv.Program(t, "jq")
	small := rdbbytes.Small()
	huge := rdbbytes.File("REDIS0011", rdbbytes.Key(16, "hash", rdbbytes.LP("f", "v")),
		rdbbytes.Key(1, "huge", rdbbytes.Len(40), strings.Repeat(rdbbytes.Str(strings.Repeat("x", 100<<10)), 40)))
	inputs := map[string][]byte{"in the checksum": small[:len(small)-1], "before the first key": small[:5], "inside a huge line": huge[:len(huge)-100]}
	filters := []string{
		`select(.type == "hash")`, `.value |= (if type == "array" then reverse else . end)`, `select(.type == "list") | .value |= reverse`,
		`select(.type == "string") | {key, type, value}`, `select(.db == 0) | .key |= "new:" + .`, `select(.error or (.key | startswith("hash")))`,
	}
	if testing.Short() {
		filters = filters[:1]
	}
	for name, input := range inputs {
		exported := run(input, "export", "-")
		for _, filter := range filters {
			command := exec.Command(jq, filter)
			command.Stdin = strings.NewReader(exported.stdout)
			filtered, err := command.Output()
			good := testenv.Write(t, "good.rdb", small)
			imported := run(filtered, "import", "-", "-o", good)
			if err != nil || exported.status != exitData || imported.status != exitData || !bytes.Equal(testenv.Read(t, good), small) {
				t.Errorf("a failure %s, through %s: %v, %+v", name, filter, err, imported)
			}
		}
	}
}

func TestAFailedExportLeavesNoFile(t *testing.T) {
	out := scratch(t, "out.jsonl")
	r := run(rdbbytes.File("REDIS0011", rdbbytes.Key(16, "h", rdbbytes.LP("f", "1", "f", "2"))), "export", "-", "-o", out)
	if _, err := os.Stat(out); !errors.Is(err, os.ErrNotExist) || r.status != exitData || !strings.Contains(r.stderr, `duplicate field "f"`) {
		t.Errorf("got %+v", r)
	}
}

func TestARefusalSaysWhetherCommandsWereSent(t *testing.T) {
	aux := "\xf7" + rdbbytes.ModuleID("test__rdb", 1) + rdbbytes.Len(2, 2, 2, 1, 0)
	key := rdbbytes.Key(0, "k", rdbbytes.Str(strings.Repeat("x", 2<<20)))
	for _, c := range []struct {
		records, target, want string
		sent                  bool
	}{
		{aux + key, "11", "No command was sent", false},
		{key + aux, "11", "Part of the commands had already been sent", true},
		{key + aux, "10", "No command was sent", false},
	} {
		r := run(rdbbytes.File("REDIS0011", c.records), "export", "-", "--format", "resp", "--target", c.target)
		if r.status != exitData || (r.stdout != "") != c.sent || !strings.Contains(r.stderr, c.want) || !strings.Contains(r.stderr, "module aux data: 1") {
			t.Errorf("want %q, got %d bytes and %s", c.want, len(r.stdout), r.stderr)
		}
	}
}

func TestExportWarnsOfWhatWouldSurprise(t *testing.T) {
	key := rdbbytes.Key(0, "k", rdbbytes.Str("v"))
	for _, c := range []struct{ records, out, form, want string }{
		{key, "a.resp.gz", "resp", ""},
		{key, "a.json", "jsonl", ""},
		{key, "a.txt", "resp", ""},
		{key, "a.RESP.zst", "jsonl", "give --format resp"},
		{key, "a.json", "resp", "give --format jsonl"},
		{key, "a.rdb", "jsonl", "convert writes snapshots"},
		{"\xfe\x0f" + key, "a", "resp", "cluster node"},
		{"\xfe\x10" + key, "a", "resp", "select database 16"},
		{"\xfc" + rdbbytes.I64(5) + key, "a", "resp", "1 key that already expired"},
		{rdbbytes.Key(24, "h", rdbbytes.I64(5), rdbbytes.Len(1, 1), rdbbytes.Str("f", "v")), "a", "resp", "1 hash field that already expired"},
		{rdbbytes.Key(7, "j", rdbbytes.ModuleID("ReJSON-RL", 0), rdbbytes.Len(0)), "a", "resp", "RedisJSON"},
		{rdbbytes.Key(7, "j", rdbbytes.ModuleID("ReJSON-RL", 0), rdbbytes.Len(0)), "a", "jsonl", `no "json"`},
	} {
		r := run(rdbbytes.File("REDIS0012", c.records), "export", "-", "--format", c.form, "-o", scratch(t, c.out))
		if r.status != exitOK || !strings.Contains(r.stderr, c.want) || (r.stderr == "") != (c.want == "") {
			t.Errorf("%+v gives %+v", c, r)
		}
	}
}

func TestShardsAreExportedAsOne(t *testing.T) {
	library := func(body string) string { return "\xf5" + rdbbytes.Str("#!lua name=lib\n"+body) }
	key := func(name string) string { return rdbbytes.Key(0, name, rdbbytes.Str("v")) }
	for _, c := range []struct{ second, failure string }{
		{library("a") + rdbbytes.Key(2, "one", rdbbytes.Len(0)) + key("two"), ""},
		{library("b") + key("two"), `other content for the function "lib"`},
		{library("a") + key("one"), "the inputs have this duplicate key"},
	} {
		folder := t.TempDir()
		for i, records := range []string{library("a") + key("one"), c.second} {
			testenv.Check(t, os.WriteFile(filepath.Join(folder, strconv.Itoa(i)+".rdb"), rdbbytes.File("REDIS0010", records), 0o600))
		}
		for _, form := range []string{"jsonl", "resp"} {
			r := run(nil, "export", folder, "--format", form)
			once := strings.Count(r.stdout, "#!lua") == 1 && strings.Count(r.stdout, "one") == 1 && strings.Count(r.stdout, "two") == 1
			if c.failure == "" && (r.status != exitOK || !once) || c.failure != "" && (r.status != exitData || !strings.Contains(r.stderr, "1.rdb: ")) || !strings.Contains(r.stderr, c.failure) {
				t.Errorf("want %q as %s, got %+v", c.failure, form, r)
			}
		}
	}
}

func TestALogThatOnlyAServerCanApplyIsSentAsItIs(t *testing.T) {
	log := workload.Commands("SELECT 0", "APPEND base !") + workload.Command("EVAL", "return redis.call('set', KEYS[1], 'ran')", "1", "script")
	base := string(rdbbytes.File("REDIS0009", rdbbytes.Aux("aof-preamble", "1"), "\xfe\x03", rdbbytes.Key(0, "other", rdbbytes.Str("3")), "\xfe\x00", rdbbytes.Key(0, "base", rdbbytes.Str("v"))))
	for _, flags := range [][]string{nil, {"--format", "resp", "--match", "b*"}, {"--format", "resp", "--target", "9", "--modules", "none"}} {
		r := run([]byte(base+log), append([]string{"export", "-"}, flags...)...)
		if r.status != exitData || strings.Contains(r.stdout, `"key"`) || strings.Contains(r.stdout, "SET") || !strings.Contains(r.stderr, "EVAL") {
			t.Errorf("%q gives %+v", flags, r)
		}
		if r := run([]byte(base+log), append([]string{"export", "-", "--allow-loss"}, flags...)...); r.status != exitOK || !strings.Contains(r.stdout, "v!") || !strings.Contains(r.stderr, "EVAL") {
			t.Errorf("%q with --allow-loss gives %+v", flags, r)
		}
	}
	for aof, want := range map[string]string{base + log: "v!", log: "!"} {
		r, server := run([]byte(aof), "export", "-", "--format", "resp"), testenv.Redis(t, "")
		testenv.Check(t, server.Replay([]byte(r.stdout)))
		if r.status != exitOK || !strings.Contains(r.stderr, "as it is") || server.Must("GET", "base").Text != want || server.Must("GET", "script").Text != "ran" {
			t.Errorf("got %+v", r)
		}
	}
}

// In a pipe, commands behind a snapshot that is not marked as an AOF's show only at the end.
func TestCommandsAfterASnapshotAreNotDroppedInSilence(t *testing.T) {
	input := append(rdbbytes.Small(), workload.Commands("SELECT 0", "DEL string")...)
	for form, want := range map[string]string{"jsonl": `"error"`, "resp": "No command was sent"} {
		if r := run(input, "export", "-", "--format", form); r.status != exitData || !strings.Contains(r.stdout+r.stderr, want) {
			t.Errorf("as %s: %+v", form, r)
		}
	}
}
