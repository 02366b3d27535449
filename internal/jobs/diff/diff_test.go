package diff_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/diff"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// A setting is a way to run a comparison that must not change its result.
type setting struct {
	source.Options
	piped   bool
	details int
}

// compare returns a line for each difference and detail.
func (s setting) compare(t *testing.T, a, b [][]byte) (lines []string, summary diff.Summary) {
	t.Helper()
	group := source.NewGroup(t.Context(), s.Options)
	defer group.Close()
	side := func(files [][]byte) (inputs []*source.Source) {
		for _, file := range files {
			ref := source.Ref{Name: "-", Stream: bytes.NewReader(file)}
			if !s.piped {
				ref = source.Ref{Name: testenv.Write(t, "dump.rdb", file)}
			}
			inputs = append(inputs, group.AddOne(ref))
		}
		return inputs
	}
	summary, err := diff.Run(group, side(a), side(b), diff.Options{Filter: new(filter.Filter).Start(), Details: s.details, Report: func(d diff.Difference) error {
		lines = append(lines, fmt.Sprintf("%s %s", d.Change, d.Name))
		if d.ExpireA != nil || d.ExpireB != nil {
			lines = append(lines, diff.ExpiryText(d.ExpireA)+" "+diff.ExpiryText(d.ExpireB))
		}
		for _, detail := range d.Details {
			lines = append(lines, fmt.Sprintf("%s %s %s: %s|%s", detail.Change, detail.Part, detail.Name, detail.A, detail.B))
		}
		if d.MoreDetails > 0 {
			lines = append(lines, fmt.Sprint("+", d.MoreDetails))
		}
		return nil
	}})
	testenv.Check(t, err)
	return lines, summary
}

func file(records ...string) [][]byte { return [][]byte{File("REDIS0014", records...)} }

func text(key, value string) string { return Key(0, key, Str(value)) }

func collection(code byte, perElement int, items ...string) string {
	return Key(code, "k", Len(uint64(len(items)/perElement)), Str(items...))
}

func list(items ...string) string { return collection(1, 1, items...) }
func set(items ...string) string  { return collection(2, 1, items...) }
func hash(items ...string) string { return collection(4, 2, items...) }

func zset(member string, score float64) string {
	return Key(5, "k", Len(1), Str(member), F64(score))
}

func expiring(ms int64, record string) string { return "\xfc" + I64(ms) + record }

func library(name, body string) string { return "\xf5" + Str("#!lua name="+name+"\n"+body) }

func TestWhatCountsAsADifference(t *testing.T) {
	negativeZero, long := math.Copysign(0, -1), strings.Repeat("x", 5000)
	array := func(item float64) string { return Key(28, "k", Len(1, 0), Len(0, 2), F64(item)) }
	timedField := func(ms uint64) string { return Key(22, "k", Len(1), Len(ms), Str("f", "v")) }
	stream := func(groups ...string) string {
		return Key(15, "k", Node(), Len(1, 5, 1), Len(uint64(len(groups))), strings.Join(groups, ""))
	}
	group := func(consumer string, deliveries uint64, seen int64) string {
		return Str("g") + Len(5, 1) + Len(1) + ID(5, 1) + I64(0) + Len(deliveries) + Len(1) + Str(consumer) + I64(seen) + Len(1) + ID(5, 1)
	}
	module := func(version uint64, piece string) string {
		return Key(7, "k", ModuleID("some-type", version), Len(5), Str(piece), Len(0))
	}
	searchAux := func(indexes uint64) string { return "\xf7" + ModuleID("ft_index0", 1) + Len(2, 1, 2, indexes, 0) }
	for _, c := range []struct{ name, a, b, want string }{
		{"integer string", text("k", "7"), Key(0, "k", "\xc0\x07"), ""},
		{"leading zero", text("k", "07"), Key(0, "k", "\xc0\x07"), "value k; value offset 0: 07|7"},
		{"end of a long string", text("k", long+"a"), text("k", long+"b"), "value k; value offset 5000: a|b"},
		{"empty string", text("k", ""), text("k", "x"), "value k; value offset 0: |x"},
		{"set order and encoding", set("a", "1"), Key(20, "k", LP("1", "a")), ""},
		{"member", set("a", "b"), set("c", "a"), "value k; only_in_b member c: |; only_in_a member b: |"},
		{"list order", list("a", "b"), list("b", "a"), "value k; value index 0: a|b; value index 1: b|a"},
		{"numbers and their places", list("1", "0"), list("0", "1"), "value k; value index 0: 1|0; value index 1: 0|1"},
		{"a number and its field", hash("1", "2"), hash("2", "1"), "value k; only_in_b field 2: |1; only_in_a field 1: 2|"},
		{"sums of numbers", set("1", "4"), set("2", "3"), "value k; only_in_b member 2: |; only_in_b member 3: |; only_in_a member 1: |; +1"},
		{"hash encoding", hash("1", "2", "f", "v"), Key(16, "k", LP("f", "v", "1", "2")), ""},
		{"values that change keys", text("k", "a") + text("l", "b"), text("k", "b") + text("l", "a"), "value k; value offset 0: a|b; value l; value offset 0: b|a"},
		{"long element", list(long + "a"), list(long + "b"), "value k; value index 0: " + long[:200] + "... (5001 bytes)|" + long[:200] + "... (5001 bytes)"},
		{"type", list("a"), set("a"), "value k; value attribute type: list|set"},
		{"field border", hash("a", "bc"), hash("ab", "c"), "value k; only_in_b field ab: |c; only_in_a field a: bc|"},
		{"swapped values", hash("a", "1", "b", "2"), hash("a", "2", "b", "1"), "value k; value field a: 1|2; value field b: 2|1"},
		{"more than are listed", set("z"), set("d", "c", "b", "a"), "value k; only_in_b member d: |; only_in_b member c: |; only_in_b member b: |; +2"},
		{"score", zset("a", 1), zset("a", 1.5), "value k; value member a: 1|1.5"},
		{"zeros of a sorted set", zset("a", 0), zset("a", negativeZero), ""},
		{"zeros of an array", array(0), array(negativeZero), "value k; value index 0: 0|-0"},
		{"expiry", text("k", "v"), expiring(0, text("k", "v")), "expiry k; never 1970-01-01T00:00:00.000Z"},
		{"expiry and value", expiring(1, text("k", "v")), expiring(2, text("k", "w")), "value k; value offset 0: v|w; expiry k; 1970-01-01T00:00:00.001Z 1970-01-01T00:00:00.002Z"},
		{"field expiry", timedField(0), timedField(1000), "expiry k; expiry field f: never|1970-01-01T00:00:01.000Z"},
		{"idle time", text("k", "v"), "\xf8\x09" + text("k", "v"), ""},
		{"database", text("k", "v"), "\xfe\x01" + text("k", "v"), "only_in_b k; only_in_a k"},
		{"empty key", set(), "", ""},
		{"duplicate on both sides", set("a") + set("a"), set("a") + set("a"), "duplicate k; duplicate k"},
		{"duplicate in B", "", set("a") + set("a"), "only_in_b k; duplicate k"},
		{"library in each shard", library("l", "a"), library("l", "a") + library("l", "a"), ""},
		{"shards that disagree", library("l", "a"), library("l", "a") + library("l", "b"), "duplicate l"},
		{"library", library("l", "a"), library("l", "b"), "value l; value offset 0: #!lua name=l\na|#!lua name=l\nb"},
		{"consumer last seen", stream(group("c", 1, 5)), stream(group("c", 1, 6)), ""},
		{"owner", stream(group("c", 1, 5)), stream(group("d", 1, 5)), "value k; only_in_b consumer g d: |; value owner g 5-1: c|d; only_in_a consumer g c: |"},
		{"deliveries", stream(group("c", 1, 5)), stream(group("c", 2, 5)),
			"value k; value pending entry g 5-1: delivered 1 times, last at 1970-01-01T00:00:00.000Z|delivered 2 times, last at 1970-01-01T00:00:00.000Z"},
		{"empty module aux data", searchAux(0), "", ""},
		{"module aux data", searchAux(1), searchAux(0), "only_in_a ft_index0, phase 1"},
		{"module data", module(1, "a"), module(1, "b"), "value k; value index 0: a|b"},
		{"module version", module(1, "a"), module(2, "a"), "value k; value attribute module: some-type, encoding 1|some-type, encoding 2"},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, s := range []setting{{details: 3}, {details: 3, piped: true, Options: source.Options{MemoryBudget: 1}}} {
				if lines, _ := s.compare(t, file(c.a), file(c.b)); strings.Join(lines, "; ") != c.want {
					t.Errorf("piped %t: got %q, want %q", s.piped, strings.Join(lines, "; "), c.want)
				}
			}
		})
	}
}

func TestAScoreIsToldFromTheBytesOfAMember(t *testing.T) {
	// With its length in front, this member spells the other side's score and member.
	lookalike := zset("\x00\x00\x00\x00\x00\xf0\x3f\x01a", 0)
	if _, summary := (setting{}).compare(t, file(lookalike), file(zset("a", math.Float64frombits(0x3FF0000000000009)))); summary.Value != 1 {
		t.Errorf("different members give %+v", summary)
	}
}

type pair struct{ key, value string }

// model is the comparison in its plainest form.
func model(a, b []pair) (lines []string, summary diff.Summary) {
	found := func(count *uint64, change diff.Change, key string) {
		*count++
		lines = append(lines, string(change)+" "+key)
	}
	inA, inB := map[string]string{}, map[string]bool{}
	for _, p := range a {
		if _, known := inA[p.key]; known {
			found(&summary.Duplicate, diff.Duplicate, p.key)
		} else {
			inA[p.key] = p.value
		}
	}
	for _, p := range b {
		switch value, known := inA[p.key]; {
		case inB[p.key]:
			found(&summary.Duplicate, diff.Duplicate, p.key)
		case !known:
			found(&summary.OnlyInB, diff.OnlyInB, p.key)
		case value != p.value:
			found(&summary.Value, diff.Value, p.key)
		default:
			summary.Same++
		}
		inB[p.key] = true
	}
	for _, p := range a {
		if !inB[p.key] {
			found(&summary.OnlyInA, diff.OnlyInA, p.key)
			inB[p.key] = true
		}
	}
	return lines, summary
}

func shards(pairs []pair, count int) (files [][]byte) {
	for shard := range slices.Chunk(pairs, len(pairs)/count+1) {
		var records []string
		for _, p := range shard {
			records = append(records, text(p.key, p.value))
		}
		files = append(files, file(records...)...)
	}
	return files
}

func TestOrderAndCountsHoldForAnyBudgetAndCores(t *testing.T) {
	keys := 150_000 // several windows, and chunks that spill
	if testing.Short() {
		keys = 3000
	}
	for _, oneIn := range []int{3, keys / 10, math.MaxInt32} {
		random := rand.New(rand.NewPCG(1, uint64(oneIn)))
		side := func() (pairs []pair) {
			for _, n := range random.Perm(keys) {
				p := pair{"key:" + strconv.Itoa(n), "value"}
				switch random.IntN(oneIn) {
				case 0:
					p.value = "changed"
				case 1:
					p.key = "key:" + strconv.Itoa(random.IntN(2*keys))
				}
				pairs = append(pairs, p)
			}
			return pairs
		}
		a, b := side(), side()
		wantLines, want := model(a, b)
		filesA, filesB := shards(a, 1), shards(b, 3)
		for _, s := range []setting{
			{Options: source.Options{Threads: 1}},
			{Options: source.Options{Threads: 4, MemoryBudget: 1}},
			{Options: source.Options{Threads: 3, MemoryBudget: 1 << 20}, piped: true},
		} {
			if lines, got := s.compare(t, filesA, filesB); got != want || !slices.Equal(lines, wantLines) {
				t.Errorf("one in %d, %+v: %d lines and %+v, want %d and %+v", oneIn, s, len(lines), got, len(wantLines), want)
			}
		}
	}
}

func TestFailuresEndTheComparison(t *testing.T) {
	stop := errors.New("stop")
	for _, c := range []struct {
		name string
		// atLastNote runs when the first pass is at the end of B.
		atLastNote func(pathOfA string, cancel func())
		report     error
		b          []byte
		matches    func(error) bool
	}{
		{name: "the report's error", report: stop, matches: func(err error) bool { return errors.Is(err, stop) }},
		{name: "damage", b: file(set("a"))[0][:12], matches: func(err error) bool { return errors.Is(err, format.ErrTruncated) }},
		{name: "the context", atLastNote: func(_ string, cancel func()) { cancel() }, matches: func(err error) bool { return errors.Is(err, context.Canceled) }},
		{name: "a file that is replaced", atLastNote: func(path string, _ func()) { testenv.Check(t, os.WriteFile(path, file(text("k", "b"))[0], 0o600)) },
			matches: func(err error) bool { return err != nil && strings.Contains(err.Error(), "changed while") }},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		a, b := testenv.Write(t, "a.rdb", file(text("k", "a"))[0]), file(text("k", "b"), Key(2, "empty", Len(0)))[0]
		if c.b != nil {
			b = c.b
		}
		group := source.NewGroup(ctx, source.Options{OnNote: func(string, format.Note) {
			if c.atLastNote != nil {
				c.atLastNote(a, cancel)
			}
		}})
		_, err := diff.Run(group, group.Add(source.Ref{Name: a}), group.Add(source.Ref{Name: testenv.Write(t, "b.rdb", b)}),
			diff.Options{Filter: new(filter.Filter).Start(), Report: func(diff.Difference) error { return c.report }})
		if !c.matches(err) {
			t.Errorf("%s gives %v", c.name, err)
		}
		group.Close()
		cancel()
	}
}
