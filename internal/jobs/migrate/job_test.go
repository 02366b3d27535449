package migrate_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

const db0, db1 = "\xfe\x00", "\xfe\x01"

func text(key, value string) string { return Key(0, key, Str(value)) }

func library(code string) string { return "\xf5" + Str("#!lua name=f\n--"+code) }

func moduleAux(phase uint64, state string) string {
	return "\xf7" + ModuleID("test__rdb", 1) + Len(2, phase, 5) + Str(state) + Len(0)
}

// A run is a job on inputs that are given as their records.
type run struct {
	migrate.Plan
	source.Options
	magic  string
	inputs []string
	piped  bool
}

func (r run) start(t *testing.T) (*migrate.Job, *source.Group, encode.Options) {
	t.Helper()
	group := source.NewGroup(t.Context(), r.Options)
	t.Cleanup(group.Close)
	var refs []source.Ref
	for i, records := range r.inputs {
		name, file := fmt.Sprint("input", i), File(cmp.Or(r.magic, "REDIS0012"), records)
		if r.piped {
			refs = append(refs, source.Ref{Name: name, Stream: bytes.NewReader(file)})
		} else {
			refs = append(refs, source.Ref{Name: testenv.Write(t, name, file)})
		}
	}
	r.Filter = cmp.Or(r.Filter, new(filter.Filter).Start())
	job, err := migrate.Start(r.Plan, group.Add(refs...))
	testenv.Check(t, err)
	t.Cleanup(job.Close)
	return job, group, encode.Options{Target: job.Target, OnLoss: group.Losses.Add, NoCompression: true, KeepForks: true}
}

func recordsOf(file []byte) string { return string(file[9 : len(file)-9]) }

// convert returns the records of the output.
func (r run) convert(t *testing.T) (records string, conflicts uint64, err error) {
	t.Helper()
	job, _, options := r.start(t)
	var file bytes.Buffer
	out, err := encode.New(&file, job.Target.Version, options)
	testenv.Check(t, err)
	if err := job.Convert(out); err != nil {
		return "", 0, err
	}
	testenv.Check(t, out.Close())
	return recordsOf(file.Bytes()), job.Conflicts(), nil
}

// split returns the records of each part, with its number and count of keys.
func (r run) split(t *testing.T, shards ...migrate.Shard) (parts []string, losses string) {
	t.Helper()
	job, group, options := r.start(t)
	files := map[int]*bytes.Buffer{}
	written, err := job.Split(migrate.Split{Shards: shards, Encoder: options, Accept: func() error { return nil }, Create: func(number int) (io.Writer, error) {
		files[number] = new(bytes.Buffer)
		return files[number], nil
	}})
	testenv.Check(t, err)
	for _, part := range written {
		parts = append(parts, fmt.Sprintf("%d %d %s", part.Number, part.Keys, recordsOf(files[part.Number].Bytes())))
	}
	return parts, fmt.Sprint(group.Losses.Sums())
}

func target(t *testing.T, name string, modules ...string) *servers.Target {
	t.Helper()
	parsed, err := servers.ParseWithModules(name, modules)
	testenv.Check(t, err)
	return parsed
}

func TestConflicts(t *testing.T) {
	empty, member := Key(2, "a", Len(0)), Aux("keydb-subexpire-key", "m")
	for name, c := range map[string]struct {
		run
		// first is also what is written where nothing fails.
		first, last, fails string
		dropped            uint64
	}{
		"none": {run: run{inputs: []string{text("a", "x"), db1 + text("a", "y")}}, first: db0 + text("a", "x") + db1 + text("a", "y")},
		"keys": {
			run{inputs: []string{text("a", "x") + text("b", "x"), text("a", "y"), text("c", "z") + text("a", "z")}},
			db0 + text("a", "x") + text("b", "x") + text("c", "z"), db0 + text("b", "x") + text("c", "z") + text("a", "z"),
			`input1: data would be lost at byte 9 (db 0, key "a"): conflict`, 2,
		},
		"a rename": {
			run{inputs: []string{text("a", "x") + text("b", "y")}, Plan: migrate.Plan{Transform: migrate.Transform{RenamePrefix: []migrate.Rename{{From: "b", To: "a"}}}}},
			db0 + text("a", "x"), db0 + text("a", "y"), `at byte 14 (db 0, key "a")`, 1,
		},
		"one input for a target": {
			run{inputs: []string{text("a", "x") + text("a", "y")}, Plan: migrate.Plan{Target: target(t, "12")}},
			db0 + text("a", "x"), db0 + text("a", "y"), `key "a"`, 1,
		},
		"empty keys":                     {run: run{inputs: []string{empty, text("a", "x"), empty}}, first: db0 + text("a", "x")},
		"the same records":               {run: run{inputs: []string{Aux("own", "x") + library("x"), Aux("own", "x") + library("x")}}, first: Aux("own", "x") + library("x")},
		"libraries":                      {run{inputs: []string{library("x"), library("y")}}, library("x"), library("y"), `function library "f"`, 1},
		"module aux data":                {run{inputs: []string{moduleAux(1, "x"), moduleAux(1, "y")}}, moduleAux(1, "x"), moduleAux(1, "y"), "module test__rdb has other aux data", 1},
		"its two phases":                 {run: run{inputs: []string{moduleAux(1, "x"), moduleAux(2, "y")}}, first: moduleAux(1, "x") + moduleAux(2, "y")},
		"a module that the target lacks": {run: run{inputs: []string{moduleAux(1, "x"), moduleAux(1, "y")}, Plan: migrate.Plan{Target: target(t, "12", "none")}}},
		"KeyDB's member expiry": {
			run{magic: "REDIS0009", inputs: []string{text("a", "x") + member, text("a", "y")}},
			db0 + text("a", "x") + member, db0 + text("a", "y"), `key "a"`, 1,
		},
	} {
		for policy, want := range map[migrate.Policy]string{"": c.first, migrate.First: c.first, migrate.Last: cmp.Or(c.last, c.first)} {
			for _, c.piped = range []bool{false, true} {
				c.OnConflict = policy
				got, dropped, err := c.convert(t)
				if policy == "" && c.fails != "" {
					if !errors.Is(err, format.ErrLoss) || !strings.Contains(err.Error(), c.fails) {
						t.Errorf("%s, piped %t: got %v, want %s", name, c.piped, err, c.fails)
					}
				} else if err != nil || got != want || dropped != c.dropped {
					t.Errorf("%s, %q, piped %t: got %q, %d dropped and %v", name, policy, c.piped, got, dropped, err)
				}
			}
		}
	}
}

func TestAConflictBeyondTheBudgetIsNamed(t *testing.T) {
	first := text("a", "x") + text("b", "x") + text("c", "x")
	r := run{Options: source.Options{MemoryBudget: 60}, inputs: []string{first, text("c", "y")}, piped: true}
	if _, _, err := r.convert(t); !errors.Is(err, format.ErrLoss) || !strings.Contains(err.Error(), `input1: data would be lost at byte 9 (db 0, key "c")`) {
		t.Errorf("got %v", err)
	}
}

// manyKeys returns some megabytes of records, so that workers get several runs.
func manyKeys(prefix string) string {
	var records strings.Builder
	for i := range 3000 {
		if i%700 == 699 {
			records.WriteString("\xfe" + Len(uint64(i%3)) + Aux("own", fmt.Sprint(i)))
		}
		records.WriteString(text(fmt.Sprint(prefix, i), strings.Repeat("v", 500)))
	}
	return records.String()
}

func TestOutputsAreTheSameOnAnyCoresAndBudget(t *testing.T) {
	a, b := manyKeys("a"), manyKeys("b")
	again := db0 + text("a5", "again") + text("b5", "again")
	outputs := func(options source.Options) []string {
		last, _, err := run{Options: options, inputs: []string{a, b + again}, Plan: migrate.Plan{OnConflict: migrate.Last}}.convert(t)
		testenv.Check(t, err)
		_, _, failure := run{Options: options, inputs: []string{a, b + again}, piped: true}.convert(t)
		shards, _ := run{Options: options, inputs: []string{a}}.split(t, migrate.EvenShards(3)...)
		databases, _ := run{Options: options, inputs: []string{a}}.split(t)
		return append(append(shards, databases...), last, fmt.Sprint(failure))
	}
	want, got := outputs(source.Options{Threads: 1}), outputs(source.Options{Threads: 4, MemoryBudget: 64 << 10})
	if len(want) != 8 || len(want[6]) < len(a+b)-3000 || !strings.HasSuffix(want[6], again[2:]) || !strings.Contains(want[7], `key "a5"`) {
		t.Fatalf("one core gives %d outputs, which start %.40q", len(want), want)
	}
	for i := range want {
		if got[i] != want[i] {
			t.Errorf("output %d is %.80q, and on one core %.80q", i, got[i], want[i])
		}
	}
}

func TestTransforms(t *testing.T) {
	expiring := func(ms int64) string { return "\xfc" + I64(ms) + text("k", "v") }
	field := func(ms int64) string { return Key(22, "h", Len(1), Str("f", "v"), I64(ms)) }
	hint, module := db0+"\xfb"+Len(1, 0), Key(7, "m", ModuleID("test__rdb", 1), Len(0))
	for name, c := range map[string]struct {
		migrate.Transform
		records, want string
	}{
		"nothing":                {migrate.Transform{}, hint + text("k", "v") + "\xfe\x14\xfb" + Len(0, 0), hint + text("k", "v")},
		"the first rename":       {migrate.Transform{RenamePrefix: []migrate.Rename{{From: "ab", To: "a"}, {From: "a", To: "x"}}}, hint + text("abc", "v") + text("a", "v"), db0 + text("ac", "v") + text("x", "v")},
		"a swap":                 {migrate.Transform{MoveDB: map[int]int{0: 1, 1: 0}}, text("a", "v") + db1 + text("b", "v"), db1 + text("a", "v") + db0 + text("b", "v")},
		"a shift":                {migrate.Transform{ShiftExpiry: time.Second}, expiring(5) + field(7), db0 + expiring(1005) + field(1007)},
		"a shift past the end":   {migrate.Transform{ShiftExpiry: time.Second}, expiring(math.MaxInt64 - 1), db0 + expiring(math.MaxInt64)},
		"a shift past the start": {migrate.Transform{ShiftExpiry: -time.Second}, expiring(math.MinInt64 + 1), db0 + expiring(math.MinInt64)},
		"a shift by the age":     {migrate.Transform{ShiftExpiryTo: time.Unix(30, 0)}, Aux("ctime", "20") + expiring(5), "\xfa" + Str("ctime") + "\xc0\x1e" + db0 + expiring(10005)},
		"no expiry":              {migrate.Transform{DropExpiry: true}, expiring(5) + field(7), db0 + text("k", "v") + Key(16, "h", LP("f", "v"))},
		"no modules":             {migrate.Transform{StripModules: true}, moduleAux(1, "x") + module + text("k", "v"), db0 + text("k", "v")},
	} {
		r := run{magic: "VALKEY080", inputs: []string{c.records}, Plan: migrate.Plan{Transform: c.Transform}}
		if got, _, err := r.convert(t); err != nil || got != c.want {
			t.Errorf("%s: got %q and %v", name, got, err)
		}
	}
}

// A lister is a worker that describes each element that it is given.
type lister struct{ lines []string }

func (l *lister) Record(r *format.Record, d *decode.Decoder) error {
	return d.Each(func(e *format.Element) error {
		l.lines = append(l.lines, fmt.Sprintf("%s %s %d", r.Key, e.Field, e.ExpireMS))
		return nil
	})
}

func (l *lister) Commit() error { return nil }

func TestAroundAlsoChangesTheExpiriesOfFields(t *testing.T) {
	file := File("REDIS0012", Key(25, "h", I64(9), LP("f", "v", "9", "g", "v", "0")), Key(25, "i", I64(5), LP("f", "v", "5")), text("k", "v"))
	for want, transform := range map[string]migrate.Transform{
		"[xh f 1009 xh g 0 xi f 1005 xk  0]": {ShiftExpiry: time.Second, RenamePrefix: []migrate.Rename{{To: "x"}}},
		"[h f 0 h g 0 i f 0 k  0]":           {DropExpiry: true},
	} {
		d, err := decode.New(bytes.NewReader(file), decode.Options{})
		testenv.Check(t, err)
		editor, err := transform.For(d.Header())
		testenv.Check(t, err)
		var seen lister
		testenv.Check(t, parallel.Run(d, 1, func(*parallel.Turn) parallel.Worker { return editor.Around(&seen) }))
		if got := fmt.Sprint(seen.lines); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestSplit(t *testing.T) {
	foo, bar := text("foo", "v"), text("bar", "v") // in the slots 12182 and 5061
	low, high := migrate.Shard{{First: 0, Last: 5061}}, migrate.Shard{{First: 5062, Last: 16383}}
	for name, c := range map[string]struct {
		run
		shards []migrate.Shard
		want   []string
		losses string
	}{
		"shards": {
			run{inputs: []string{library("") + foo + bar + moduleAux(2, "x")}}, []migrate.Shard{low, high},
			[]string{"0 1 " + library("") + db0 + bar + moduleAux(2, "x"), "1 1 " + library("") + db0 + foo + moduleAux(2, "x")}, "[]",
		},
		"a key in no shard": {run{inputs: []string{foo + bar}}, []migrate.Shard{low}, []string{"0 1 " + db0 + bar}, `[key outside the given slots: 1 (such as "foo")]`},
		"databases": {
			run{inputs: []string{library("") + db1 + foo + db0 + foo + db1 + bar}}, nil,
			[]string{"0 1 " + library("") + db0 + foo, "1 2 " + library("") + db1 + foo + bar}, "[]",
		},
		"no keys": {run{inputs: []string{library("")}}, nil, []string{"0 0 " + library("")}, "[]"},
		"a shared loss counts once": {
			run{inputs: []string{library("")}, Plan: migrate.Plan{Target: target(t, "9")}}, []migrate.Shard{low, high}, []string{"0 0 ", "1 0 "}, `[function library: 1 (such as "f")]`,
		},
	} {
		if got, losses := c.split(t, c.shards...); fmt.Sprint(got) != fmt.Sprint(c.want) || losses != c.losses {
			t.Errorf("%s: got %q and %s", name, got, losses)
		}
	}
}

func TestOwnTarget(t *testing.T) {
	by := func(dialect format.Dialect, major, minor, version int) format.Header {
		return format.Header{Version: format.RDB(version), Server: format.Server{Dialect: dialect, Major: major, Minor: minor}}
	}
	valkey90, valkey91, redis72, redis74 := by(format.Valkey, 9, 0, 80), by(format.Valkey, 9, 1, 80), by(format.Redis, 7, 2, 11), by(format.Redis, 7, 4, 12)
	for want, headers := range map[string][]format.Header{
		"valkey-9.1 80": {redis72, valkey91, valkey91},
		"redis-7.4 12":  {redis74, redis72},
		"80 80":         {valkey90, valkey91},
		"6 6":           {{Version: format.RDB(3)}},
		"redis-7.4 9":   {by(format.Redis, 7, 4, 9)},
		"refused":       {redis74, valkey90},
	} {
		got := "refused"
		if own, err := migrate.OwnTarget(headers...); err == nil && own.Assumed {
			got = fmt.Sprint(own.Name(), " ", own.Version.Number)
		}
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
