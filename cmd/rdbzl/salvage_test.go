package main

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

func made(t testing.TB, l workload.Workload, version int, scale float64) []byte {
	var file bytes.Buffer
	testenv.Check(t, l.Write(&file, format.RDB(version), scale))
	return file.Bytes()
}

func requireSays(t *testing.T, context, said string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(said, want) {
			t.Errorf("%s does not say %q: %s", context, want, said)
		}
	}
}

func TestSalvageReportsWhatItCannotVouchFor(t *testing.T) {
	file := bytes.Replace(rdbbytes.Small(), []byte("\x0b\x06intset"), []byte("\x5a\x06intset"), 1)
	r := run(file, "salvage", "-", "-o", scratch(t, "saved.rdb"), "--exclude", "lzf")
	requireSays(t, "the report", r.stdout, "saved 14 keys\n", "(21 bytes)", "the 7 keys after a gap", `key "zipmap" in db 0`, "not checkable")
	requireSays(t, "the closing line", r.stderr, "15 keys read, 14 kept, 14 written\n")

	r = run(file, "salvage", "-", "-o", "-", "--json")
	pipe(t, []byte(r.stdout), "check", "-")
	report := testenv.ParseJSON[map[string]json.RawMessage](t, []byte(r.stderr))
	fields := "bytes_lost checksum duplicates_dropped gap_count gaps input_bytes keys_after_gap keys_next_to_damage keys_saved"
	if got := strings.Join(slices.Sorted(maps.Keys(report)), " "); got != fields || string(report["keys_saved"]) != "15" {
		t.Errorf("--json prints %s", r.stderr)
	}
}

func TestSalvageKeepsASnapshotThatItWouldEmpty(t *testing.T) {
	out := testenv.Write(t, "saved.rdb", rdbbytes.Small())
	r := run(rdbbytes.Small()[:20], "salvage", "-", "-o", out)
	requireSays(t, "the closing line", r.stderr, "0 keys read")
	kept := slices.ContainsFunc(testenv.Glob(t, out+"?*"), func(path string) bool {
		old, err := os.ReadFile(path)
		return err == nil && bytes.Equal(old, rdbbytes.Small()) && strings.Contains(r.stderr, path)
	})
	if !kept {
		t.Errorf("the old file is gone, or not named: %+v", r)
	}
}

func TestEveryCommandNamesAnAlterationInTransit(t *testing.T) {
	file := testenv.Read(t, testenv.Fixture("redis-7.4.1/settings"))
	crlf := bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n"))
	for _, c := range []struct {
		file []byte
		says []string
	}{
		{crlf, []string{"CRLF", "rdbzl salvage"}},
		{slices.Concat([]byte("[info] copying\r\n"), crlf, []byte("done\r\n")), []string{"there is text before", "CRLF", "rdbzl salvage"}},
		{[]byte(string(bytes.Runes(file))), []string{"UTF-8", "copy it again"}},
	} {
		path, out := testenv.Write(t, "dump.rdb", c.file), scratch(t, "out")
		for _, line := range []string{"check IN", "check -", "export -", "export IN --format resp", "info IN", "keys IN", "prefixes IN", "inspect IN", "diff IN IN", "convert IN -o OUT", "report IN -o OUT"} {
			args := strings.Fields(line)
			for i, arg := range args {
				args[i] = strings.NewReplacer("IN", path, "OUT", out).Replace(arg)
			}
			r := run(c.file, args...)
			requireSays(t, line, r.stdout+r.stderr, c.says...)
			if r.status == exitOK || strings.Contains(r.stdout+r.stderr, "unknown server") || strings.Contains(r.stderr, "Use another copy") {
				t.Errorf("%s: %+v", line, r)
			}
		}
	}
}

func TestEmptyStandardInputIsNotCalledACutFile(t *testing.T) {
	for _, args := range [][]string{{"export", "-"}, {"info", "-"}, {"convert", "-", "-o", "-"}, {"salvage", "-", "-o", "-"}} {
		r := run(nil, args...)
		requireSays(t, args[0], r.stderr, "Nothing arrived on standard input")
		if r.status != exitData || strings.Contains(r.stderr, "Copy the file") {
			t.Errorf("%s: %+v", args[0], r)
		}
	}
}
