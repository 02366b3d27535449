package main

import (
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestCheckRaisesNoFalseAlarm(t *testing.T) {
	testenv.EachFixture(t, func(t *testing.T, path string) {
		if r := run(nil, "check", path); r.status != exitOK || r.stderr != "" {
			t.Errorf("check raises a false alarm: %+v", r)
		}
	})
}

var moduleMember = regexp.MustCompile(`"module":"(.{9})"`)

func TestPublicFiles(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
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
			out, modules := scratch(t, "out.rdb"), "json"
			for _, match := range moduleMember.FindAllSubmatch(exported, -1) {
				modules += "," + string(match[1])
			}
			for _, args := range [][]string{{"convert", path}, {"convert", path, "--reencode"}, {"import", "-", "--target", "15", "--modules", modules}, {"salvage", path}} {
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
