package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// Package container has the cases. These show that the commands reach it.
func TestWrappersAreReadAndWritten(t *testing.T) {
	path := testenv.Fixture("redis-7.4.1/settings") // which has no checksum of its own
	plain, want := testenv.Read(t, path), must(t, "convert", path, "-o", "-")
	for suffix, program := range map[string]string{".gz": "gzip", ".lz4": "lz4", ".zst": "zstd"} {
		out := scratch(t, "dump.rdb"+suffix)
		padded := testenv.Write(t, "padded", append(testenv.Filtered(t, plain, program+" -c"), make([]byte, 512)...))
		must(t, "convert", padded, "-o", out)
		compressed, err := os.ReadFile(out) // testenv.Read would decompress it
		testenv.Check(t, err)
		if !bytes.Equal(testenv.Filtered(t, compressed, program+" -dc"), want) {
			t.Errorf("%s gives other bytes", program)
		}
	}
	frame, found := bytes.CutPrefix(must(t, "convert", path, "--compress", "vcs", "-o", "-"), []byte("VCS\x01\x01\x00\x01"))
	if !found || !bytes.Equal(testenv.Filtered(t, frame, "lz4 -dc"), append(want[:len(want)-8], make([]byte, 8)...)) {
		t.Error("the envelope holds other bytes")
	}
	requireFinding := func(file []byte, want string, flags ...string) {
		if r := run(file, append([]string{"check", "-"}, flags...)...); r.status != exitData || !strings.Contains(r.stdout, want) {
			t.Errorf("no %q in %+v", want, r)
		}
	}
	requireFinding(testenv.Filtered(t, plain, "zstd -c"), "--max-window", "--max-window", "64K")
	requireFinding(append([]byte("VCS\x01\x01\x00\x01"), testenv.Filtered(t, append(plain, 'x'), "lz4 -c")...), "inside its envelope")
	requireFinding(fmt.Appendf(nil, "$%d\r\n%s", len(plain)+1, plain), "replication framing")
}

func TestADragonflySetIsReadWholeOrRefused(t *testing.T) {
	folder := t.TempDir()
	put := func(part string, records ...string) {
		testenv.Check(t, os.WriteFile(filepath.Join(folder, "dump-"+part+".dfs"), rdbbytes.DragonflyFile(records...), 0o600))
	}
	require := func(status int, want string) {
		t.Helper()
		if r := run(nil, "export", filepath.Join(folder, "dump-summary.dfs")); r.status != status || !strings.Contains(r.stdout+r.stderr, want) {
			t.Errorf("got %+v", r)
		}
	}
	id := rdbbytes.Aux("snapshot-id", "1")
	put("summary", id, rdbbytes.Aux("shard-count", "2"))
	put("0001", id, "\xc9"+rdbbytes.Str(string(testenv.Filtered(t, []byte(rdbbytes.Key(0, "b", "\x012")), "zstd -c"))))
	require(exitData, `"dump-0000.dfs" is missing`)
	linked := testenv.Filtered(t, []byte("\xfe\x05"+rdbbytes.Key(0, "a", rdbbytes.Str(strings.Repeat("abc", 100_000)))), "lz4 -c -B4 -BD")
	put("0000", id, "\xca"+rdbbytes.Str(string(linked)))
	require(exitOK, `abc"}`+"\n"+`{"db":0,"key":"b"`)
	put("0001", rdbbytes.Aux("snapshot-id", "2"))
	require(exitData, "another snapshot")
	testenv.Check(t, os.Remove(filepath.Join(folder, "dump-0001.dfs")))
	require(exitData, `has "2" shard files, but 1 were found`)
}
