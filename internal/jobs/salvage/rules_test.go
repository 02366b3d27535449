package salvage_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/salvage"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// users returns the keys user:FROM to user:TO, each with the same prefix opcodes and value.
func users(from, to int, prefix, value string) (records string) {
	for i := from; i <= to; i++ {
		records += prefix + Key(0, fmt.Sprint("user:", i), Str(value))
	}
	return records
}

// damaged returns a file whose checksum does not fit its records.
func damaged(records ...string) []byte {
	return []byte("REDIS0010" + strings.Join(records, "") + "\xff12345678")
}

func TestWhatIsKeptNextToDamage(t *testing.T) {
	const noise = "\x5a\x9e\x5b\x9e\x5c\x9e"
	expiry, counter, zeros := "\xfc"+I64(Far), "\x01"+strings.Repeat("\x00", 19), strings.Repeat("\x00", 60)
	before, after := users(1, 5, "", "value"), users(7, 9, "", "value")
	wrongType := func(record string) string { return "\x5a" + record[1:] }
	for _, c := range []struct {
		name string
		file []byte
		// kept has the names without "user:". doubted is the one that the report names.
		kept, doubted string
		afterGap      uint64
	}{
		{"the example in the docs", damaged(users(1, 3, "", "value"), Key(0, "user:4", Str("va\x9e\x5a\x9e")), noise, noise, noise, "\x05value", after), "1 2 3 7 8 9", "", 3},
		{"noise after a key", damaged(before, noise, after), "1 2 3 4 5 7 8 9", "user:5", 3},
		{"noise that parses as keys", damaged(before, Key(0, "\x9e\x01", Str("x")), Key(0, "\x02", Str("y")), noise, after), "1 2 3 4 5 7 8 9", "user:5", 3},
		{"noise in a value's end", damaged(before, Key(0, "user:6", Str("v\x9e")), noise, after), "1 2 3 4 5 7 8 9", "", 3},
		{"noise that may have reached a name", damaged(before, Key(0, "user:x", "\xc0\x9e"), noise, after), "1 2 3 4 5 7 8 9", "", 3},
		{"a short value before a damaged type", damaged(before, Key(0, "user:6", "\xc0\x07"), wrongType(Key(0, "other", Str("v"))), after), "1 2 3 4 5 6 7 8 9", "user:6", 3},
		{"a length that swallows keys", damaged(before, Key(0, "user:6", Str(noise+users(10, 19, "", "value"))), after), "1 2 3 4 5 10 11 12 13 14 15 16 17 18 19 7 8 9", "", 13},
		{"a snapshot stored as a value", damaged(before, Key(0, "user:6", Str(string(File("REDIS0010", users(10, 19, "", "value"))))), after), "1 2 3 4 5 6 7 8 9", "", 0},
		{"noise that reads as a number", damaged(before, Key(0, "user:6", Str("v\x9e")), "\x01\xc1\x9e\x5c\x9e", after), "1 2 3 4 5 7 8 9", "", 3},
		{"noise in a list's end", damaged(before, Key(1, "user:6", Len(2), Str("v", "\x9e")), noise, after), "1 2 3 4 5 7 8 9", "", 3},
		{"noise after a packed value", damaged(before, Key(16, "\x01", LP("\x01", "\x02")), noise, after), "1 2 3 4 5 \x01 7 8 9", "\x01", 3},
		{"noise that selects a database", damaged(before, "\xfe\x05", noise, after), "1 2 3 4 5 7 8 9", "user:5", 3},
		{"noise after a real database", damaged(before, "\xfe\x05\xfb\x04\x00", noise, after), "1 2 3 4 5 5/7 5/8 5/9", "", 3},
		{"a database after the noise", damaged(before, noise, "\xfe\x05\xfb\x01\x00", Key(0, "x", Str("v"))), "1 2 3 4 5 5/x", "user:5", 1},
		{"noise that looks like an end mark", damaged(before, "\xff", noise, noise, after), "1 2 3 4 5 7 8 9", "user:5", 3},
		{"a damaged type between binary values", damaged(users(1, 5, "", counter), wrongType(users(6, 6, "", "a value of twenty bytes")), after), "1 2 3 4 5 7 8 9", "", 3},
		{"a damaged listpack", damaged(before, Key(16, "user:6", Str("no listpack")), Key(0, "x", Str("v"))), "1 2 3 4 5 x", "", 0},
		{"a duplicate field", damaged(before, Key(4, "user:6", Len(2), Str("f", "1", "f", "2")), after), "1 2 3 4 5 7 8 9", "", 0},
		{"a length beyond the end", damaged(before, Key(0, "user:6", Len(1<<20), "v"), after), "1 2 3 4 5 7 8 9", "", 3},
		{"the same, with text after the file", append(damaged(before, Key(0, "user:6", Len(1<<20), "v"), after), "done\n"...), "1 2 3 4 5 7 8 9", "", 3},
		{"zeros within a counter", damaged(users(1, 5, "", counter), zeros, users(6, 9, "", "value")), "1 2 3 4 7 8 9", "", 3},
		{"zeros after a text", damaged(before, zeros, users(6, 9, "", "value")), "1 2 3 4 5 7 8 9", "", 3},
		{"an expiry lost in the noise", damaged(users(1, 5, expiry, "value"), noise, users(6, 6, "", "value"), users(7, 9, expiry, "value")), "1 2 3 4 5 7 8 9", "user:5", 3},
		{"an unfamiliar first key", damaged(before, noise, Key(0, "name", Str("x")), after), "1 2 3 4 5 7 8 9", "user:5", 3},
		{"two familiar keys between gaps", damaged(before, noise, users(10, 11, "", "value"), noise, after), "1 2 3 4 5 7 8 9", "user:5", 3},
		{"a length in an odd form", damaged(before, Key(1, "user:6", "\xc1", Str("a")), after), "1 2 3 4 5 6 7 8 9", "", 0},
		{"a fault under a right checksum", File("REDIS0010", Key(0, "\x01", Str(counter)), Key(2, "\x02", Len(2), Str("", "")), Key(2, "\x03", Len(2), Str("a", "a")), Key(0, "\x04", Str("v"))), "\x01 \x04", "", 0},
		{"an old file with bytes after it", []byte("REDIS0003" + users(1, 1, "", counter) + "\xff" + noise), "1", "", 0},
		{"a list with a zeroed sector", damaged(Key(1, "list", Len(1100), Str("first"), strings.Repeat("\x00", 1098), Str("last")), noise, before, after), "2 3 4 5 7 8 9", "", 7},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := salvaged(t, c.file)
			var doubted string
			for _, key := range r.KeysNextToDamage {
				doubted += string(key.Key)
			}
			if kept := strings.ReplaceAll(strings.Join(r.names(), " "), "user:", ""); kept != c.kept || doubted != c.doubted || r.KeysAfterGap != c.afterGap {
				t.Errorf("kept %q and doubted %q, want %q and %q: %+v", kept, doubted, c.kept, c.doubted, r.Report)
			}
		})
	}
}

// The false length ends where a key starts, so only the checksum shows the damage.
func TestKeysWithRandomNamesAreFoundInsideAFalseLength(t *testing.T) {
	var keys []string
	for i := range byte(60) {
		keys = append(keys, Key(0, string(Noise(i, 16)), Str("value")))
	}
	r := salvaged(t, damaged(strings.Join(keys[:20], ""), Key(0, "\x9e\x01", Str(strings.Join(keys[20:40], ""))), strings.Join(keys[40:], "")))
	if len(r.entries) < 50 || slices.Contains(r.names(), "\x9e\x01") || r.GapCount == 0 {
		t.Errorf("%d keys: %+v", len(r.entries), r.Report)
	}
}

func TestTheStateOfTheChecksum(t *testing.T) {
	file := Small()
	for want, file := range map[string][]byte{
		salvage.ChecksumVerified: file, salvage.ChecksumNotRecorded: withoutChecksum(file), salvage.ChecksumUncheckable: file[:len(file)-1],
		salvage.ChecksumWrong: bytes.Replace(file, []byte("value"), []byte("velue"), 1),
	} {
		if r := salvaged(t, file); r.Checksum != want || len(r.entries) != 16 {
			t.Errorf("%d keys, and the checksum is %s, not %s", len(r.entries), r.Checksum, want)
		}
	}
}

func TestTheFirstOfDuplicatesIsKept(t *testing.T) {
	library := func(code string) string { return "\xf5" + Str("#!lua name=lib\n"+code) }
	r := salvaged(t, File("REDIS0010", library("first"), library("second"), Key(2, "k", Len(0)), Key(0, "k", Str("first")), Key(0, "k", Str("second")), "\xfe\x01", Key(0, "k", Str("first"))))
	if !slices.Equal(r.names(), []string{"lib", "k", "1/k"}) || r.DuplicatesDropped != 2 || bytes.Contains(r.file, []byte("second")) {
		t.Errorf("kept %q: %+v", r.names(), r.Report)
	}
}

func TestALostHeaderIsInferred(t *testing.T) {
	good, valkey := testenv.Read(t, "testdata/good.rdb"), testenv.Read(t, "testdata/valkey-9.1-field-expiry.rdb")
	for _, c := range []struct {
		file   []byte
		zeroed int
		magic  string
	}{
		{good, 9, "REDIS0010"}, {good, 30, "REDIS0010"}, {valkey, 9, "VALKEY080"}, {valkey, 30, "VALKEY080"},
		{File("REDIS0006", "\xfe\x00", users(1, 9, "", "value")), 9, "REDIS0009"},
	} {
		headless := bytes.Clone(c.file)
		clear(headless[:c.zeroed])
		r, all := salvaged(t, headless), entries(t, c.file)
		if c.magic == "REDIS0009" { // with nothing to go by, the first key may be made up
			all = all[1:]
		}
		r.requireExactly(t, all, c.magic)
		if !r.HeaderLost || !bytes.HasPrefix(r.file, []byte(c.magic)) {
			t.Errorf("%d zeros give %.9q, not %s", c.zeroed, r.file, c.magic)
		}
	}
}

func TestDragonflyIsSavedUpToItsFirstFault(t *testing.T) {
	r := salvaged(t, DragonflyFile(users(1, 2, "", "value"), users(1, 1, "", "again"), Key(16, "bad", Str("no listpack")), users(3, 20, "", "value")))
	if !slices.Equal(r.names(), []string{"user:1", "user:2"}) || r.GapCount != 1 || r.DuplicatesDropped != 1 {
		t.Errorf("kept %q: %+v", r.names(), r.Report)
	}
}

func TestAnInputWithNoKeyIsAnError(t *testing.T) {
	for input, want := range map[string]string{"": "the input is empty", "just some text": "no key was found", "\x1f\x8b\x08": "gzip wrapper"} {
		if _, err := trySalvage(t, strings.NewReader(input), 1); !errors.As(err, new(*format.Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", input, err)
		}
	}
}

func TestACancelledSalvageStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	group := source.NewGroup(ctx, source.Options{OnProgress: func(int64, int64) { cancel() }})
	defer group.Close()
	if _, err := salvage.Start(group.AddOne(source.Ref{Name: "testdata/good.rdb"})); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkGarbage shows the time to be linear: the rate must not fall with the
// size, even where each offset starts a record that reads to the end.
func BenchmarkGarbage(b *testing.B) {
	for name, garbage := range map[string][]byte{"noise": Noise(0, 16<<20), "endless lists": bytes.Repeat([]byte("\x01\x03key\x80\x0f\x01a\x01a"), 2<<20)} {
		for _, megabytes := range []int{4, 16} {
			b.Run(fmt.Sprint(name, "/", megabytes), func(b *testing.B) {
				file := append([]byte("REDIS0010\xee"), garbage[:megabytes<<20]...)
				b.SetBytes(int64(megabytes) << 20)
				for b.Loop() {
					salvaged(b, file)
				}
			})
		}
	}
}
