package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestAnEmptyKeyWithAHugeNameLeavesNoTrace(t *testing.T) {
	kept := rdbbytes.Key(0, "k", rdbbytes.Str("v"))
	without := rdbbytes.File("REDIS0009", kept)
	name := rdbbytes.Noise(0, 4<<20) // larger than any buffer, even once compressed
	with := rdbbytes.File("REDIS0009", rdbbytes.Key(2, string(name), rdbbytes.Len(0)), kept)
	for _, line := range []string{"export -", "export - --format resp --replace", "keys - --format csv", "convert - -o -", "convert - -o - --reencode"} {
		if got, want := pipe(t, with, strings.Fields(line)...), pipe(t, without, strings.Fields(line)...); !bytes.Equal(got, want) {
			t.Errorf("%s gives %d bytes, want %q", line, len(got), want)
		}
	}
}

func TestNoFileOfTheInputIsOverwritten(t *testing.T) {
	snapshot := rdbbytes.File("REDIS0009", rdbbytes.Key(0, "k", rdbbytes.Str("v")))
	files := map[string][]byte{
		"dump.rdb":         snapshot,
		"base.rdb":         snapshot,
		"incr.aof":         []byte("*2\r\n$3\r\nDEL\r\n$1\r\nk\r\n"),
		"aof.manifest":     []byte("file base.rdb seq 1 type b\nfile incr.aof seq 1 type i\n"),
		"dump-summary.dfs": rdbbytes.DragonflyFile(),
		"dump-0000.dfs":    rdbbytes.DragonflyFile(rdbbytes.Key(0, "k", rdbbytes.Str("v"))),
	}
	for output, input := range map[string]string{
		"dump.rdb": "-", "base.rdb": "aof.manifest", "incr.aof": "aof.manifest", "aof.manifest": ".", "dump-0000.dfs": "dump-summary.dfs",
	} {
		t.Run(output, func(t *testing.T) {
			t.Chdir(t.TempDir())
			for name, content := range files {
				if input != "." || filepath.Ext(name) != ".dfs" { // a folder may hold only one snapshot
					testenv.Check(t, os.WriteFile(name, content, 0o600))
				}
			}
			stdin, err := os.Open("dump.rdb")
			testenv.Check(t, err)
			defer stdin.Close()
			var said strings.Builder
			status := (&app{console: console.New(&said, &said), stdin: stdin}).run([]string{"export", input, "-o", output})
			if status != exitOther || !strings.Contains(said.String(), "only copy") || !bytes.Equal(testenv.Read(t, output), files[output]) {
				t.Errorf("exit %d: %s", status, &said)
			}
		})
	}
}

func TestSplitDoesNotReplaceItsInput(t *testing.T) {
	snapshot := rdbbytes.File("REDIS0009", rdbbytes.Key(0, "a", rdbbytes.Str("v")), "\xfe\x01", rdbbytes.Key(0, "b", rdbbytes.Str("v")))
	for name, how := range map[string]string{"shard-1.rdb": "--shards=2", "db-1.rdb": "--by-db"} {
		path := testenv.Write(t, name, snapshot)
		r := run(nil, "split", path, how, "-o", filepath.Dir(path))
		left, err := os.ReadDir(filepath.Dir(path))
		testenv.Check(t, err)
		if r.status != exitOther || !strings.Contains(r.stderr, "only copy") || len(left) != 1 || !bytes.Equal(testenv.Read(t, path), snapshot) {
			t.Errorf("%s leaves %v: %+v", how, left, r)
		}
	}
}
