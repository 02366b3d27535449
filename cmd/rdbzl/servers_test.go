package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func targetOf(t *testing.T, program string) format.Target {
	target, err := format.ParseTarget(testenv.TargetOf(t, program))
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
