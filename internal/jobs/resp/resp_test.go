package resp

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// parse returns the arguments of each command, all of which must be whole.
func parse(t *testing.T, stream []byte) (commands [][]string) {
	t.Helper()
	length := func(mark string) int {
		line, rest, _ := bytes.Cut(stream, []byte("\r\n"))
		n, err := strconv.Atoi(strings.TrimPrefix(string(line), mark))
		if err != nil || line[0] != mark[0] {
			t.Fatalf("%.40q stands where %s should", stream, mark)
		}
		stream = rest
		return n
	}
	for len(stream) > 0 {
		command := make([]string, length("*"))
		for i := range command {
			size := length("$")
			if len(stream) < size+2 || string(stream[size:size+2]) != "\r\n" {
				t.Fatalf("argument %d of %.40q is not %d bytes", i, command, size)
			}
			command[i], stream = string(stream[:size]), stream[size+2:]
		}
		commands = append(commands, command)
	}
	return commands
}

// spell shows a payload as its type byte and version, and a long argument as its size.
func spell(commands [][]string) string {
	var lines []string
	for _, command := range commands {
		words := append([]string{}, command...)
		for i, word := range words {
			if words[0] == "RESTORE" && i == 3 {
				words[i] = fmt.Sprintf("<type %d, RDB %d>", word[0], word[len(word)-10])
			} else if len(word) > 100 {
				words[i] = fmt.Sprintf("<%d bytes>", len(word))
			}
		}
		lines = append(lines, strings.Join(words, " "))
	}
	return strings.Join(lines, "; ")
}

func targetOf(t *testing.T, name string, modules ...string) *servers.Target {
	t.Helper()
	target, err := servers.ParseWithModules(name, modules)
	testenv.Check(t, err)
	return target
}

func open(t *testing.T, file []byte) *decode.Decoder {
	t.Helper()
	d, err := decode.New(bytes.NewReader(file), decode.Options{Strictness: decode.Passing})
	testenv.Check(t, err)
	return d
}

type exported struct {
	*Export
	commands [][]string
	lost     string
	err      error
}

func export(t *testing.T, file []byte, options Options, workers int, stopAtLoss bool) exported {
	t.Helper()
	var out bytes.Buffer
	var losses loss.Tally
	e := New(&out, options, &losses)
	e.StopAtLoss = stopAtLoss
	err := e.End(parallel.Run(open(t, file), workers, e.NewWorker))
	var kinds []string
	for _, sum := range losses.Sums() {
		kinds = append(kinds, fmt.Sprint(sum.Kind, " ", sum.Count))
	}
	return exported{e, parse(t, out.Bytes()), strings.Join(kinds, ", "), err}
}

const code = "#!lua name=lib\nreturn"

var (
	library  = "\xf5" + Str(code)
	moduleAt = func(name string) string { return Key(7, "m", ModuleID(name, 3), Len(2, 1, 0)) }
	// expiring is a hash of RDB 12 whose field a expires.
	expiring = func(ms int64) string { return Key(24, "h", I64(ms), Len(2, 1), Str("a", "1"), Len(0), Str("b", "2")) }
	// grouped is a stream of RDB 10 with one pending entry, and further consumers.
	grouped = func(pending string, idle ...string) string {
		return Key(19, "s", Node(), Len(1, 5, 2, 5, 1, 5, 2, 2), Len(1), Str("g"), Len(5, 2, 2), Len(1), pending, I64(10), Len(3),
			Len(uint64(1+len(idle))), Str("c"), I64(12), Len(1), pending, strings.Join(idle, ""))
	}
	idleConsumer = Str("d") + I64(13) + Len(0)
)

func TestCommandsForEachTarget(t *testing.T) {
	const (
		entry = "XADD s 5-1 f v; "
		claim = "XCLAIM s g c 0 5-1 TIME 10 RETRYCOUNT 3 JUSTID FORCE"
		times = "consumer activity time 1"
	)
	array := Key(28, "a", Len(2, 1, 8), Len(0, 0), Str("x"), Len(1<<63, 1), I64(-5))
	for _, c := range []struct {
		name, target, records string
		options               Options
		want, lost            string
	}{
		{name: "string", target: "6", records: "\xfc" + I64(Far) + Key(0, "k", "\xc2"+U32(1e9)), want: "SET k 1000000000; PEXPIREAT k 4102444800000"},
		{name: "list", target: "6", records: Key(18, "k", Len(1, 2), LP("a", "-7", "0", "99999999", "100000000", strings.Repeat("x", 10), strings.Repeat("y", 63))), want: "RPUSH k a -7 0 99999999 100000000 " + strings.Repeat("x", 10) + " " + strings.Repeat("y", 63)},
		{name: "sizes", target: "6", records: Key(1, "k", Len(2), Str(strings.Repeat("x", 99), strings.Repeat("y", 101))), want: "RPUSH k " + strings.Repeat("x", 99) + " <101 bytes>"},
		{name: "set", target: "6", records: Key(2, "k", Len(1), Str("")), options: Options{Replace: true}, want: "DEL k; SADD k "},
		{name: "sorted set", target: "6", records: Key(3, "k", Len(2), Str("a"), "\x031.5", Str("b"), "\xff"), want: "ZADD k 1.5 a -inf b"},
		{
			name: "packed sorted set", target: "6", records: Key(17, "k", LP("a", "1", "b", "1.5", "c", "2.50", "d", "3", "e", "9007199254740993")),
			want: "ZADD k 1 a 1.5 b 2.5 c 3 d 9.007199254740992e+15 e",
		},
		{name: "hash before 4.0", target: "redis-3.2", records: Key(16, "k", LP("f", "v")), want: "HMSET k f v"},
		{name: "hash", target: "redis-4.0", records: "\xf8\x05" + Key(16, "k", LP("f", "v")), want: "HSET k f v", lost: "idle time 1"},
		{name: "empty key", target: "11", records: Key(2, "k", Len(0)) + Key(0, "j", Str("v")), options: Options{Replace: true, Restore: true}, want: "DEL j; RESTORE j 0 <type 0, RDB 6>"},
		{name: "databases", target: "6", records: Key(0, "a", Str("1")) + "\xfe\x02" + Key(0, "b", Str("2")), want: "SET a 1; SELECT 2; SET b 2"},
		{name: "payload rebuilt", target: "redis-6.2", records: Key(16, "k", LP("f", "v")), options: Options{Restore: true}, want: "RESTORE k 0 <type 13, RDB 9>"},
		{name: "payload as it is", target: "valkey-9.0", records: Key(16, "k", LP("f", "v")), options: Options{Restore: true}, want: "RESTORE k 0 <type 16, RDB 10>"},
		{name: "too large to restore", target: "11", records: Key(0, "k", Str("abcde")), options: Options{Restore: true, MaxRestore: 5, MaxString: 2}, want: "SET k ab; APPEND k cd; APPEND k e"},

		{name: "field expiry", target: "redis-7.4", records: expiring(1<<46 - 1), want: "HSET h a 1 b 2; HPEXPIREAT h 70368744177663 FIELDS 1 a"},
		{name: "field expiry beyond the command", target: "redis-7.4", records: expiring(1 << 46), want: "RESTORE h 0 <type 24, RDB 12>"},
		{name: "field expiry in Valkey", target: "valkey-9.0", records: expiring(1 << 46), want: "HSET h a 1 b 2; HPEXPIREAT h 70368744177664 FIELDS 1 a"},
		{name: "no field expiry", target: "valkey-8.1", records: expiring(Far), want: "HSET h a 1 b 2", lost: "hash field expiry 1"},

		{name: "stream in 4.0", target: "redis-4.0", records: grouped(ID(5, 1)), lost: "stream 1"},
		{name: "stream in 5.0", target: "redis-5.0", records: grouped(ID(5, 1)), want: entry + "XSETID s 5-2; XGROUP CREATE s g 5-2; " + claim, lost: "stream counters 1, " + times},
		{name: "idle consumer in 6.0", target: "redis-6.0", records: grouped(ID(5, 1), idleConsumer), want: "RESTORE s 0 <type 15, RDB 9>", lost: "stream counters 1"},
		{
			name: "idle consumer in 6.2", target: "redis-6.2", records: grouped(ID(5, 1), idleConsumer), lost: "stream counters 1, " + times,
			want: entry + "XSETID s 5-2; XGROUP CREATE s g 5-2; XGROUP CREATECONSUMER s g c; " + claim + "; XGROUP CREATECONSUMER s g d",
		},
		{
			name: "stream in 7.0", target: "redis-7.0", records: grouped(ID(5, 1)), lost: times,
			want: entry + "XSETID s 5-2 ENTRIESADDED 2 MAXDELETEDID 5-2; XGROUP CREATE s g 5-2 ENTRIESREAD 2; XGROUP CREATECONSUMER s g c; " + claim,
		},
		{name: "pending but deleted", target: "redis-7.0", records: grouped(ID(5, 2)), want: "RESTORE s 0 <type 19, RDB 10>"},
		{name: "empty stream", target: "redis-5.0", records: Key(15, "s", Len(0, 0, 9, 9, 0)), want: "XADD s MAXLEN 0 0-1 x y; XSETID s 9-9"},

		{name: "array", target: "redis-8.8", records: array, want: "RESTORE a 0 <type 28, RDB 14>"},
		{name: "large array", target: "redis-8.8", records: array, options: Options{MaxRestore: 1}, want: "ARMSET a 0 x 9223372036854775808 -5; ARSEEK a 9"},
		{name: "large array of floats", target: "redis-8.8", records: Key(28, "a", Len(1, 0, 0, 2), F64(1)), options: Options{MaxRestore: 1}, want: "RESTORE a 0 <type 28, RDB 14>"},
		{name: "no arrays", target: "redis-8.6", records: array, lost: "array 1"},
	} {
		c.options.Target = targetOf(t, c.target)
		got := export(t, File("REDIS0014", c.records), c.options, 2, false)
		if c.want != "" {
			c.want = "SELECT 0; " + c.want
		}
		if got.err != nil || spell(got.commands) != c.want || got.lost != c.lost {
			t.Errorf("%s: got %v and the losses %q with\n%s", c.name, got.err, got.lost, spell(got.commands))
		}
	}
}

func TestLibrariesAndModules(t *testing.T) {
	const restored = "SELECT 0; RESTORE m 0 <type 7, RDB 8>"
	aux := func(data string) string { return "\xf7" + ModuleID("ft_index0", 1) + Len(2, 1) + data + Len(0) }
	for _, c := range []struct {
		target             *servers.Target
		records            string
		want, lost, needed string
	}{
		{target: targetOf(t, "redis-7.0"), records: library, want: "FUNCTION LOAD REPLACE " + code},
		{target: targetOf(t, "redis-7.0"), records: "\xf5" + Str("#!js name=lib\n"), lost: "function library 1"},
		{target: targetOf(t, "redis-6.2"), records: library, lost: "function library 1"},
		{target: targetOf(t, "11"), records: aux(Len(2, 0)), lost: "empty module aux data 1"},
		{target: targetOf(t, "11", "search"), records: aux(Len(2, 1)), lost: "module aux data 1"},
		{target: targetOf(t, "11"), records: moduleAt("ReJSON-RL"), want: restored, needed: "ReJSON-RL"},
		{target: targetOf(t, "11", "json"), records: moduleAt("ReJSON-RL"), want: restored, needed: "ReJSON-RL"},
		{target: targetOf(t, "11", "bloom"), records: moduleAt("ReJSON-RL"), lost: "module value 1"},
		{target: targetOf(t, "redis-8.0", "none"), records: moduleAt("vectorset"), want: restored, needed: "vectorset"},
	} {
		got := export(t, File("REDIS0011", c.records), Options{Target: c.target, Replace: c.records == library}, 2, false)
		if got.err != nil || spell(got.commands) != c.want || got.lost != c.lost || strings.Join(got.Facts.Modules, "") != c.needed {
			t.Errorf("%q for %s: got %v, %q, the losses %q and %+v", c.records, c.target, got.err, spell(got.commands), got.lost, got.Facts)
		}
	}
}

func TestFacts(t *testing.T) {
	file := File("REDIS0012", "\xfc"+I64(Far-1)+Key(0, "gone", Str("")), "\xfc"+I64(Far)+Key(0, "stays", Str("")),
		"\xfe\x11", expiring(Far-1), "\xfe\x03", expiring(Far), Key(2, "empty", Len(0)))
	got := export(t, file, Options{Target: targetOf(t, "12"), Now: time.UnixMilli(Far)}, 2, false).Facts
	if !reflect.DeepEqual(got, Facts{Keys: 4, Expired: 1, ExpiredFields: 1, OutsideDB0: 2, LastDB: 17}) {
		t.Errorf("got %+v", got)
	}
}

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return string(data)
}

func TestNoArgumentIsLongerThanTheServerTakes(t *testing.T) {
	const most = maxBatchBytes + 10
	fitting, long := noise(most), noise(most+1)
	entry := Len(1) + Str(ID(5, 1)) + Str(U32(most+35)+U16(10)+"\x01\x01\x00\x01\x01\x01\x81f\x02\x00\x01\x02\x01\x00\x01\x00\x01"+
		"\xf0"+U32(most+1)+long+"\x10\x80\x90"+"\x04\x01\xff")
	for name, c := range map[string]struct{ record, want string }{
		"string that fits":       {Key(0, "k", Str(fitting)), "SELECT 0; SET k <262154 bytes>"},
		"string that compresses": {Key(0, "k", Str(strings.Repeat("x", most+1))), "SELECT 0; RESTORE k 0 <type 0, RDB 6>"},
		"element that fits":      {Key(1, "k", Len(2), Str(fitting, "x")), "SELECT 0; RPUSH k <262154 bytes>; RPUSH k x"},
		"string":                 {Key(0, "k", Str(long)), ""},
		"key":                    {Key(0, long, Str("v")), ""},
		"element":                {Key(1, "k", Len(2), Str("x", long)), ""},
		"field":                  {Key(4, "k", Len(1), Str(long, "v")), ""},
		"stream field":           {Key(15, "k", entry, Len(1, 5, 1, 0)), ""},
		"module":                 {Key(7, "k", ModuleID("ReJSON-RL", 3), Len(5), Str(long), Len(0)), ""},
		"library":                {"\xf5" + Str(code+long), ""},
	} {
		got := export(t, File("REDIS0011", c.record), Options{Target: targetOf(t, "11"), MaxArgument: most}, 1, true)
		if spell(got.commands) != c.want || errors.Is(got.err, format.ErrLimit) != (c.want == "") {
			t.Errorf("%s: got %.300v with %s", name, got.err, spell(got.commands))
		}
	}
}

func TestALossStopsTheCommandsAtTheSamePlaceForAnyWorkers(t *testing.T) {
	keys := func(count int) (records string) {
		for i := range count {
			records += Key(0, strconv.Itoa(i), Str(strings.Repeat("x", heldSize/8)))
		}
		return records
	}
	var libraries string
	for i := range 3 {
		libraries += "\xf5" + Str(fmt.Sprint("#!lua name=l", i, "\n", strings.Repeat(" ", heldSize/2)))
	}
	lost, after := expiring(Far), Key(0, "after", Str("v"))
	for name, c := range map[string]struct {
		records string
		want    int
	}{
		"before any key": {libraries + lost + after, 0},
		"early":          {keys(7) + lost + after, 0},
		"late":           {keys(9) + lost + after, 1 + 9},
		"after all keys": {keys(9) + "\xf7" + ModuleID("test__rdb", 1) + Len(2, 2, 2, 1, 0), 1 + 9},
	} {
		for _, workers := range []int{1, 3} {
			got := export(t, File("REDIS0012", c.records), Options{Target: targetOf(t, "11"), Replace: c.want == 0}, workers, true)
			if !errors.Is(got.err, ErrStopped) || len(got.commands) != c.want || got.Started() != (c.want > 0) || got.lost == "" {
				t.Errorf("%s, with %d workers: got %v and %d commands", name, workers, got.err, len(got.commands))
			}
		}
	}
}

func TestDamageLeavesWholeCommands(t *testing.T) {
	large := Key(1, "large", Len(40), strings.Repeat(Str(noise(maxBatchBytes/2)), 40))
	for name, c := range map[string]struct {
		file []byte
		want int
	}{
		"in a small key":   {File("REDIS0011", Key(0, "a", Str("1")), Key(2, "b", Len(2), Str("x", "x"))), 3},
		"in a key of 5 MB": {File("REDIS0011", large)[:len(large)], 2 + 19},
	} {
		got := export(t, c.file, Options{Target: targetOf(t, "11"), Replace: true}, 2, true)
		if got.err == nil || len(got.commands) != c.want || !got.Started() {
			t.Errorf("%s: got %v and %s", name, got.err, spell(got.commands))
		}
	}
}

func TestPiecesAreBoundedAndAddUpToTheExport(t *testing.T) {
	var members []string
	for i := range maxBatchElements + 1 {
		members = append(members, strconv.Itoa(i))
	}
	file := File("REDIS0012", library, Key(2, "empty", Len(0)), expiring(Far), Key(20, "set", LP(members...)),
		"\xfc"+I64(Far)+Key(1, "list", Len(6), strings.Repeat(Str(noise(maxBatchBytes/2)), 6)), Key(0, "string", Str(noise(maxBatchBytes+1))), grouped(ID(5, 1)))
	options := Options{Target: targetOf(t, "12"), MaxString: maxBatchBytes}
	var shapes []string
	var all [][]string
	pieces := NewPieces(options, new(loss.Tally), func(p *Piece) error {
		commands := parse(t, p.Commands)
		if len(commands) != p.Count {
			t.Errorf("%s is not %d commands", spell(commands), p.Count)
		}
		shapes, all = append(shapes, fmt.Sprintf("%s %d %t %t", p.Record.Key, p.Count, p.First, p.Last)), append(all, commands...)
		return nil
	})
	d := open(t, file)
	for r, err := d.Next(); err != io.EOF; r, err = d.Next() {
		testenv.Check(t, err)
		testenv.Check(t, pieces.Record(r, d))
	}
	want := " 1 true true, h 2 true true, set 2 true true, list 1 true false, list 1 false false, list 2 false true, string 1 true false, string 1 false true, s 5 true true"
	if got := strings.Join(shapes, ", "); got != want {
		t.Errorf("got %s", got)
	}
	whole := export(t, file, options, 2, false).commands
	whole = append(whole[:1], whole[2:]...) // without the SELECT
	if !reflect.DeepEqual(all, whole) || len(all[3]) != 2+maxBatchElements || pieces.Facts().Keys != 5 {
		t.Errorf("got %.500s", spell(all))
	}
}

func TestPiecesRefuseADuplicateMember(t *testing.T) {
	d, err := decode.New(bytes.NewReader(File("REDIS0011", Key(2, "k", Len(2), Str("x", "x")))), decode.Options{})
	testenv.Check(t, err)
	r, err := d.Next()
	testenv.Check(t, err)
	pieces := NewPieces(Options{Target: targetOf(t, "11")}, new(loss.Tally), func(*Piece) error { return errors.New("a piece was sent") })
	if err := pieces.Record(r, d); !errors.Is(err, format.ErrCorrupt) {
		t.Errorf("got %v", err)
	}
}
