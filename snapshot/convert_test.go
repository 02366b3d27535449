package snapshot_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/rdbtest"
	"github.com/rdbzl/rdbzl/snapshot"
)

func convertInput(records ...string) snapshot.Input {
	return snapshot.FromReader("in", bytes.NewReader(rdbbytes.File("REDIS0012", records...)))
}

func stringRecord(key string) string { return rdbbytes.Key(0, key, rdbbytes.Str("v")) }

// collectConvertNotes has a job's notes added to the result, each on a line that
// starts with its kind.
func collectConvertNotes(options *snapshot.ConvertOptions) *strings.Builder {
	notes := new(strings.Builder)
	options.Read.OnNote = func(_ string, note format.Note) { notes.WriteString(string(note.Kind) + ": " + note.Text + "\n") }
	return notes
}

func TestConvertSaysWhatAServerWillMakeOfTheOutput(t *testing.T) {
	json := rdbbytes.Key(7, "j", rdbbytes.ModuleID("ReJSON-RL", 3), rdbbytes.Len(0))
	for name, c := range map[string]struct {
		options     snapshot.ConvertOptions
		compression snapshot.Compression
		record      string
		says        string
	}{
		"nothing":             {record: "\xfe\x0f\xfc" + rdbbytes.I64(rdbbytes.Far) + stringRecord("k")},
		"expired keys":        {record: "\xfc" + rdbbytes.I64(1000) + stringRecord("k"), says: "job: the output has 1 key that already expired"},
		"a high database":     {options: snapshot.ConvertOptions{Target: "12"}, record: "\xfe\x10" + stringRecord("k"), says: "job-warning: the output uses database 16"},
		"its own modules":     {record: json, says: "job: only a server with RedisJSON (json) loads"},
		"modules on a target": {options: snapshot.ConvertOptions{Target: "valkey-8"}, record: json, says: "job-warning: only a server with RedisJSON (json) loads"},
		"listed modules":      {options: snapshot.ConvertOptions{Target: "valkey-8", Modules: []string{"json"}}, record: json},
		"a bare number":       {options: snapshot.ConvertOptions{Target: "7"}, says: "job: the target 7 means RDB 7"},
		"vcs for Valkey 9.1":  {options: snapshot.ConvertOptions{Target: "valkey-9.1"}, compression: snapshot.VCS, says: "job-warning: only Valkey 9.2"},
		"vcs for Valkey 9.2":  {options: snapshot.ConvertOptions{Target: "valkey-9.2"}, compression: snapshot.VCS},
	} {
		notes := collectConvertNotes(&c.options)
		result, err := snapshot.Convert(t.Context(), convertInput(c.record), snapshot.ToWriter(io.Discard).Compressed(c.compression), &c.options)
		testenv.Check(t, err)
		if said := notes.String(); !strings.HasPrefix(said, c.says) || strings.Count(said, "\n") != min(len(c.says), 1) {
			t.Errorf("%s: the notes are %q", name, said)
		}
		if slices.Equal(result.Modules, []string{"json"}) != (c.record == json) {
			t.Errorf("%s: the modules are %q", name, result.Modules)
		}
	}
}

func TestConvertWarnsThatASlotImportNeedsClusterMode(t *testing.T) {
	file := rdbbytes.File("VALKEY080", "\xf3"+rdbbytes.Str(strings.Repeat("a", 40))+rdbbytes.Len(1, 0, 9))
	for _, options := range []snapshot.ConvertOptions{{Target: "valkey-9.1"}, {Target: "valkey-9.1", Filter: snapshot.Filter{KeysOnly: true}}} {
		notes := collectConvertNotes(&options)
		_, err := snapshot.Convert(t.Context(), snapshot.FromReader("in", bytes.NewReader(file)), snapshot.ToWriter(io.Discard), &options)
		if err != nil || strings.Contains(notes.String(), "cluster mode") == options.Filter.KeysOnly {
			t.Errorf("with KeysOnly %t, got %v and the notes %s", options.Filter.KeysOnly, err, notes)
		}
	}
}

func TestConvertCountsKeysAndRefusesLosses(t *testing.T) {
	json := rdbbytes.Key(7, "j", rdbbytes.ModuleID("ReJSON-RL", 3), rdbbytes.Len(0))
	options := snapshot.ConvertOptions{Target: "12", Modules: []string{"none"}, OnConflict: snapshot.KeepLast, Filter: snapshot.Filter{Exclude: []string{"x"}}}
	var out bytes.Buffer
	convert := func() (*snapshot.ConvertResult, error) {
		in := snapshot.Join(convertInput(stringRecord(strings.Repeat("a", 1<<20)), stringRecord("k"), json), convertInput(stringRecord("k"), stringRecord("x")))
		return snapshot.Convert(t.Context(), in, snapshot.ToWriter(&out), &options)
	}
	_, err := convert()
	if refusal, _ := errors.AsType[*snapshot.LossError](err); refusal == nil || refusal.Losses[0].Module != "RedisJSON" || out.Len() > 0 {
		t.Fatalf("got %d bytes and %v", out.Len(), err)
	}
	options.AllowLoss = true
	result, err := convert()
	testenv.Check(t, err)
	if result.String() != "5 keys read, 4 kept, 2 written" || result.Conflicts != 1 || len(result.Losses) != 1 {
		t.Errorf("got %+v", *result)
	}
}

func TestATypoInAFilterDoesNotCostTheOnlyCopy(t *testing.T) {
	file := rdbbytes.File("REDIS0009", stringRecord("user:1"))
	path := testenv.Write(t, "dump.rdb", file)
	options := snapshot.SplitOptions{Shards: snapshot.EvenShards(1), ConvertOptions: snapshot.ConvertOptions{Filter: snapshot.Filter{Match: []string{"usr:*"}}}}
	notes := collectConvertNotes(&options.ConvertOptions)
	result, err := snapshot.Convert(t.Context(), snapshot.Files(path), snapshot.ToFile(path), &options.ConvertOptions)
	testenv.Check(t, err)
	if !bytes.Equal(testenv.Read(t, result.Backup), file) || !strings.Contains(notes.String(), "kept as "+result.Backup) || !strings.Contains(notes.String(), "matches no key") {
		t.Errorf("the notes are %s", notes)
	}
	shard := testenv.Write(t, "shard-0.rdb", file)
	split, err := snapshot.Split(t.Context(), snapshot.Files(result.Backup), filepath.Dir(shard), &options)
	testenv.Check(t, err)
	if !bytes.Equal(testenv.Read(t, split.Parts[0].Backup), file) || split.KeyCounts != (snapshot.KeyCounts{KeysRead: 1}) {
		t.Errorf("the split gives %+v", split.Parts)
	}
}

func TestATargetHoldsAllOfALargeValueToBeFreeOfDuplicates(t *testing.T) {
	const members = 70_000
	var set strings.Builder
	for i := range members {
		set.WriteString(rdbbytes.Str(strconv.Itoa(min(i, members-2))))
	}
	for target, refused := range map[string]bool{"": false, "redis-7.4": true} {
		in := convertInput(rdbbytes.Key(2, "k", rdbbytes.Len(members), set.String()))
		if _, err := snapshot.Convert(t.Context(), in, snapshot.ToWriter(io.Discard), &snapshot.ConvertOptions{Target: target}); errors.Is(err, format.ErrCorrupt) != refused {
			t.Errorf("the target %q gives %v", target, err)
		}
	}
}

func TestAFilterCanLeaveOutAValueThatWouldBeRefused(t *testing.T) {
	in := convertInput(rdbbytes.Key(2, "bad", rdbbytes.Len(2), rdbbytes.Str("m", "m")), stringRecord("k"))
	result, err := snapshot.Convert(t.Context(), in, snapshot.ToWriter(io.Discard), &snapshot.ConvertOptions{Filter: snapshot.Filter{Exclude: []string{"bad"}}})
	if err != nil || result.KeysWritten != 1 {
		t.Errorf("got %v and %v", result, err)
	}
}

func TestConvertAndSplitReportProgressAndStopWithTheirContext(t *testing.T) {
	file := rdbbytes.File("REDIS0009", rdbbytes.Key(0, "k", rdbbytes.Str(strings.Repeat("v", 3<<20))))
	in := snapshot.Files(testenv.Write(t, "in.rdb", file))
	for name, job := range map[string]func(context.Context, string, snapshot.ConvertOptions) error{
		"Convert": func(ctx context.Context, out string, o snapshot.ConvertOptions) error {
			_, err := snapshot.Convert(ctx, in, snapshot.ToFile(out), &o)
			return err
		},
		"Split": func(ctx context.Context, out string, o snapshot.ConvertOptions) error {
			_, err := snapshot.Split(ctx, in, out, &snapshot.SplitOptions{ByDB: true, ConvertOptions: o})
			return err
		},
	} {
		var options snapshot.ConvertOptions
		var done, total int64
		options.OnConflict, options.Read.OnProgress = snapshot.KeepLast, func(d, t int64) { done, total = d, t }
		testenv.Check(t, job(t.Context(), filepath.Join(t.TempDir(), "out"), options))
		if size := int64(len(file)); done != size || total != size {
			t.Errorf("%s ends at %d of %d bytes, not %d", name, done, total, size)
		}
		ctx, cancel := context.WithCancel(t.Context())
		options.OnConflict, options.Read.OnProgress = "", func(done, _ int64) {
			if done > 1<<20 {
				cancel()
			}
		}
		folder := t.TempDir()
		err := job(ctx, filepath.Join(folder, "out"), options)
		cancel()
		if left, _ := os.ReadDir(folder); !errors.Is(err, context.Canceled) || len(left) > 0 {
			t.Errorf("%s leaves %v and gives %v", name, left, err)
		}
	}
}

func TestWrongConvertOptionsAreRefusedBeforeAnyOutput(t *testing.T) {
	for says, options := range map[string]snapshot.SplitOptions{
		"either the option Shards": {},
		"slot 5 is given twice":    {Shards: []snapshot.Shard{{{First: 0, Last: 5}}, {{First: 5, Last: 6}}}},
		"no range of slots":        {Shards: []snapshot.Shard{{{First: 0, Last: 16384}}}},
		"OnConflict":               {ByDB: true, ConvertOptions: snapshot.ConvertOptions{OnConflict: "both"}},
		"unknown target":           {ByDB: true, ConvertOptions: snapshot.ConvertOptions{Target: "memcached"}},
		"needs the option Target":  {ByDB: true, ConvertOptions: snapshot.ConvertOptions{Modules: []string{"json"}}},
		"is no database":           {ByDB: true, ConvertOptions: snapshot.ConvertOptions{Transform: snapshot.Transform{MoveDB: map[int]int{0: -1}}}},
		"no compression":           {ByDB: true, Compression: "zip"},
	} {
		folder := filepath.Join(t.TempDir(), "out")
		_, err := snapshot.Split(t.Context(), convertInput(stringRecord("k")), folder, &options)
		if _, missing := os.Stat(folder); err == nil || !strings.Contains(err.Error(), says) || missing == nil {
			t.Errorf("got %v, want %q and no folder", err, says)
		}
	}
}

func TestOnlyTheBaseOfAnAOFIsConvertedInPlace(t *testing.T) {
	const base, log, manifest = "a.aof.1.base.rdb", "a.aof.1.incr.aof", "a.aof.manifest"
	files := map[string][]byte{
		base:     rdbbytes.File("REDIS0012", stringRecord("k")),
		log:      []byte("*3\r\n$6\r\nAPPEND\r\n$1\r\nk\r\n$1\r\nw\r\n"),
		manifest: []byte("file " + base + " seq 1 type b\nfile " + log + " seq 1 type i\n"),
	}
	for _, c := range []struct {
		in, out           string
		baseOnly, refused bool
	}{
		{base, base, false, false}, {".", base, true, false},
		{".", base, false, true}, {manifest, log, false, true}, {".", manifest, true, true},
	} {
		t.Chdir(t.TempDir())
		for name, content := range files {
			testenv.Check(t, os.WriteFile(name, content, 0o600))
		}
		options := &snapshot.ConvertOptions{Target: "redis-7.0"}
		options.Read.Log.BaseOnly = c.baseOnly
		_, err := snapshot.Convert(t.Context(), snapshot.Files(c.in), snapshot.ToFile(c.out), options)
		if (err != nil) != c.refused || bytes.Equal(testenv.Read(t, c.out), files[c.out]) != c.refused {
			t.Errorf("%+v gives %v", c, err)
		}
		testenv.Check(t, rdbtest.Holds(snapshot.Files("."), snapshot.Key{Name: "k", Value: snapshot.String("vw")}))
	}
}

// Generated files have every encoding, in forms that servers seldom write.
func TestWhatIsConvertedForATargetPassesItsCheck(t *testing.T) {
	targets, seeds := format.Targets(), 150
	if testing.Short() {
		seeds = 6
	}
	for seed := range seeds {
		from, to := targets[seed*7%len(targets)].Server.String(), targets[(seed*5+seed/len(targets))%len(targets)].Server.String()
		file, err := rdbtest.Generate(uint64(seed), &rdbtest.Options{Target: from, Small: true})
		testenv.Check(t, err)
		var out bytes.Buffer
		result, err := snapshot.Convert(t.Context(), file.Input(), snapshot.ToWriter(&out), &snapshot.ConvertOptions{Target: to, AllowLoss: true, Reencode: seed%3 == 0})
		testenv.Check(t, err)
		converted := func() snapshot.Input { return snapshot.FromReader("out", bytes.NewReader(out.Bytes())) }
		if verdict, err := snapshot.Check(t.Context(), converted(), &snapshot.CheckOptions{Target: to}); err != nil || !verdict.OK {
			t.Errorf("seed %d, from %s to %s: %+v and %v", seed, from, to, verdict, err)
		}
		if !slices.ContainsFunc(result.Losses, func(l snapshot.Loss) bool { return !l.Kind.IsBookkeeping() }) {
			testenv.Check(t, rdbtest.Compare(converted(), file.Input()))
		}
	}
}

func TestARefusalGivesAdviceThatWorks(t *testing.T) {
	file := rdbbytes.File("REDIS0012", stringRecord("k"))
	piped := snapshot.FromReader("in", io.MultiReader(bytes.NewReader(file), strings.NewReader("*2\r\n$3\r\nDEL\r\n$1\r\nk\r\n")))
	_, late := snapshot.Convert(t.Context(), piped, snapshot.ToWriter(io.Discard), nil)
	_, outside := snapshot.Split(t.Context(), convertInput(stringRecord("k")), t.TempDir(), &snapshot.SplitOptions{Shards: []snapshot.Shard{{{First: 0, Last: 1}}}})
	for want, err := range map[string]error{"the option Log.BaseOnly": late, "Give each slot to a shard": outside} {
		if _, refused := errors.AsType[*snapshot.LossError](err); !refused || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "Target") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
