package keystats

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
)

func TestExpiryBuckets(t *testing.T) {
	const taken, hour = 1_700_000_000_000, 3_600_000
	for left, want := range map[int64]string{
		-1: "expired", 0: "within 1 hour", hour: "within 1 hour", hour + 1: "within 1 day", 7 * 24 * hour: "within 7 days",
		30 * 24 * hour: "within 30 days", 30*24*hour + 1: "later",
	} {
		key := "\xfc" + rdbbytes.I64(taken+left) + short("k")
		// The first file goes by its own time, and the second by the request's.
		for _, r := range []trial{
			{now: files(file(rdbbytes.Aux("ctime", "1700000000"), key)), Request: Request{Now: time.Now()}},
			{now: files(file(key)), Request: Request{Now: time.UnixMilli(taken)}},
		} {
			same(t, GroupBy(r.run(t), func(c Class) string { return ExpiryBuckets[c.Bucket] })[0].Label, want)
		}
	}
}

func TestSumsOfSeveralFiles(t *testing.T) {
	expiring := "\xfc" + rdbbytes.I64(rdbbytes.Far) + long("b")
	aux := "\xf7" + rdbbytes.ModuleID("ft_index0", 1) + rdbbytes.Len(2, 1, 0)
	totals := (&trial{now: files(file(short("a"), "\xfe\x01", expiring, rdbbytes.Key(2, "empty", "\x00")), file(aux, aux, short("c")))}).run(t)
	same(t, totals.Total(), Sum{Keys: 3, Elements: 3, FileBytes: uint64(2*len(short("a")) + len(expiring)), MemoryBytes: 2*shortKey + longKey, PersistentKeys: 2, PersistentBytes: 2 * shortKey})
	same(t, list(GroupBy(totals, func(c Class) int { return c.DB }), func(g Group[int]) string { return fmt.Sprint(g.Label, ":", g.Keys) }), "0:2 1:1")
	const table, expiryEntry = 56 + 4*8, 24
	same(t, totals.Files[0].UsedBytes, shortKey+longKey+expiryEntry+3*table)
	same(t, UsedBytes(totals.Files), totals.Files[0].UsedBytes+shortKey+table)
	same(t, fmt.Sprint(totals.Files[0].AuxModules, totals.Files[1].AuxModules), "[] [ft_index0]")
}

func TestSizeHintsReachTheModel(t *testing.T) {
	keys := many(short, "%d", 7000)
	used := func(hint string) uint64 {
		return UsedBytes((&trial{now: files(file(hint, keys)), Options: Options{Target: "valkey-8.1"}}).run(t).Files)
	}
	if sized, grown := used("\xfb"+rdbbytes.Len(7000, 0)), used(""); sized <= grown {
		t.Errorf("a table that is sized ahead takes %d bytes, and one that grows %d", sized, grown)
	}
}

func TestLargestKeys(t *testing.T) {
	data := files(file("\xf8\x05"+short("a"), long("b"), "\xf9\x07"+rdbbytes.Key(1, "c", rdbbytes.Len(3), rdbbytes.Str("1", "2", "3")), "\xf8\x09"+short("d")), file(long("e")))
	for _, c := range []struct {
		by   Measure
		top  int
		want string
	}{
		{ByMemory, 1, "b"}, {ByMemory, 4, "b e c a"}, {ByMemory, 0, ""}, {ByFile, 2, "b e"}, {ByElements, 2, "c a"}, {ByIdle, 9, "d a"}, {ByFrequency, 9, "c"},
	} {
		same(t, keysOf((&trial{now: data, Request: Request{Top: c.top, By: c.by}}).run(t).Largest), c.want)
	}
}

func TestResultsDoNotDependOnThreads(t *testing.T) {
	old, now := file(many(short, "p%d:x", 40_000)), file(many(long, "p%d:x", 9_000), many(short, "q:%d", 30_000))
	describe := func(threads int) string {
		r := trial{threads: threads, before: files(old), now: files(now), Request: Request{Top: 7, TopChanged: 7, Prefixes: &PrefixOptions{Separators: ":", Depth: 2, MaxPrefixes: 500}}}
		totals := r.run(t)
		prefixes := list(totals.Prefixes.Sorted(), func(p *Prefix) string { return fmt.Sprint(p.Name, p.Sum, p.Before, p.Missed) })
		return fmt.Sprint(totals.Total(), UsedBytes(totals.Files), keysOf(totals.Largest), keysOf(totals.Changed), prefixes)
	}
	if describe(1) != describe(5) {
		t.Error("one thread and five differ")
	}
}

func TestNotes(t *testing.T) {
	r := trial{
		Options: Options{Filter: &filter.Filter{Match: []string{"old", "usr:*"}}, NoteModels: true},
		before:  files(rdbbytes.File("REDIS0010", rdbbytes.Aux("redis-ver", "7.0.1"), short("old"))), now: files(file(short("a")), file(short("b"))),
	}
	r.run(t)
	notes := strings.Join(r.notes, "\n")
	if len(r.notes) != 3 || !strings.Contains(notes, "names no release") || !strings.Contains(notes, `"usr:*"`) || !strings.Contains(notes, "redis-7.0 before and redis-7.2 now") {
		t.Errorf("the notes are:\n%s", notes)
	}
}

func TestFailures(t *testing.T) {
	good := file(short("a"))
	for want, r := range map[string]trial{
		"unknown target": {now: files(good), Options: Options{Target: "redis"}},
		"Allocator":      {now: files(good), Options: Options{Allocator: "libc"}},
		"not by idle":    {now: files(good), before: files(good), Request: Request{By: ByIdle}},
		"new1":           {now: files(good, good[:12], good[:13]), threads: 3},
		"old0":           {now: files(good), before: files(good[:12]), Request: Request{TopChanged: 1}},
	} {
		_, err := r.try(t)
		if isDamage := len(want) == 4; err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, format.ErrTruncated) != isDamage {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
