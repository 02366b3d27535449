package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func filtered(t *testing.T, input []byte, line string) []byte {
	t.Helper()
	words := strings.Fields(line)
	command := exec.Command(testenv.Program(t, words[0]), words[1:]...)
	command.Stdin = bytes.NewReader(input)
	out, err := command.Output()
	testenv.Check(t, err)
	return out
}

func TestEachWrappedFormExportsLikeThePlainOne(t *testing.T) {
	mark := []byte(strings.Repeat("0a1b", 10))
	testenv.EachFixture(t, func(t *testing.T, path string) {
		plain := testenv.Read(t, path)
		want, half := must(t, "export", path), len(plain)/2
		forms := map[string][]byte{
			"sized":    fmt.Appendf(nil, "+FULLRESYNC %s 0\r\n\n\n$%d\r\n%s", mark, len(plain), plain),
			"diskless": fmt.Appendf(nil, "$EOF:%s\r\n%s%[1]s", mark, plain),
			"vcs lz4":  slices.Concat([]byte("VCS\x01\x01\x00\x01"), filtered(t, plain, "lz4 -c -B4 -BD -BX"), []byte("xy")),
			"vcs zstd": slices.Concat([]byte("VCS\x01\x02\x00\x01"), filtered(t, plain, "zstd -c"), mark),
			"nested":   filtered(t, filtered(t, plain, "zstd -c"), "gzip -c"),
			"skipping": slices.Concat([]byte("\x50\x2a\x4d\x18\x02\x00\x00\x00hi"), filtered(t, plain, "zstd -c")),
		}
		forms["diskless vcs"] = slices.Concat([]byte("$EOF:"), mark, []byte("\r\n"), forms["vcs lz4"], mark)
		for _, line := range []string{"gzip -c", "lz4 -c", "lz4 -c -B4 -BD", "lz4 -c -l", "zstd -c --long=27"} {
			forms[line] = filtered(t, plain, line)
			forms[line+", twice"] = append(filtered(t, plain[:half], line), filtered(t, plain[half:], line)...)
		}
		for name, form := range forms {
			if r := run(form, "export", "-"); r.status != exitOK || r.stdout != string(want) || r.stderr != "" {
				t.Errorf("%s: exit %d: %s", name, r.status, r.stderr)
			}
		}
	})
}

func TestTheProgramsReadWhatWeCompress(t *testing.T) {
	path := testenv.Fixture("redis-7.4.1/boundaries")
	want := must(t, "convert", path, "-o", "-")
	for suffix, line := range map[string]string{".gz": "gzip -dc", ".lz4": "lz4 -dc", ".zst": "zstd -dc"} {
		out := scratch(t, "dump.rdb"+suffix)
		must(t, "convert", path, "-o", out)
		compressed, err := os.ReadFile(out) // testenv.Read would decompress it
		testenv.Check(t, err)
		if !bytes.Equal(filtered(t, compressed, line), want) {
			t.Errorf("%s gives other bytes", line)
		}
	}
	frame, found := bytes.CutPrefix(must(t, "convert", path, "--compress", "vcs", "-o", "-"), []byte("VCS\x01\x01\x00\x01"))
	if !found || !bytes.Equal(filtered(t, frame, "lz4 -dc"), append(want[:len(want)-8], make([]byte, 8)...)) {
		t.Error("the envelope holds other bytes")
	}
}

func TestFaultsInAWrapperAreFound(t *testing.T) {
	plain := testenv.Read(t, testenv.Fixture("redis-7.4.1/settings")) // which has no checksum of its own
	requireFinding := func(name string, file []byte, want string, flags ...string) {
		if r := run(file, append([]string{"check", "-"}, flags...)...); r.status != exitData || !strings.Contains(r.stdout, want) {
			t.Errorf("%s: %+v", name, r)
		}
	}
	for line, fromEnd := range map[string]int{"gzip -c": 6, "lz4 -c": 1, "zstd -c": 1} {
		wrapped := filtered(t, plain, line)
		for size := 4; size < len(wrapped); size++ {
			requireFinding(fmt.Sprint(line, " cut to ", size), wrapped[:size], "truncated")
		}
		wrapped[len(wrapped)-fromEnd]++
		requireFinding(line, wrapped, "wrapper's own checksum")
	}
	requireFinding("window", filtered(t, plain, "zstd -c --long=30"), "--max-window")
	requireFinding("small window", filtered(t, plain, "zstd -c"), "--max-window", "--max-window", "64K")
	requireFinding("envelope", append([]byte("VCS\x01\x01\x00\x01"), filtered(t, append(plain, 'x'), "lz4 -c")...), "inside its envelope")
	requireFinding("short frame", fmt.Appendf(nil, "$%d\r\n%s", len(plain)+1, plain), "replication framing")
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
	put("0001", id, "\xc9"+rdbbytes.Str(string(filtered(t, []byte(rdbbytes.Key(0, "b", "\x012")), "zstd -c"))))
	require(exitData, `"dump-0000.dfs" is missing`)
	linked := filtered(t, []byte("\xfe\x05"+rdbbytes.Key(0, "a", rdbbytes.Str(strings.Repeat("abc", 100_000)))), "lz4 -c -B4 -BD")
	put("0000", id, "\xca"+rdbbytes.Str(string(linked)))
	require(exitOK, `abc"}`+"\n"+`{"db":0,"key":"b"`)
	put("0001", rdbbytes.Aux("snapshot-id", "2"))
	require(exitData, "another snapshot")
	testenv.Check(t, os.Remove(filepath.Join(folder, "dump-0001.dfs")))
	require(exitData, `has "2" shard files, but 1 were found`)
}
