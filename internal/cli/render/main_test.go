package render

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func text(name string, length int) string {
	return rdbbytes.Key(0, name, rdbbytes.Str(strings.Repeat("x", length)))
}

func file(records ...string) []byte {
	return rdbbytes.File("REDIS0011", rdbbytes.Aux("redis-ver", "7.2.0"), rdbbytes.Aux("ctime", "1700000000"), strings.Join(records, ""))
}

// start returns a job, and a function that gives it an input.
func start(t *testing.T, threads int) (*keystats.Job, func(name string, data []byte) []*source.Source) {
	group := source.NewGroup(t.Context(), source.Options{Threads: threads})
	t.Cleanup(group.Close)
	job, err := keystats.Options{}.Start(group)
	testenv.Check(t, err)
	return job, func(name string, data []byte) []*source.Source {
		return group.Add(source.Ref{Name: name, Stream: bytes.NewReader(data)})
	}
}

// totalsOf compares now with before, unless that is nil.
func totalsOf(t *testing.T, before, now []byte) (totals *keystats.Totals) {
	t.Helper()
	job, add := start(t, 0)
	request := keystats.Request{Top: 200, TopChanged: 200, Prefixes: &keystats.DefaultPrefixes, Now: time.Now()}
	var err error
	if before == nil {
		totals, err = job.Gather(add("new.rdb", now), request)
	} else {
		totals, err = job.Compare(add("old.rdb", before), add("new.rdb", now), request)
	}
	testenv.Check(t, err)
	return totals
}

// yesterday and today have a prefix that stays, one that grows, a new one and one
// that vanishes.
var (
	yesterday = file(text("cache:page:1", 100), text("u:1:a", 1), text("old:1", 1000))
	today     = file(text("cache:page:1", 300), text("cache:page:2", 100), text("u:1:a", 1), text("new", 1))
)

func requireText(t *testing.T, got, want string) {
	t.Helper()
	want = strings.TrimPrefix(want, "\n")
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func requireAll(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q is missing from\n%.3000s", part, got)
		}
	}
}

func require80Columns(t *testing.T, text string) {
	t.Helper()
	for line := range strings.Lines(text) {
		if len([]rune(line))+strings.Count(line, "語") > 81 || strings.ContainsAny(line, "\x00\x1b\r") {
			t.Errorf("%q", line)
		}
	}
}
