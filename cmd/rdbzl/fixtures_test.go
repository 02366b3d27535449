package main

import (
	"bytes"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/reader"
)

func TestExportIsTheServersAnswer(t *testing.T) {
	testenv.EachFixture(t, func(t *testing.T, path string) {
		testenv.Same(t, testenv.Answer(t, path), contentOf(t, path))
		if r := run(nil, "check", path); r.status != exitOK || r.stderr != "" {
			t.Errorf("check raises a false alarm: %+v", r)
		}
	})
}

func TestPublicFiles(t *testing.T) {
	answered := 0
	for _, path := range append(testenv.Shared(t, "public/*/*.rdb"), testenv.Shared(t, "public/*/*.dfs")...) {
		t.Run(testenv.Name(path), func(t *testing.T) {
			if strings.Contains(path, "zipmap_big_len") {
				if r := run(nil, "check", path); r.status != exitData {
					t.Errorf("Redis rejects this file, and check gives %+v", r)
				}
				return
			}
			must(t, "check", path)
			exported := must(t, "export", path)
			got := testenv.ParseRecords(t, exported)
			if _, err := os.Stat(strings.TrimSuffix(path, ".rdb") + ".jsonl.gz"); err == nil {
				answered++
				testenv.Same(t, testenv.Answer(t, path), got)
			}
			out := scratch(t, "out.rdb")
			for _, args := range [][]string{{"convert", path}, {"convert", path, "--reencode"}, {"import", "-", "--target", "15"}, {"salvage", path}} {
				pipe(t, exported, append(args, "-o", out)...)
				must(t, "check", out)
				must(t, "diff", path, out)
			}
		})
	}
	if answered != 71 {
		t.Errorf("%d files have answers", answered)
	}
}

func TestExportThenImportLosesNothing(t *testing.T) {
	testenv.EachFixture(t, func(t *testing.T, path string) {
		exported := must(t, "export", path)
		again := pipe(t, pipe(t, exported, "import", "-", "-o", "-", "--target", strconv.Itoa(versionOf(t, path))), "export", "-")
		testenv.Same(t, testenv.Answer(t, path), testenv.ParseRecords(t, again))
		// Only the order within values may change, so no byte may come or go.
		if !bytes.Equal(slices.Sorted(slices.Values(exported)), slices.Sorted(slices.Values(again))) {
			t.Errorf("the export has %d bytes, and after an import %d", len(exported), len(again))
		}
	})
}

// firstVersionFor returns the oldest version that holds a fixture whole, by what
// the fixture is made of.
func firstVersionFor(t *testing.T, path string) int {
	switch {
	case strings.Contains(path, "field_expiry"):
		return 12
	case strings.Contains(path, "types") && versionOf(t, path) >= 10: // which has a function library
		return 10
	case strings.Contains(path, "streams"):
		return 9
	}
	return 6
}

// newestCodes gives, for each version, the highest type byte and the lowest
// opcode that its servers know.
var newestCodes = map[int][2]byte{6: {13, 252}, 7: {14, 250}, 8: {14, 250}, 9: {15, 247}, 10: {19, 245}, 11: {21, 245}, 12: {25, 244}, 15: {32, 242}, 80: {22, 243}}

func requireOnlyKnownCodes(t *testing.T, file []byte, version int) {
	t.Helper()
	r, err := reader.New(bytes.NewReader(file), nil)
	testenv.Check(t, err)
	for record, err := r.Next(); err != io.EOF; record, err = r.Next() {
		testenv.Check(t, err)
		first, code, known := file[record.Offset], record.Encoding.Code(), newestCodes[version]
		if code > known[0] || code == 5 && version < 8 || first != code && first < known[1] || r.Header().Version != format.RDB(version) {
			t.Fatalf("RDB %d has no record that starts with %d and has type %d", version, first, code)
		}
	}
}

func TestConvertToEachVersionKeepsTheContentOrRefuses(t *testing.T) {
	testenv.EachFixture(t, func(t *testing.T, path string) {
		want := testenv.Answer(t, path)
		for version := range newestCodes {
			r := run(nil, "convert", path, "--target", strconv.Itoa(version), "-o", "-")
			if version < firstVersionFor(t, path) {
				if r.status != exitData || r.stdout != "" || !strings.Contains(r.stderr, "--allow-loss") {
					t.Errorf("RDB %d: exit %d with %d bytes: %s", version, r.status, len(r.stdout), r.stderr)
				}
				continue
			}
			requireOnlyKnownCodes(t, []byte(r.stdout), version)
			testenv.Same(t, want, testenv.ParseRecords(t, pipe(t, []byte(r.stdout), "export", "-")))
			pipe(t, []byte(r.stdout), "diff", path, "-")
		}
	})
}

func TestLayoutsWithNoRealFile(t *testing.T) {
	for _, sample := range rdbbytes.Samples() {
		t.Run(sample.Name, func(t *testing.T) {
			path, want := testenv.Write(t, "in.rdb", sample.File), strings.Join(sample.Export, "\n")+"\n"
			if got := string(must(t, "export", path)); got != want {
				t.Fatalf("want\n%sgot\n%s", want, got)
			}
			must(t, "check", path)
			must(t, "info", path)
			if strings.HasPrefix(sample.Name, "dragonfly") { // the scripts convert those
				return
			}
			for _, flag := range []string{"--reencode=false", "--reencode"} {
				pipe(t, must(t, "convert", path, flag, "-o", "-"), "diff", path, "-")
			}
			if sample.Name != "keydb-and-enterprise" {
				target := strconv.Itoa(max(versionOf(t, path), 6))
				pipe(t, pipe(t, []byte(want), "import", "-", "--target", target, "-o", "-"), "diff", path, "-")
			}
		})
	}
}
