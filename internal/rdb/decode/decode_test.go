package decode_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// ways are the ways of taking a value, which must all come to the same verdict.
var ways = map[string]func(*decode.Decoder) error{
	"skip":     (*decode.Decoder).Skip,
	"raw":      func(d *decode.Decoder) error { return d.Raw(io.Discard, false) },
	"elements": func(d *decode.Decoder) error { return d.Each(func(*format.Element) error { return nil }) },
	"blobs, then their elements": func(d *decode.Decoder) error {
		if _, err := d.NextBlob(); err == nil {
			d.RewindBlob()
		}
		return d.Each(func(*format.Element) error { return nil })
	},
}

func open(t *testing.T, file []byte, options decode.Options) *decode.Decoder {
	t.Helper()
	d, err := decode.New(bytes.NewReader(file), options)
	testenv.Check(t, err)
	return d
}

// atKey returns a Decoder at the first key of a file.
func atKey(t *testing.T, file []byte, options decode.Options) *decode.Decoder {
	t.Helper()
	d := open(t, file, options)
	for {
		r, err := d.Next()
		testenv.Check(t, err)
		if r.Type.IsKey() {
			return d
		}
	}
}

// nextRecord takes a record and describes it.
func nextRecord(d *decode.Decoder) (string, error) {
	r, err := d.Next()
	if err == nil {
		err = d.Skip()
	}
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("%d %d %s %s%s %d", r.Offset, r.DB, r.Type, r.Key, r.Name, r.ExpireMS), nil
}

// listRecords describes each record that is left, and returns what ends them.
func listRecords(d *decode.Decoder) (lines []string, end error) {
	for {
		line, err := nextRecord(d)
		if err != nil {
			return lines, err
		}
		lines = append(lines, line)
	}
}

func TestFaultsInAValue(t *testing.T) {
	const sound, valueAt, latest = "", 9 + 3, int64(1<<48 - 1)
	expiring := func(entries ...string) string { return Key(25, "k", I64(0), LP(entries...)) }
	pairs := strings.Fields(strings.Repeat("a 1 ", 100))
	for name, c := range map[string]struct {
		record, reason string
		offset         int64
	}{
		"expiries ascend":          {record: expiring("a", "v", "5", "b", "v", "5", "c", "v", fmt.Sprint(latest), "d", "v", "0")},
		"expiries descend":         {expiring("a", "v", "6", "b", "v", "5"), "not ascending", valueAt + 9 + 6 + 22},
		"expiry after none":        {expiring("a", "v", "0", "b", "v", "5"), "not ascending", valueAt + 9 + 6 + 22},
		"packed expiry too late":   {expiring("a", "v", fmt.Sprint(latest+1)), "is no time", valueAt + 9 + 6 + 6},
		"packed expiry negative":   {expiring("a", "v", "-1"), "is no time", valueAt + 9 + 6 + 6},
		"latest expiry":            {record: Key(24, "k", I64(latest), Len(1, 1), Str("f", "v"))},
		"expiry too late":          {Key(24, "k", I64(latest), Len(1, 2), Str("f", "v")), "out of range", valueAt + 9},
		"earliest expiry":          {Key(24, "k", I64(latest+2), Len(1, 0), Str("f", "v")), "out of range", valueAt},
		"listpack count too low":   {Key(20, "k", strings.Replace(LP("a", "b"), "\x02\x00", "\x01\x00", 1)), "count is 1", valueAt + 1 + 4},
		"NaN in a later batch":     {Key(17, "k", LP(append(pairs, "b", "nan")...)), "NaN", valueAt + 2 + 6 + 100*13 + 3},
		"odd end of a later batch": {Key(16, "k", LP(append(pairs, "b")...)), "ends where the value", valueAt + 2 + 6 + 100*13 + 3},
		"NaN in a ziplist":         {Key(12, "k", Str(Ziplist("a", "1", "b", "nan"))), "NaN", valueAt + 1 + 10 + 9},
		"LZF too short":            {Key(0, "k", "\xc3", Len(2, 2), "\x00a"), "does not decompress", valueAt + 3},
		"empty plain node":         {Key(18, "k", Len(1, 1), Str("")), "is empty", valueAt + 3},
	} {
		for way, take := range ways {
			err := take(atKey(t, File("REDIS0012", c.record), decode.Options{}))
			if fault := rdberr.As(err); (err == nil) != (c.reason == sound) ||
				err != nil && (!errors.Is(err, format.ErrCorrupt) || !strings.Contains(fault.Reason, c.reason) || fault.Offset != c.offset) {
				t.Errorf("%s, by %s: %v", name, way, err)
			}
		}
	}
}

func TestOnlyAnOddScoreIsNoted(t *testing.T) {
	for score, odd := range map[string]bool{"1.5": false, "-.5": false, "5.": false, "1e3": false, "inf": false, ".": true, "-": true, "": true, "1.2.3": true, "1x": true} {
		for way, take := range ways {
			noted := false
			d := atKey(t, File("REDIS0010", Key(17, "k", LP("a", score))), decode.Options{OnNote: func(format.Note) { noted = true }})
			if err := take(d); err != nil || noted != odd {
				t.Errorf("%q, by %s: noted is %t (%v)", score, way, noted, err)
			}
		}
	}
}

func TestEachLimitAllowsExactlyItsValue(t *testing.T) {
	maxString := func(n int64) format.Limits { return format.Limits{MaxString: n} }
	for name, c := range map[string]struct {
		record string
		limits func(int64) format.Limits
		least  int64
	}{
		"short string": {Key(0, "k", Str("12345")), maxString, 5},
		"63 bytes":     {Key(0, "k", Str(strings.Repeat("x", 63))), maxString, 63},
		"100 bytes":    {Key(0, "k", Str(strings.Repeat("x", 100))), maxString, 100},
		"long string":  {Key(0, "k", Str(strings.Repeat("x", 20000))), maxString, 20000},
		"LZF string":   {Key(0, "k", "\xc3", Len(5, 100), "\x00a\xe0\x5a\x00"), maxString, 100},
		"blob":         {Key(20, "k", LP("a")), func(n int64) format.Limits { return format.Limits{MaxBlob: n} }, 10},
		"expansion":    {Key(0, "k", "\xc3", Len(5, 100), "\x00a\xe0\x5a\x00"), func(n int64) format.Limits { return format.Limits{MaxExpansion: n} }, 20},
		"templates":    {Key(31, "k", Len(1, 1), Str("f", "v")), func(n int64) format.Limits { return format.Limits{MaxTemplates: n} }, 49},
	} {
		for way, take := range ways {
			file := File("REDIS0015", c.record)
			at, below := take(atKey(t, file, decode.Options{Limits: c.limits(c.least)})), take(atKey(t, file, decode.Options{Limits: c.limits(c.least - 1)}))
			if at != nil || !errors.Is(below, format.ErrLimit) {
				t.Errorf("%s, by %s: %v at the limit and %v below it", name, way, at, below)
			}
		}
	}
}

func TestEachFormOfAString(t *testing.T) {
	long, noise := strings.Repeat("a", 265), strings.Repeat("\x1f"+strings.Repeat("z", 32), 2)
	for encoded, want := range map[string]string{
		"\xc0\x80": "-128", "\xc1\xff\x7f": "32767", "\xc1\x00\x80": "-32768", "\xc2\x00\x00\x00\x80": "-2147483648", "\x40\x01a": "a", Str(long): long,
		"\x80\x00\x00\x00\x01a": "a", "\xc3" + Len(5, 265) + "\x00a\xe0\xff\x00": long, "\xc3" + Len(66, 64) + noise: strings.Repeat("z", 64),
		"\xc3\x40\x02\x01\x00a": "a", "\xc3\x02\x80\x00\x00\x00\x01\x00a": "a",
	} {
		for _, source := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.DataErrReader} {
			d, err := decode.New(source(bytes.NewReader(File("REDIS0009", Key(0, "k", encoded)))), decode.Options{})
			testenv.Check(t, err)
			_, _ = d.Next()
			if got, err := d.ReadString(); err != nil || got.String() != want || d.Size() != int64(3+len(encoded)) {
				t.Errorf("%.12q gives %.12q (%v)", encoded, got, err)
			}
		}
	}
}

func TestAPayloadsChecksumIsVerified(t *testing.T) {
	payload := Sealed([]byte("\x00" + Str("value") + U16(9)))
	d, err := decode.NewPayload(payload, decode.Options{})
	testenv.Check(t, err)
	if lines, end := listRecords(d); len(lines) != 1 || end != io.EOF {
		t.Errorf("got %q and %v", lines, end)
	}
	for i := range payload {
		damaged := bytes.Clone(payload)
		damaged[i] ^= 1
		if _, err := decode.NewPayload(damaged, decode.Options{}); !errors.Is(err, format.ErrChecksum) {
			t.Errorf("a change to byte %d gives %v", i, err)
		}
	}
}

func TestTheProducerIsNamed(t *testing.T) {
	unnumbered := Aux("redis-ver", "999.999.999") + Aux("used-mem", "1") + Aux("aof-preamble", "0")
	key, noChecksum := Key(0, "k", Str("v")), "\xff"+I64(0)
	for _, c := range []struct {
		file []byte
		want string
	}{
		{[]byte("REDIS0009" + unnumbered + LZ4Blob("\xfe\x00"+key) + noChecksum), "dragonfly before 1.26, RDB 9 (dragonfly)"},
		{[]byte("REDIS0009" + unnumbered + "\xfe\x00" + Key(30, "j", Str("1")) + noChecksum), "dragonfly before 1.26, RDB 9 (dragonfly)"},
		{[]byte("REDIS0009" + unnumbered + noChecksum), "dragonfly before 1.26, RDB 9 (dragonfly)"},
		{File("REDIS0009", unnumbered, "\xfe\x00\xfb\x01\x00", key), "redis 999.999.999, RDB 9"},
		{File("REDIS0009", unnumbered), "redis 999.999.999, RDB 9"},
		{File("REDIS0009", Aux("redis-ver", "999.999.999"), "\xfe\x00", key), "redis 999.999.999, RDB 9"},
		{DragonflyFile(), "dragonfly 1.40.0, RDB 9 (dragonfly)"},
		{File("REDIS0009", Aux("redis-ver", "6.3.4")), "keydb 6.3.4, RDB 9"},
		{File("REDIS0009", Aux("redis-ver", "6.2.2"), Aux("repl-masters", "")), "keydb 6.2.2, RDB 9"},
		{File("REDIS0009", Aux("redis-ver", "6.2.2"), key, Aux("keydb-subexpire-key", "m")), "keydb 6.2.2, RDB 9"},
		{File("REDIS0009", Key(64, "k", Str("return 1"), I64(1), I64(1), Len(0, 0))), "keydb, RDB 9"},
		{File("REDIS0009", Aux("redis-ver", "6.2.2"), key), "redis 6.2.2, RDB 9"},
		{File("VALKEY081", Aux("valkey-ver", "9.2.0"), Key(23, "k", Len(1), Str("a/b"), Len(1), Str("f", "v"))), "valkey 9.2.0, RDB 81 (valkey)"},
	} {
		d, err := decode.New(iotest.OneByteReader(bytes.NewReader(c.file)), decode.Options{})
		testenv.Check(t, err)
		_, end := listRecords(d)
		if got := fmt.Sprint(d.Header().Producer, ", ", d.Header().Version); got != c.want || end != io.EOF {
			t.Errorf("%q gives %s (%v)", c.file, got, end)
		}
	}
}

func TestAnIndexComesOnceFromADragonflySet(t *testing.T) {
	folder, index := t.TempDir(), Aux("search-index", "idx SCHEMA a TEXT")
	for name, records := range map[string]string{
		"d-summary.dfs": index + Aux("shard-count", "2"), "d-0000.dfs": index + Key(0, "a", Str("v")), "d-0001.dfs": index + Aux("search-index", "other"),
	} {
		testenv.Check(t, os.WriteFile(filepath.Join(folder, name), DragonflyFile(records), 0o600))
	}
	closed := 0
	d, err := decode.Open(folder, decode.Options{OnClose: func() { closed++ }})
	testenv.Check(t, err)
	lines, end := listRecords(d)
	testenv.Check(t, errors.Join(d.Fork(nil).Close(), d.Close(), d.Close()))
	if got := strings.Count(strings.Join(lines, ""), "search-index"); got != 2 || end != io.EOF || d.Parts() != 3 || closed != 1 {
		t.Errorf("got %q and %v, closed %d times", lines, end, closed)
	}
}

func TestOnlyAnUnfinishedImportIsAWarning(t *testing.T) {
	for task, want := range map[string]bool{"id:a:b:import:accumulate-buffer:0-100": true, "": false, "id:a:b:migrate:send-stream:0-100": false} {
		warned := false
		onNote := func(n format.Note) { warned = n.Kind == format.NoteSlotImport && strings.Contains(n.Text, "0-100") }
		if _, end := listRecords(open(t, File("REDIS0012", Aux("cluster-asm-task", task)), decode.Options{OnNote: onNote})); warned != want || end != io.EOF {
			t.Errorf("%q: warned is %t (%v)", task, warned, end)
		}
	}
}

func TestJSONText(t *testing.T) {
	for _, c := range []struct {
		version      uint64
		stored, want string
	}{{3, `{"a":1}`, `{"a":1}`}, {4, "\xa1\x61a\x01", `{"a":1}`}, {4, `{"a":1}`, ""}, {0, "1", ""}, {5, "1", ""}} {
		d := open(t, File("REDIS0012", Key(7, "k", ModuleID("ReJSON-RL", c.version), Len(5), Str(c.stored), Len(0))), decode.Options{})
		r, err := d.Next()
		var raw bytes.Buffer
		testenv.Check(t, errors.Join(err, d.Raw(&raw, false)))
		if got, ok := decode.JSONText(r.Encoding, r.Module, raw.Bytes(), format.Limits{}); string(got) != c.want || ok != (c.want != "") {
			t.Errorf("%q in encoding %d gives %s", c.stored, c.version, got)
		}
	}
}

func TestMetadataClasses(t *testing.T) {
	first, second := U32(0<<26|26<<20|62<<14|63<<8|1)+Len(2, 7, 0), U32(1<<26|1<<20|1<<14|52<<8|8)+Len(0)
	got := fmt.Sprintf("%#v", decode.MetadataClasses([]byte(Len(2)+first+second)))
	if want := fmt.Sprintf("%#v", []decode.MetadataClass{{"Aa_-", true, []byte(first)}, {"BBB0", false, []byte(second)}}); got != want {
		t.Errorf("got %s", got)
	}
}

func TestReplayHoldsAllOfAValueThatIsReadInPart(t *testing.T) {
	enough := errors.New("enough")
	for _, record := range []string{Key(1, "k", Len(3), Str("a", "b", "c")), Key(7, "k", ModuleID("test__rdb", 1), Len(2, 7, 0))} {
		var replay decode.Replay
		var raw strings.Builder
		err := replay.Read(atKey(t, File("REDIS0009", record), decode.Options{}), func(d *decode.Decoder) error {
			return d.Each(func(*format.Element) error { return enough })
		})
		testenv.Check(t, replay.Rewind().Raw(&raw, false))
		if !errors.Is(err, enough) || raw.String() != record[3:] {
			t.Errorf("%q is held as %q (%v)", record, raw.String(), err)
		}
	}
}

func TestRawNarrowsLengthsAndReportsItsWriter(t *testing.T) {
	file := File("REDIS0009", Key(1, "k", "\x81\x00\x00\x00\x00\x00\x00\x00\x01", Str("a")))
	var raw strings.Builder
	if err := atKey(t, file, decode.Options{}).Raw(&raw, true); err != nil || raw.String() != "\x01\x01a" {
		t.Errorf("got %q (%v)", raw.String(), err)
	}
	from, to := io.Pipe()
	testenv.Check(t, from.CloseWithError(io.EOF))
	if err := atKey(t, file, decode.Options{}).Raw(to, true); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("a writer that fails with io.EOF gives %v", err)
	}
}
