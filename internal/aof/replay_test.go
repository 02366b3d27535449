package aof_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

// log returns the commands of a script such as "SET a 1; DEL b".
func log(script string) string {
	if script == "" {
		return ""
	}
	return workload.Commands(strings.Split(script, "; ")...)
}

const library = "#!lua name=old\nreturn"

// base was made at the second 1000, and holds what baseData says.
var base = string(File("REDIS0010", Aux("redis-ver", "7.0.15"), Aux("ctime", "1000"), Aux("aof-base", "1"), "\xfe\x00\xfb\x03\x01",
	Key(0, "a", Str("1")), "\xfc"+I64(500)+Key(0, "e", Str("old")), Key(1, "l", Len(2), Str("x", "y")), "\xfe\x01", Key(0, "z", Str("9"))))

const baseData = "1/z:9 a:1 e:old@500 l:x,y"

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text) // a buffer takes all
	_ = w.Close()
	return out.String()
}

func TestCommandsReachKeysOfTheBase(t *testing.T) {
	for script, want := range map[string]string{
		"":                                        baseData,
		"INCR a; RPUSH l z; APPEND e er":          "1/z:9 a:2 e:older@500 l:x,y,z",
		"RENAME e f; PERSIST f; RENAME l a":       "1/z:9 a:x,y f:old",
		"MOVE l 1; COPY a z DB 1; COPY e c DB 2":  "1/l:x,y 1/z:9 2/c:old@500 a:1 e:old@500",
		"SWAPDB 0 1":                              "1/a:1 1/e:old@500 1/l:x,y z:9",
		"INCR a; SWAPDB 0 1; INCR a; SWAPDB 1 7":  "7/a:2 7/e:old@500 7/l:x,y a:1 z:9",
		"MOVE a 1; FLUSHDB; SET n 1":              "1/a:1 1/z:9 n:1",
		"SWAPDB 0 1; FLUSHDB ASYNC; SWAPDB 0 1":   "a:1 e:old@500 l:x,y",
		"SET n 1; FLUSHALL; INCR a":               "a:1",
		"FLUSHALL now":                            baseData,
		"SELECT 1; DEL z a":                       "a:1 e:old@500 l:x,y",
		"LPOP l; LPOP l; SET l s; GET l; PING":    "1/z:9 a:1 e:old@500 l:s",
		"SADD s a; SORT s BY x GET * STORE s":     baseData + " s:1",
		"MULTI; SELECT 1; DEL z; DISCARD; DEL a":  "1/z:9 e:old@500 l:x,y",
		"SFLUSH 15495 15495; SET b 1":             "1/z:9 b:1 e:old@500 l:x,y",
		"INCR a; TRIMSLOTS RANGES 1 0 16383":      "",
		"INCR a; CLUSTER FLUSHSLOT 15495; INCR a": baseData,
	} {
		got, _, err := read(multiPart(base, log(script)).write(t), format.LogOptions{})
		if got != want || err != nil {
			t.Errorf("%s: got %q, %v, want %q", script, got, err, want)
		}
	}
}

func TestLibrariesOutliveAFlush(t *testing.T) {
	withLibrary := string(File("REDIS0010", "\xf5"+Str(library)))
	newer := strings.Replace(library, "old", "new", 1)
	for commands, want := range map[string]string{
		log("FLUSHALL"): "library old:" + library,
		workload.Command("FUNCTION", "LOAD", newer) + log("FUNCTION DELETE old"): "library new:" + newer,
		log("FUNCTION FLUSH"): "",
	} {
		if got, _, err := read(multiPart(withLibrary, commands).write(t), format.LogOptions{}); got != want || err != nil {
			t.Errorf("%q: got %q, %v", commands, got, err)
		}
	}
}

func TestEachFormOfInput(t *testing.T) {
	const want = "1/z:9 a:2 e:old@500 l:x,y"
	commands, all := log("SELECT 0; INCR a"), log("SET a 2; SET e old PXAT 500; RPUSH l x y; SELECT 1; SET z 9")
	unmarked := string(File("REDIS0009", base[strings.Index(base, "\xfe\x00"):len(base)-9]))
	leftovers := multiPart(base, commands)
	leftovers["temp-"+manifestName], leftovers["temp-rewriteaof-1.aof"], leftovers["a.aof.0.incr.aof"] = "file", "junk", log("DEL a")
	for name, c := range map[string]struct {
		files files
		path  string
	}{
		"folder":               {multiPart(base, log("SELECT 1"), log("INCR a"), ""), ""},
		"manifest":             {multiPart(base, commands), manifestName},
		"leftovers":            {leftovers, ""},
		"compressed parts":     {multiPart(gzipped(base), gzipped(commands)), ""},
		"base of commands":     {multiPart(all, log("PING")), ""},
		"upgraded single file": {multiPart(base+commands, ""), ""},
		"no base":              {files{manifestName: "file x seq 1 type i\n", "x": all}, ""},
		"folder of one file":   {files{"appendonly.aof": all}, ""},
		"unmarked preamble":    {files{"x": unmarked + commands}, "x"},
		"unmarked, compressed": {files{"x.aof.gz": gzipped(unmarked + commands)}, "x.aof.gz"},
	} {
		if got, notes, err := read(filepath.Join(c.files.write(t), c.path), format.LogOptions{}); got != want || notes != "" || err != nil {
			t.Errorf("%s: got %q, %q, %v", name, got, notes, err)
		}
	}
	for i, data := range []string{all, gzipped(all), base + commands, gzipped(base + commands)} {
		got, _, err := read(filepath.Join(files{"x": data}.write(t), "x"), format.LogOptions{})
		piped, pipeErr := contentOf(aof.New(iotest.OneByteReader(strings.NewReader(data)), format.LogOptions{}, false, decode.Options{}))
		if got != want || summary(piped) != want || err != nil || pipeErr != nil {
			t.Errorf("single file %d: got %q, %v, and piped %q, %v", i, got, err, summary(piped), pipeErr)
		}
	}
}

func TestASnapshotPassesAsItIs(t *testing.T) {
	failure := errors.New("the disk failed")
	for _, data := range []string{base, gzipped(base), strings.Replace(base, "aof-base", "aof-none", 1)[:len(base)-8] + I64(0)} {
		content, err := contentOf(aof.New(iotest.HalfReader(strings.NewReader(data)), format.LogOptions{}, false, decode.Options{}))
		if summary(content) != baseData || err != nil {
			t.Errorf("got %q, %v", summary(content), err)
		}
		for size := 2; size < len(data); size++ {
			_, err := contentOf(aof.New(io.MultiReader(strings.NewReader(data[:size]), iotest.ErrReader(failure)), format.LogOptions{}, false, decode.Options{}))
			if !errors.Is(err, failure) {
				t.Fatalf("a failure after %d bytes gave %v", size, err)
			}
		}
	}
}

func TestChoosingCommands(t *testing.T) {
	// The commands are numbered 1, 2, 3 to 7, 8 and 9.
	timed := multiPart(base, log("#TS:2000; SELECT 0; SET a 2; #TS:3000; MULTI; SET a 3; SELECT 1; #TS:3001; SET z 3; EXEC; #TS:4000; FLUSHALL; SET n 1")).write(t)
	untimed := multiPart(base, log("SET a 2")).write(t)
	lateTimes := multiPart(base, log("SET a 2; #TS:3000; SET a 3")).write(t)
	const first, both = "1/z:9 a:2 e:old@500 l:x,y", "1/z:3 a:3 e:old@500 l:x,y"
	until := func(second int64) format.LogOptions { return format.LogOptions{Until: time.Unix(second, 0)} }
	for _, c := range []struct {
		path    string
		options format.LogOptions
		// want is the data, or a part of the error.
		want string
	}{
		{timed, format.LogOptions{BaseOnly: true}, baseData},
		{multiPart(log("SET t 1"), log("SET t 2")).write(t), format.LogOptions{BaseOnly: true}, "t:1"},
		{timed, until(1000), baseData},
		{timed, until(2999), first},
		{timed, until(3000), first},
		{timed, until(3001), both},
		{timed, until(4000), "1/n:1"},
		{timed, until(999), "only from 1970-01-01T00:16:40Z on"},
		{lateTimes, until(2000), "only from 1970-01-01T00:50:00Z on"},
		{untimed, until(5000), "aof-timestamp-enabled yes"},
		{timed, format.LogOptions{BeforeCommand: 1}, baseData},
		{timed, format.LogOptions{BeforeCommand: 3}, first},
		{timed, format.LogOptions{BeforeCommand: 7}, first},
		{timed, format.LogOptions{BeforeCommand: 8}, both},
		{timed, format.LogOptions{BeforeCommand: 10}, "1/n:1"},
		{timed, format.LogOptions{BeforeCommand: 11}, "has only 9"},
		{timed, format.LogOptions{SkipCommand: []int64{8}}, "1/n:1 " + both},
		{timed, format.LogOptions{SkipCommand: []int64{8, 4, 8}}, "1/n:1 " + first},
		{timed, format.LogOptions{SkipCommand: []int64{1}}, "is a SELECT"},
		{timed, format.LogOptions{SkipCommand: []int64{10}}, "has only 9"},
		{timed, format.LogOptions{SkipCommand: []int64{0}}, "numbered from 1"},
		{timed, format.LogOptions{BaseOnly: true, BeforeCommand: 2}, "cannot go with"},
		{filepath.Join(timed, baseName), until(5000), "none to choose among"},
		{multiPart(base, log("SET a 2")+"garbage").write(t), format.LogOptions{BeforeCommand: 1}, baseData},
		{multiPart(base, log("SET a 2")+"garbage").write(t), format.LogOptions{BeforeCommand: 2}, first},
		{multiPart(base, log("SET a 2; MULTI; SET a 3; SET a")).write(t), format.LogOptions{BeforeCommand: 4}, first},
		{untimed, format.LogOptions{Until: time.Unix(5000, 0), BeforeCommand: 2}, "aof-timestamp-enabled yes"},
		{multiPart(base, log("SET a 2; SET a 3")).write(t), format.LogOptions{Until: time.Unix(5000, 0), BeforeCommand: 2}, "aof-timestamp-enabled yes"},
	} {
		got, _, err := read(c.path, c.options)
		if _, isUsage := errors.AsType[*rdberr.OptionError](err); got != c.want && (!isUsage || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%+v: got %q, %v, want %q", c.options, got, err, c.want)
		}
	}
}

func TestACutAtAnyByteDropsOnlyTheLastCommandOrTransaction(t *testing.T) {
	steps := []string{log("#TS:1"), log("SET a 1"), log("MULTI; INCR a; INCR a; EXEC"), workload.Command("APPEND", "a", log("DEL a"))}
	states := []string{"", "", "a:1", "a:3"}
	for i, step := range steps[1:] {
		before := strings.Join(steps[:i+1], "")
		for size := range len(step) {
			var tail bool
			content, err := contentOf(aof.New(strings.NewReader(before+step[:size]), format.LogOptions{}, false, decode.Options{OnNote: func(n format.Note) { tail = n.Kind == format.NoteAOFTail }}))
			if summary(content) != states[i+1] || err != nil || tail != (size > 0) {
				t.Fatalf("%q: got %q, %v, and a note: %v", step[:size], summary(content), err, tail)
			}
		}
	}
}

func TestLosses(t *testing.T) {
	stray := multiPart(base, log("DEL a"))
	stray[incrName(2)], stray[incrName(3)] = log("DEL e"), ""
	bare := multiPart(base, log("DEL a"))
	delete(bare, manifestName)
	for want, f := range map[string]files{
		`command EVAL: 2 (such as "k", "j" in db 3)`:                multiPart(base, log("EVAL x 1 k argument; SELECT 3; eval x 1 j")),
		`command BF.ADD: 1 (such as "filter")`:                      multiPart(base, log("bf.add filter x")),
		"command MY.WRITE: 1\n":                                     multiPart(base, log("my.write k")),
		`command JSON.SET (its path is not the root): 1 (such as`:   multiPart(base, log("JSON.SET d $ 1; JSON.SET d $.x 2")),
		`command SPOP: 1 (such as "s")`:                             multiPart(base, log("SADD s a b; SPOP s")),
		`no manifest lists: 1 (such as "a.aof.2.incr.aof")`:         stray,
		`no manifest lists: 1 (such as "a.aof.1.incr.aof")`:         bare,
		`command RESTORE (its payload is damaged or cannot be read`: multiPart(base, log("RESTORE r 0 0123456789abc")),
	} {
		folder := f.write(t)
		_, err := aof.Open(folder, format.LogOptions{}, false, decode.Options{})
		if !errors.Is(err, format.ErrLoss) || !strings.Contains(err.Error()+"\n", want) {
			t.Errorf("got %v, want the loss %q", err, want)
		}
		if data, notes, err := read(folder, format.LogOptions{}); err != nil || !strings.Contains(notes, want) || !strings.Contains(data, "l:x,y") {
			t.Errorf("with the loss allowed, got %q, %q, %v", data, notes, err)
		}
	}
}

func TestTheVersionHoldsWhatTheCommandsNeed(t *testing.T) {
	valkey := string(File("REDIS0011", Aux("valkey-ver", "8.1.0")))
	const expiry = "HSET h f v; HPEXPIREAT h 5 FIELDS 1 f"
	for _, c := range []struct {
		files files
		want  int
	}{
		{files{"x.aof": ""}, 6},
		{files{"x.aof": log("SET a 1")}, 6},
		{files{"x.aof": log("XADD s 1-1 f v")}, 9},
		{files{"x.aof": log("#TS:5; SET a 1")}, 10},
		{files{"x.aof": log(expiry + "; HGETDEL h FIELDS 1 g")}, 80},
		{multiPart(base, log("SET a 1")), 10},
		{multiPart(base, log(expiry)), 12},
		{multiPart(base, log("ARSET r 0 v")), 14},
		{multiPart(valkey, log("SET a 1")), 11},
		{multiPart(valkey, log(expiry)), 80},
	} {
		d, err := aof.Open(c.files.write(t), format.LogOptions{}, false, decode.Options{})
		testenv.Check(t, err)
		header := d.Header()
		if _, err := contentOf(d, nil); err != nil || header.Version != format.RDB(c.want) {
			t.Errorf("%q: got %v, %v, want RDB %d", c.files, header.Version, err, c.want)
		}
		if c.want == 10 && len(c.files) > 1 && (header.Producer != "redis 7.0.15" || d.Checksum() != decode.ChecksumVerified) {
			t.Errorf("the base's header or checksum is gone: %+v, %s", header, d.Checksum())
		}
	}
}

func TestFaultsInTheBaseHaveTrueOffsets(t *testing.T) {
	duplicate := Key(2, "s", Len(2), Str("m", "m"))
	withDuplicate := string(File("REDIS0010", Key(0, "a", Str(strings.Repeat("x", 50))), duplicate))
	_, want := contentOf(decode.New(strings.NewReader(withDuplicate), decode.Options{}))
	in, err := aof.Identify(multiPart(withDuplicate, log("DEL a; SWAPDB 0 3")).write(t), nil, aof.Options{})
	testenv.Check(t, err)
	defer in.Close()
	replay, err := in.Replay()
	testenv.Check(t, err)
	if _, err := contentOf(replay.Decode(decode.Options{})); replay.TrueOffset(rdberr.As(err).Offset) != rdberr.As(want).Offset {
		t.Errorf("got %v, which stands for byte %d; want %v", err, replay.TrueOffset(rdberr.As(err).Offset), want)
	}
	for class, f := range map[error]files{
		format.ErrChecksum:  multiPart(strings.Replace(base, "old", "odd", 1), log("FLUSHALL")),
		format.ErrTruncated: multiPart(base[:len(base)-12], log("SET a 1")),
		format.ErrCorrupt:   multiPart(withDuplicate, log("SADD s n")),
	} {
		if _, _, err := read(f.write(t), format.LogOptions{}); !errors.Is(err, class) {
			t.Errorf("got %v, want %v", err, class)
		}
	}
}

func TestClaimsComeUnderTheLimits(t *testing.T) {
	for commands, wantsLimit := range map[string]bool{
		"*2\r\n$3\r\nDEL\r\n$101\r\n":                     true,
		"*2\r\n$3\r\nDEL\r\n$100\r\n":                     false,
		"*2000000000\r\n$3\r\nDEL\r\n":                    false,
		log("SETRANGE k 100 x"):                           true,
		log("SETRANGE k 99 x"):                            false,
		log("SETRANGE k 9223372036854775807 x"):           true,
		log("SETBIT k 800 1"):                             true,
		log("SETBIT k 799 1"):                             false,
		log("BITFIELD k SET u8 #100 1"):                   true,
		log("SETRANGE k 99 x; APPEND k x"):                true,
		log("ARSET k 18446744073709551613 x; ARSEEK k 5"): false,
	} {
		_, err := contentOf(aof.New(strings.NewReader(commands), format.LogOptions{}, false, decode.Options{Limits: format.Limits{MaxString: 100}}))
		if wantsLimit != errors.Is(err, format.ErrLimit) || wantsLimit != strings.Contains(fmt.Sprint(err), "command ") || !wantsLimit && err != nil {
			t.Errorf("%q: got %v", commands, err)
		}
	}
}

func BenchmarkReplay(b *testing.B) {
	for _, load := range []workload.AOF{workload.LongLog, workload.LargeBase} {
		b.Run(load.Name, func(b *testing.B) {
			folder := b.TempDir()
			testenv.Check(b, load.Write(folder, 0.1))
			benchmarkReplay(b, folder)
		})
	}
	// The time for each command should hardly change with their number.
	for _, script := range []string{"RPUSH k %d", "LPUSH k %d; LPUSH k x; RPOP k", "ZADD k %[1]d7 m%[1]d; ZADD k -%[1]d n%[1]d; ZPOPMAX k", "XADD k MAXLEN 50000 1%d-1 f v"} {
		for _, count := range []int{100_000, 1_000_000} {
			b.Run(fmt.Sprint(strings.Fields(script)[0], "-", count), func(b *testing.B) {
				var commands strings.Builder
				for i := range count {
					commands.WriteString(log(fmt.Sprintf(script, i)))
				}
				benchmarkReplay(b, files{"x.aof": commands.String()}.write(b))
			})
		}
	}
}

func benchmarkReplay(b *testing.B, folder string) {
	b.Helper()
	var commands int64
	for b.Loop() {
		in, err := aof.Identify(folder, nil, aof.Options{})
		testenv.Check(b, err)
		replay, err := in.Replay()
		testenv.Check(b, err)
		snapshot, err := replay.Snapshot(nil)
		testenv.Check(b, err)
		_, err = io.Copy(io.Discard, snapshot)
		testenv.Check(b, errors.Join(err, snapshot.Close()))
		in.Close()
		commands += replay.Commands
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(commands), "ns/command")
}
