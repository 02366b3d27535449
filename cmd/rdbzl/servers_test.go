package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func targetOf(t *testing.T, program string) format.Target {
	server := testenv.Start(t, program, "")
	defer server.Stop()
	target, err := format.ParseTarget(server.Target())
	testenv.Check(t, err)
	return target
}

func TestCommandsRebuildConsumerGroups(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts several servers")
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		target := targetOf(t, program)
		if !target.Version.Holds(format.EncodingStream) {
			t.Skip("the server has no streams")
		}
		source := testenv.Start(t, program, "")
		for _, command := range []string{
			"XADD s 1-1 a b", "XADD s 2-1 c d", "XADD s 3-1 a e", "XADD s 4-1 a f", "XDEL s 4-1", "XGROUP CREATE s g 0", "XGROUP CREATE s late $",
			"XREADGROUP GROUP g one COUNT 2 STREAMS s >", "XREADGROUP GROUP g two STREAMS s >", "XCLAIM s g two 0 1-1 RETRYCOUNT 7", "SAVE",
		} {
			source.Must(strings.Fields(command)...)
		}
		commands := must(t, "export", source.Dump(), "--format", "resp")
		if strings.Contains(string(commands), "RESTORE") {
			t.Fatal("commands can rebuild this stream")
		}
		want := source.Content()
		for id, key := range want {
			key.SeenTimes = nil // which no command sets
			want[id] = key
		}
		aof := testenv.Write(t, "appendonly.aof", commands)
		replayed := testenv.Start(t, program, "", "--appendonly", "yes", "--dir", filepath.Dir(aof))
		replayed.Holds(want)
		for _, counter := range []string{"entries-added", "max-deleted-entry-id"} {
			if a, b := source.Must("XINFO", "STREAM", "s").Field(counter), replayed.Must("XINFO", "STREAM", "s").Field(counter); a.Text != b.Text {
				t.Errorf("%s is %s, not %s", counter, b.Text, a.Text)
			}
		}
	})
}

func TestTheBaseOfARealAOF(t *testing.T) {
	server := testenv.Redis(t, "", "--appendonly", "yes", "--appendfsync", "always")
	server.Must("SET", "early", "1")
	server.Must("BGREWRITEAOF")
	for strings.Contains(server.Must("INFO", "persistence").Text, "aof_rewrite_in_progress:1") {
		time.Sleep(10 * time.Millisecond)
	}
	folder := filepath.Join(filepath.Dir(server.Dump()), "appendonlydir")
	must(t, "convert", folder, "-o", "-")
	server.Must("SET", "late", "2")
	const warning = "53 bytes of later commands are not included" // a SELECT and the SET
	for _, path := range []string{folder, filepath.Join(folder, "appendonly.aof.manifest")} {
		if r := run(nil, "export", path); r.status != exitOK || strings.Count(r.stdout, "\n") != 1 || !strings.Contains(r.stdout, "early") || !strings.Contains(r.stderr, warning) {
			t.Errorf("export gives %+v", r)
		}
		if r := run(nil, "convert", path, "-o", scratch(t, "out.rdb")); r.status != exitData || !strings.Contains(r.stderr, "bytes of later commands: 53") {
			t.Errorf("convert gives %+v", r)
		}
		must(t, "convert", path, "--allow-loss", "-o", "-")
	}
}

func TestRedisLoadsConvertedDragonflyFiles(t *testing.T) {
	summary, out := testenv.Shared(t, "public/dragonfly/*summary.dfs")[0], scratch(t, "out.rdb")
	must(t, "convert", summary, "-o", out)
	if got := testenv.Redis(t, out).Content(); len(got) != 1 || got["0/doc:1"].Type != "hash" {
		t.Errorf("the real set gives %v", got)
	}
	pipe(t, rdbbytes.Dragonfly().File, "convert", "-", "--allow-loss", "-o", out)
	if got := testenv.Redis(t, out).Content(); len(got) != 5 || !slices.Equal(got["1/other"].Items, []string{"x", "y"}) {
		t.Errorf("the sample gives %v", got)
	}
}
