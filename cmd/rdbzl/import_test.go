package main

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestEmptyOrAmbiguousTextIsNotTakenSilently(t *testing.T) {
	if r := run(nil, "import", "-", "-o", "-"); r.status != exitOK || !strings.Contains(r.stderr, "has no records") {
		t.Errorf("no records give %+v", r)
	}
	for _, lines := range []string{"a\ngr\xf6\xdfe\n", "a\nb\rc\r"} {
		if r := run([]byte(lines), "ziplist", "encode"); r.status != exitData || !strings.Contains(r.stderr, "line 2") {
			t.Errorf("%q gives %+v", lines, r)
		}
	}
}

func TestImportSaysWhatItHasDone(t *testing.T) {
	const records = `{"key":"a","type":"string","value":"","expire_ms":1800000000}` + "\n" + `{"key":"j","type":"module","json":[1]}`
	for flags, wants := range map[string][]string{
		"--threads=2":                        {"line 1: \"expire_ms\" looks like seconds", "RedisJSON", "2 keys read, 2 kept, 2 written"},
		"--modules=none --allow-loss":        {"module value", "2 keys read, 2 kept, 1 written"},
		"--compress=vcs --target=valkey-9.1": {"Valkey 9.2"},
		"--target=7 --allow-loss":            {"Redis 3.2"},
	} {
		r := run([]byte(records), append([]string{"import", "-", "-o", "-"}, strings.Fields(flags)...)...)
		for _, want := range wants {
			if r.status != exitOK || !strings.Contains(r.stderr, want) {
				t.Errorf("with %s, want %q in %+v", flags, want, r)
			}
		}
	}
}

func TestAnEmptyImportKeepsTheSnapshotThatItReplaces(t *testing.T) {
	out := testenv.Write(t, "good.rdb", rdbbytes.Small())
	must(t, "import", "-", "-o", out)
	if !slices.ContainsFunc(testenv.Glob(t, filepath.Join(filepath.Dir(out), "*")), func(path string) bool { return bytes.Equal(testenv.Read(t, path), rdbbytes.Small()) }) {
		t.Error("the old snapshot is gone")
	}
}
