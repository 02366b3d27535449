package aof_test

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// with returns f with one file changed, or without it if no data is given.
func (f files) with(name string, data ...string) files {
	f = maps.Clone(f)
	delete(f, name)
	if len(data) > 0 {
		f[name] = data[0]
	}
	return f
}

var (
	twoSets = log("SET a 2; SET b 3") // of 27 bytes each
	intact  = multiPart(base, twoSets, "")
)

// verdicts has the start of each fault as file:offset:command:reason, or a note
// after "ok".
var verdicts = map[string]struct {
	files files
	want  string
}{
	"intact":             {intact, "ok"},
	"cut":                {multiPart(base, twoSets[:40]), "ok: command 2, the last"},
	"open transaction":   {multiPart(base, log("MULTI; SET a 2")), "ok: the transaction that starts with command 1"},
	"comment":            {multiPart(base, "# by hand\r\n"+twoSets), "ok"},
	"wrong type":         {multiPart(base, log("LPUSH a x")), "ok: 1 command(s) fail"},
	"stray file":         {intact.with(incrName(3), twoSets), "ok: the count of keys lacks"},
	"cut before a file":  {multiPart(base, twoSets[:40], ""), "a.aof.1.incr.aof:27:2:"},
	"open before a file": {multiPart(base, log("SET a 2; MULTI; SET b 3"), twoSets), "a.aof.1.incr.aof:27:2:"},
	"garbage":            {multiPart(base, twoSets, twoSets[:27]+"junk\r\n"+twoSets), "a.aof.2.incr.aof:27:4:"},
	"zeros":              {multiPart(base, twoSets+strings.Repeat("\x00", 100)), "a.aof.1.incr.aof:54:3:"},
	"zeros in a command": {multiPart(base, twoSets[:40]+strings.Repeat("\x00", 100)), "a.aof.1.incr.aof:40:2:"},
	"no arguments":       {multiPart(base, "*0\r\n"), "a.aof.1.incr.aof:0:1:"},
	"unknown command":    {multiPart(base, log("SET a 2; SEX b 3")), "a.aof.1.incr.aof:27:2:"},
	"newer command":      {multiPart(base, log("HPERSIST h FIELDS 1 f")), "a.aof.1.incr.aof:0:1:"},
	"module command":     {multiPart(base, log("JSON.SET d $ 1")), "a.aof.1.incr.aof:0:1:"},
	"missing file":       {intact.with(incrName(2)), "a.aof.2.incr.aof:-1:0:"},
	"missing base":       {intact.with(baseName), "a.aof.1.base.rdb:-1:0:"},
	"empty manifest":     {intact.with(manifestName, ""), "a.aof.manifest:0:0:"},
	"cut manifest":       {intact.with(manifestName, strings.TrimSpace(intact[manifestName])), "a.aof.manifest:-1:0:"},
	"descending":         {intact.with(manifestName, strings.Replace(intact[manifestName], "seq 2", "seq 1", 1)), "a.aof.manifest:70:0:"},
	"blank line":         {intact.with(manifestName, intact[manifestName]+"\n"), "a.aof.manifest:105:0:"},
}

func judge(t *testing.T, f files, target string, modules ...string) string {
	t.Helper()
	server, err := servers.ParseWithModules(target, modules)
	testenv.Check(t, err)
	in, err := aof.Identify(f.write(t), nil, aof.Options{})
	testenv.Check(t, err)
	defer in.Close()
	verdict, err := in.Check(server)
	testenv.Check(t, err)
	if len(verdict.Faults) > 0 {
		fault := verdict.Faults[0]
		return fmt.Sprintf("%s:%d:%d:%s", fault.File, fault.Err.Offset, fault.Command, fault.Err.Reason)
	}
	text := "ok"
	for _, note := range verdict.Notes {
		text += ": " + note.Text
	}
	return text
}

func TestCheck(t *testing.T) {
	for name, c := range verdicts {
		if got := judge(t, c.files, "redis-7.0"); !strings.HasPrefix(got, c.want) || c.want == "ok" && got != "ok" {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
	document := verdicts["module command"].files
	for _, c := range [][2]string{
		{judge(t, document, ""), "ok: a server loads this log only with the modules"},
		{judge(t, document, "redis-7.0", "json"), "ok"},
		{judge(t, verdicts["newer command"].files, "valkey-9.0"), "ok"},
		{judge(t, verdicts["newer command"].files, "valkey-8.1"), "has no command HPERSIST"},
		{judge(t, intact, "redis-6.2"), "knows no AOF manifest"},
		{judge(t, intact.with(manifestName), ""), "the AOF's manifest is missing"},
		{judge(t, multiPart(base, log("SET a")), ""), "SET cannot have 1 argument"},
		{judge(t, multiPart(base, log("SELECT x")), ""), "in place of a database number"},
		{judge(t, files{"x.aof": base + "\x00\x00\x00\x00"}, ""), "zero bytes"},
		{judge(t, files{"x.aof": "\x00\x00\x00\x00" + twoSets}, ""), "x.aof:0:1:"},
		{judge(t, files{"x.aof": gzipped(twoSets)[:50]}, ""), "ends before"},
	} {
		if !strings.Contains(c[0], c[1]) {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestCheckAgreesWithTheServer(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts many servers")
	}
	program := testenv.Program(t, "redis-server")
	release, err := redisproc.ReleaseOf(program)
	testenv.Check(t, err)
	for name, c := range verdicts {
		ours, folder := judge(t, c.files, release.String()), c.files.write(t)
		server, err := redisproc.Start(program, "", "--dir", filepath.Dir(folder), "--appendonly", "yes", "--appenddirname", filepath.Base(folder), "--appendfilename", "a.aof")
		if err == nil {
			server.Stop()
		}
		if errors.Is(err, redisproc.ErrRefused) == strings.HasPrefix(ours, "ok") {
			t.Errorf("%s: check says %q, and the server %v", name, ours, err)
		}
	}
}
