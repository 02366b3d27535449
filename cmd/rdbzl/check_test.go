package main

import (
	"errors"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func serverLoads(t *testing.T, path string) bool {
	server, err := redisproc.Start(testenv.Program(t, "redis-server"), path)
	if errors.Is(err, redisproc.ErrRefused) {
		return false
	}
	testenv.Check(t, err)
	server.Stop()
	return true
}

func TestCheckPrintsAConvertCommandThatWorks(t *testing.T) {
	searchIndex := "\xf7" + ModuleID("ft_index0", 2) + Len(2, 1, 2, 1, 5) + Str("idx") + Len(0)
	document := Key(7, "doc", ModuleID("ReJSON-RL", 3), Len(5), Str("1"), Len(0))
	for name, c := range map[string]struct {
		file          []byte
		flags, advice string
	}{
		"an upgrade":     {File("VALKEY080", Aux("valkey-ver", "9.0.4"), BoundaryList("k", false)), "--target valkey-9.1", "--target valkey-9.1"},
		"its own server": {File("REDIS0014", Aux("redis-ver", "8.8.0"), BoundaryList("k", false)), "", "--target redis-8.8"},
		"a lost stream":  {Small(), "--target redis-4.0", "--target redis-4.0 --allow-loss"},
		"no modules":     {File("REDIS0012", searchIndex, document), "--target valkey-8", "--target valkey-8 --modules none --allow-loss"},
		"one module":     {File("REDIS0011", searchIndex, document), "--target 11 --modules json", "--target 11 --modules json --allow-loss"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(filepath.Dir(testenv.Write(t, "dump.rdb", c.file)))
			r := run(nil, strings.Fields("check dump.rdb "+c.flags)...)
			command := "convert dump.rdb " + c.advice + " -o converted.rdb"
			if r.status != exitData || !strings.Contains(r.stdout, "\n  rdbzl "+command+"\n") || strings.Contains(r.stdout, "salvage") {
				t.Fatalf("check gives %+v", r)
			}
			pipe(t, nil, strings.Fields(command)...)
			pipe(t, nil, strings.Fields("check converted.rdb "+c.flags)...)
		})
	}
}

func TestCheckGoesOnAfterAFileThatCannotBeRead(t *testing.T) {
	twice := testenv.Write(t, "dump.rdb", File("REDIS0009", "\xfe\x02", Key(0, "\xff", Str("v")), Key(0, "\xff", Str("v"))))
	r := run(nil, "check", "--json", "--target", "7", "missing.rdb", twice)
	const finding = `{"class":"duplicate","offset":16,"db":2,"key":"base64:/w==","cause":"duplicatekey"}`
	if compact := strings.Join(strings.Fields(r.stdout), ""); r.status != exitOther || !strings.Contains(compact, finding) ||
		!strings.Contains(r.stderr, "missing.rdb") || !strings.Contains(r.stderr, "RDB 7, which is Redis 3.2") {
		t.Errorf("got %+v", r)
	}
}

func TestAFileNameStaysOneWordOfTheAdvice(t *testing.T) {
	for _, name := range []string{"a.rdb", "a b", "it's $(x) `y`;*", "new\nline\x1b\xff"} {
		word := quoteForShell(name)
		got, err := exec.Command(testenv.Program(t, "bash"), "-c", "printf %s "+word).Output()
		if err != nil || string(got) != name || strings.ContainsAny(word, "\n\x1b") {
			t.Errorf("%q is quoted as %s, which gives %q (%v)", name, word, got, err)
		}
	}
}

func TestAFileThatIsNoSnapshotIsNamed(t *testing.T) {
	for content, want := range map[string]string{
		"": "empty", `{"key":"k"}`: "JSON", strings.Repeat("\x00", 257) + "ustar\x0000": "tar archive",
		"<html>": "HTML", "-NOAUTH Authentication required.\r\n": "NOAUTH", "REDISxxxx": "no valid version", "\x89PNG\r\n\x1a\n\x00": "89 50 4e 47",
		string(File("REDIS0016", Key(33, "k"))): "type or opcode 33 of RDB 16 (bitmap)", string(File("VALKEY081", Key(24, "k"))): "type or opcode 24",
	} {
		if r := run([]byte(content), "check", "-"); r.status != exitData || !strings.Contains(r.stdout, want) {
			t.Errorf("%.20q gives %+v", content, r)
		}
	}
}

func TestAnEmptyKeyNeverDisplacesARealOne(t *testing.T) {
	empty := Key(2, "k", Len(0))
	file := File("REDIS0010", empty, Key(0, "k", Str("first")), empty, Key(0, "k", Str("last")), empty)
	for line, want := range map[string]string{"convert --on-conflict first": "first", "convert --on-conflict last": "last", "salvage": "first"} {
		got := pipe(t, pipe(t, file, append(strings.Fields(line), "-", "-o", "-")...), "export", "-")
		if string(got) != `{"db":0,"key":"k","type":"string","value":"`+want+"\"}\n" {
			t.Errorf("%s gives %s", line, got)
		}
	}
}
