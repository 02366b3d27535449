package encode_test

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// boundary makes a listpack entry of 16383 bytes, whose back-length has two forms.
var (
	boundary   = strings.Repeat("x", 16378)
	usualEntry = "\xf0" + U32(len(boundary)) + boundary + "\x00\xff\xff"
	shortEntry = "\xf0" + U32(len(boundary)) + boundary + "\x7f\xff"
)

// node returns a stream node with the one entry 5-1, which may be deleted, {f: value}.
func node(live, deleted, flags byte, value string) string {
	return Str(ID(5, 1)) + pack(small(live), small(deleted), small(1), word("f"), small(0), small(flags), small(0), small(0), value, small(4))
}

// state is what follows the nodes, up to the groups, in RDB 10 and later.
func state(length, added uint64) string { return Len(length, 5, 1, 5, 1, 0, 0, added) }

func TestBackLengthsAreTheTargets(t *testing.T) {
	list := func(entry string) string { return Key(18, "k", Len(1, 2), pack(entry)) }
	hash := func(entry string) string { return Key(16, "k", pack(word("f"), entry)) }
	stream := func(entry string) string { return Key(21, "k", Len(1), node(1, 0, 2, entry), state(1, 1), Len(0)) }
	plainList, plainHash := Key(18, "k", Len(1, 1), Str(boundary)), Key(4, "k", Len(1), Str("f", boundary))
	for _, c := range []struct {
		magic, record, target, want string
		tied                        uint64
	}{
		{"REDIS0011", list(usualEntry), "redis-7.2", list(usualEntry), 0},
		{"REDIS0011", list(usualEntry), "valkey-9.0", list(usualEntry), 0},
		{"REDIS0011", list(usualEntry), "valkey-9.1", plainList, 0},
		{"REDIS0011", list(usualEntry), "11", plainList, 0},
		{"VALKEY080", list(shortEntry), "valkey-9.1", list(shortEntry), 0},
		{"VALKEY080", list(shortEntry), "valkey-9.0", plainList, 0},
		{"VALKEY080", list(shortEntry), "redis-7.2", list(usualEntry), 0},
		{"VALKEY080", list(shortEntry), "80", plainList, 0},
		{"REDIS0014", hash(usualEntry), "redis-8.8", plainHash, 0},
		{"REDIS0014", hash(shortEntry), "redis-8.8", hash(shortEntry), 0},
		{"REDIS0014", hash(shortEntry), "redis-8.6", plainHash, 0},
		{"REDIS0011", stream(usualEntry), "redis-8.6", stream(usualEntry), 0},
		{"REDIS0011", stream(usualEntry), "redis-8.8", stream(shortEntry), 0},
		{"REDIS0014", stream(shortEntry), "valkey-9.1", stream(shortEntry), 0},
		{"REDIS0014", stream(shortEntry), "valkey-8.0", stream(usualEntry), 0},
		{"REDIS0011", stream(usualEntry), "11", stream(usualEntry), 1},
		{"REDIS0011", stream(usualEntry), "14", stream(shortEntry), 1},
		{"REDIS0015", "\xf2" + Len(1, 1) + Str("f") + Key(30, "k", pack(small(1), usualEntry)), "15", plainHash, 0},
	} {
		o := encodeFor(t, target(t, c.target), encode.Options{}, copying(File(c.magic, c.record)))
		if o.err != nil || o.records != select0+c.want || o.losses != "" || o.census.TiedStreams != c.tied {
			shown := strings.NewReplacer(boundary, "...")
			t.Errorf("%q of %s for %s: got %q, %q, %d tied, %v", shown.Replace(c.record), c.magic, c.target, shown.Replace(o.records), o.losses, o.census.TiedStreams, o.err)
		}
	}
}

func TestAnOlderVersionStillGetsTheServersBackLengths(t *testing.T) {
	to := target(t, "redis-8.8")
	to.Version = format.RDB(11) // as in a RESTORE payload
	o := encodeFor(t, to, encode.Options{}, building(key(format.TypeList, item(boundary))))
	if o.err != nil || o.records != select0+Key(18, "k", Len(1, 2), pack(shortEntry)) {
		t.Errorf("got %d bytes and %v", len(o.records), o.err)
	}
}

func TestAFileKeepsItsOwnFormWhereItsServerIsUnknown(t *testing.T) {
	for _, entry := range []string{usualEntry, shortEntry} {
		stream := Key(21, "k", Len(1), node(1, 0, 2, entry), state(1, 1), Len(0))
		own := servers.ForHeader(format.Header{Version: format.RDB(80)})
		if o := encodeFor(t, own, encode.Options{}, copying(File("VALKEY080", stream))); o.err != nil || o.records != select0+stream {
			t.Errorf("got %d bytes and %v", len(o.records), o.err)
		}
	}
}

func TestValuesAreMendedForTheTargetsThatRefuseThem(t *testing.T) {
	const repair = "stream bookkeeping that the server would refuse 1"
	const unknown = 1<<64 - 1
	live := Len(1) + node(1, 0, 2, word("v"))
	stream := func(parts ...string) string { return Key(21, "k", parts...) }
	group := func(lastMS, read uint64) string { return Len(1) + Str("g") + Len(lastMS, 1, read, 0, 0) }
	idempotent := func(seconds, entries uint64) string {
		return Key(27, "k", live, state(1, 1), Len(0, seconds, entries, 0, 0, 0))
	}
	owners := func(first string) string {
		return stream(live, state(1, 1), Len(1), Str("g"), Len(5, 1, 1, 1), ID(5, 1), I64(7), Len(1, 2),
			Str("a"), I64(8), I64(9), first, Str("b"), I64(8), I64(9), Len(1), ID(5, 1))
	}
	for name, c := range map[string]struct {
		record, mended, losses string
		// lenient loads the record as it is, if any server does.
		lenient string
	}{
		"a node with no live entries": {stream(Len(1), node(0, 1, 3, word("v")), state(0, 1), Len(0)), stream(Len(0), state(0, 1), Len(0)), repair, "redis-8.6"},
		"a wrong length":              {stream(live, state(2, 2), Len(0)), stream(live, state(1, 2), Len(0)), repair, "redis-8.6"},
		"fewer added than there are":  {stream(live, state(1, 0), Len(0)), stream(live, state(1, 1), Len(0)), repair, "valkey-9.1"},
		"a negative count added":      {stream(live, state(1, 1<<63), Len(0)), stream(live, state(1, 1), Len(0)), repair, "valkey-9.1"},
		"more read than added":        {stream(live, state(1, 1), group(5, 2)), stream(live, state(1, 1), group(5, 1)), repair, "redis-8.6"},
		"read past the last entry":    {stream(live, state(1, 1), group(6, 2)), stream(live, state(1, 1), group(6, unknown)), repair, "redis-8.6"},
		"idempotency of zero":         {idempotent(0, 0), idempotent(100, 100), repair, ""},
		"idempotency out of range":    {idempotent(86401, 10001), idempotent(86400, 10000), repair, ""},
		"two owners":                  {owners(Len(1) + ID(5, 1)), owners(Len(0)), "second owner of a pending entry 1", ""},
		"a long inline string":        {Key(28, "k", Len(1, 0, 0, 3), Str("12345678x")), Key(28, "k", Len(1, 0, 0, 0), Str("12345678x")), "", ""},
	} {
		fill := copying(File("REDIS0014", c.record))
		for _, reencode := range []bool{false, true} {
			o := encodeFor(t, target(t, "redis-8.8"), encode.Options{Reencode: reencode}, fill)
			if o.err != nil || o.records != select0+c.mended || !reencode && o.losses != c.losses {
				t.Errorf("%s, reencode %t: got %q, %q and %v\nwant %q", name, reencode, o.records, o.losses, o.err, select0+c.mended)
			}
		}
		if c.lenient == "" {
			continue
		}
		if o := encodeFor(t, target(t, c.lenient), encode.Options{}, fill); o.err != nil || o.records != select0+c.record || o.losses != "" {
			t.Errorf("%s, for %s: got %q, %q and %v", name, c.lenient, o.records, o.losses, o.err)
		}
	}
}

func TestALargeValueIsHeldBackOnlyWhereMendingIsLikely(t *testing.T) {
	large := Len(0) + Str(strings.Repeat("x", 3<<20))
	array := func(tag uint64) string { return Key(28, "k", Len(2, 0, 0), large, Len(1, tag), Str("12345678x")) }
	t.Setenv("TMPDIR", "no such folder")
	t.Setenv("TMP", "no such folder")
	if o := encodeFor(t, target(t, "14"), encode.Options{}, copying(File("REDIS0014", array(0)))); o.err != nil || o.records != select0+array(0) {
		t.Errorf("a sound array gives %d bytes and %v", len(o.records), o.err)
	}
	if err := encodeFor(t, target(t, "14"), encode.Options{}, copying(File("REDIS0014", array(3)))).err; !errors.Is(err, format.ErrInvalid) || !strings.Contains(err.Error(), "Reencode") {
		t.Errorf("a damaged one gives %v", err)
	}
}

func TestALargeValueIsMended(t *testing.T) {
	filler := Len(1) + Str(strings.Repeat("x", 3<<20))
	for name, c := range map[string]struct {
		record, want string
		options      encode.Options
	}{
		"a list": {Key(18, "k", Len(2), filler, Len(2), pack(usualEntry)), Key(18, "k", Len(2), filler, Len(1), Str(boundary)), encode.Options{}},
		"a stream": {
			Key(21, "k", Len(1), node(0, 1, 3, "\xf0"+U32(2<<20)+strings.Repeat("x", 2<<20)+"\x01\x80\x80\x85"), state(0, 1), Len(0)),
			Key(21, "k", Len(0), state(0, 1), Len(0)), encode.Options{},
		},
		"a damaged array, given patience": {
			Key(28, "k", Len(1, 0, 0, 3), filler[1:]), Key(28, "k", Len(1, 0, 0, 0), filler[1:]), encode.Options{Patient: true},
		},
	} {
		to := target(t, "redis-8.8")
		to.Assumed = name == "a stream" // Redis 8.8 refuses such streams of its own
		if o := encodeFor(t, to, c.options, copying(File("REDIS0014", c.record))); o.err != nil || o.records != select0+c.want {
			t.Errorf("%s gives %d bytes and %v", name, len(o.records), o.err)
		}
	}
}

func TestEmptyKeysAreLeftOutAndClaimNoName(t *testing.T) {
	kept := Key(0, "k", Str("v"))
	for _, empty := range []string{Key(2, "k", Len(0)), Key(16, "k", LP()), Key(18, "k", Len(2, 2), LP(), Len(2), LP()), Key(10, "k", Str(Ziplist()))} {
		for _, reencode := range []bool{false, true} {
			o := encodeFor(t, target(t, "11"), encode.Options{Unique: true, Reencode: reencode}, copying(File("REDIS0011", "\xfc"+I64(1), empty, kept)))
			if o.err != nil || o.records != select0+kept || o.census.Keys != 1 || o.census.ExpiredKeys != 0 {
				t.Errorf("%q gives %q, %+v and %v", empty, o.records, o.census, o.err)
			}
		}
	}
}

func TestModulesGoOneByOne(t *testing.T) {
	aux := func(count uint64) string { return "\xf7" + ModuleID("ft_index0", 17) + Len(2, 2, 2, count, 0) }
	json, vectors := Key(7, "j", ModuleID("ReJSON-RL", 3), Len(5), Str("1"), Len(0)), Key(7, "v", ModuleID("vectorset", 0), Len(0))
	// A set with one element, whose level also has the form. Flag 1 adds a projection.
	vectorSet := func(flags, form uint64) string {
		projection := strings.Repeat(Len(2, 4, 5)+Str("matrix"), int(flags))
		return Key(7, "v", ModuleID("vectorset", 0), Len(2, 2, 2, 1, 2, 1, 2, flags), projection, Len(5), Str("e"), Len(5), Str("xy"), Len(2, 3, 2, 1<<24, 2, form<<24, 2, 1<<24, 0))
	}
	const classA, classB = "\x00\x00\x00\x00\x00", "\x00\x41\x10\x04\x00" // AAAA and BBBB, with no values
	tagged := func(count uint64, classes string) string {
		return "\xf3" + Len(count) + classes + Key(0, "k", Str("v"))
	}
	for _, c := range []struct {
		records, target, want, losses string
		needs                         []string
	}{
		{aux(1) + select0 + json, "valkey-8.0", aux(1) + select0 + json, "", []string{"ft_index0", "ReJSON-RL"}},
		{aux(1) + json, "valkey-8.0 json", select0 + json, "RediSearch module aux data 1", []string{"ReJSON-RL"}},
		{aux(1) + json, "valkey-8.0 ft_index0", aux(1), "RedisJSON module value 1", []string{"ft_index0"}},
		{aux(0), "valkey-8.0", "", "RediSearch empty module aux data 1", nil},
		{aux(0), "valkey-8.0 search", aux(0), "", []string{"ft_index0"}},
		{aux(0), "redis-4.0 search", "", "empty module aux data 1", nil},
		{vectors, "redis-8.0 none", select0 + vectors, "", []string{"vectorset"}},
		{vectorSet(0, 0), "redis-8.0", select0 + vectorSet(0, 0), "", []string{"vectorset"}},
		{vectorSet(1, 0), "redis-8.0", select0 + vectorSet(1, 0), "", []string{"vectorset"}},
		{vectorSet(0, 1), "redis-8.2", select0 + vectorSet(0, 1), "", []string{"vectorset"}},
		{vectorSet(0, 1) + vectorSet(1, 1), "redis-8.0", "", "vector set of Redis 8.2 or later 1, vector set of Redis 8.2 or later 1", nil},
		{vectors, "redis-7.4 none", "", "Redis vector sets module value 1", nil},
		{tagged(2, classA+classB), "redis-8.6", select0 + tagged(2, classA+classB), "", []string{"AAAA", "BBBB"}},
		{tagged(2, classA+classB), "redis-8.6 BBBB", select0 + tagged(1, classB), "AAAA module key metadata 1", []string{"BBBB"}},
		{tagged(1, classA), "redis-8.6 none", select0 + Key(0, "k", Str("v")), "AAAA module key metadata 1", nil},
		{tagged(0, ""), "redis-8.6 none", select0 + tagged(0, ""), "", nil},
		{"\xf5" + Str("#!js name=f\n"), "redis-7.2", "", `the engine "js" function library 1`, nil},
	} {
		o := encodeFor(t, target(t, c.target), encode.Options{}, copying(File("REDIS0013", c.records)))
		if o.err != nil || o.records != c.want || o.losses != c.losses || !reflect.DeepEqual(o.census.Modules, c.needs) {
			t.Errorf("%q for %s: got %q, %q, %q and %v", c.records, c.target, o.records, o.losses, o.census.Modules, o.err)
		}
	}
	own := servers.ForHeader(format.Header{Version: format.RDB(9)})
	if o := encodeFor(t, own, encode.Options{}, copying(File("REDIS0009", aux(0)))); o.records != aux(0) {
		t.Errorf("the server that wrote empty aux data gets %q", o.records)
	}
	pieces := key(format.TypeModule, item(json[3:7]), item(json[7:]))
	if o := encodeFor(t, target(t, "9 none"), encode.Options{}, building(pieces)); o.records != "" || o.losses != "RedisJSON module value 1" {
		t.Errorf("a value that names its module only in its bytes gives %q, %q and %v", o.records, o.losses, o.err)
	}
}

func TestAuxFieldsThatWouldMisleadAreLeftOut(t *testing.T) {
	task, producer := Aux("cluster-asm-task", "1:a:b:import:send-stream:0-100"), Aux("valkey-ver", "9.0.4")
	for _, c := range []struct{ magic, records, target, want, losses string }{
		{"REDIS0012", Aux("repl-id", "x") + Aux("own", "x") + Aux("cluster-asm-task", ""), "12", Aux("own", "x"), ""},
		{"REDIS0012", task, "redis-8.4", task, ""},
		{"REDIS0012", task, "redis-8.2", "", "mark of an unfinished slot import 1"},
		{"REDIS0012", task, "valkey-9.0", "", "mark of an unfinished slot import 1"},
		{"VALKEY080", producer + producer, "valkey-9.0", producer, ""},
		{"VALKEY080", producer, "valkey-9.1", "", ""},
		{"VALKEY080", producer, "valkey-8.0", "", ""},
	} {
		if o := encodeFor(t, target(t, c.target), encode.Options{}, copying(File(c.magic, c.records))); o.err != nil || o.records != c.want || o.losses != c.losses {
			t.Errorf("%q for %s: got %q, %q and %v", c.records, c.target, o.records, o.losses, o.err)
		}
	}
}

func TestForksWriteWhatTheirParentWould(t *testing.T) {
	var keys []Whole
	for i, db := range []int{0, 0, 17, 17, 0} {
		k := key(format.TypeString, item("v"))
		k.Key, k.DB, k.HasExpiry, k.ExpireMS = []byte{'a' + byte(i)}, db, i < 2, Far*int64(i)
		keys = append(keys, k)
	}
	forked := func(cut int, keys []Whole) outcome {
		return encodeFor(t, target(t, "9"), encode.Options{Unique: true}, func(e *encode.Encoder) error {
			noWait := func() error { return nil }
			first, second := e.Fork(noWait, nil), e.Fork(noWait, nil)
			return errors.Join(building(keys[cut:]...)(second), building(keys[:cut]...)(first), first.Flush(), second.Flush(), first.Flush())
		})
	}
	want := encodeFor(t, target(t, "9"), encode.Options{}, building(keys...))
	testenv.Check(t, want.err)
	for cut := range len(keys) + 1 {
		got := forked(cut, keys)
		if got.records != want.records || !reflect.DeepEqual(got.census, encode.Census{Keys: 5, OtherDBKeys: 2, HighestDB: 17, ExpiredKeys: 1}) {
			t.Errorf("cut at %d: got %q, %+v and %v", cut, got.records, got.census, got.err)
		}
		if err := forked(cut, append(keys, keys[0])).err; !errors.Is(err, format.ErrInvalid) {
			t.Errorf("cut at %d, a duplicate key gives %v", cut, err)
		}
	}
}
