package snapshot_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

type editFunc = func(*snapshot.Entry) error

func rewritten(t *testing.T, file []byte, options *snapshot.RewriteOptions, edit editFunc) ([]byte, error) {
	var out bytes.Buffer
	_, err := snapshot.Rewrite(t.Context(), snapshot.FromReader("in", bytes.NewReader(file)), snapshot.ToWriter(&out), options, edit)
	return out.Bytes(), err
}

func recordsOfFile(t *testing.T, file []byte) string {
	t.Helper()
	var lines strings.Builder
	_, err := snapshot.Export(t.Context(), snapshot.FromReader("out", bytes.NewReader(file)), snapshot.ToWriter(&lines), nil)
	testenv.Check(t, err)
	return lines.String()
}

func look(e *snapshot.Entry) error {
	_, err := e.Value()
	return err
}

func leaveAlone(*snapshot.Entry) error { return nil }

func TestRewritePassesWhatItDoesNotChange(t *testing.T) {
	for _, name := range []string{"redis-2.8.24/types", "redis-7.4.1/streams", "redis-7.4.1/field_expiry", "redis-7.4.1/settings", "redis-7.4.1/quicklists"} {
		file := testenv.Read(t, testenv.Fixture(name))
		want, err := rewritten(t, file, nil, leaveAlone)
		testenv.Check(t, err)
		testenv.Same(t, testenv.Answer(t, testenv.Fixture(name)), testenv.ParseRecords(t, []byte(recordsOfFile(t, want))))
		for way, edit := range map[string]editFunc{
			"looking": look,
			"setting what was read": func(e *snapshot.Entry) error {
				value, err := e.Value()
				e.SetValue(value)
				return err
			},
		} {
			if got, err := rewritten(t, file, nil, edit); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s: %s changes the bytes (%v)", name, way, err)
			}
		}
	}
}

// editValue changes a value of one type in place.
func editValue[T snapshot.Value](change func(T)) editFunc {
	return func(e *snapshot.Entry) error {
		value, err := e.Value()
		if err == nil {
			change(value.(T))
		}
		return err
	}
}

func doing(change func(*snapshot.Entry)) editFunc {
	return func(e *snapshot.Entry) error {
		change(e)
		return nil
	}
}

func TestRewriteWritesEachKindOfChange(t *testing.T) {
	const key = `{"db":0,"key":"k",`
	text, hash := Key(0, "k", Str("v")), Key(4, "k", Len(2), Str("a", "1", "b", "2"))
	expiring, set, scored := "\xfc"+I64(5000)+text, Key(2, "k", Len(1), Str("a")), Key(5, "k", Len(1), Str("a"), F64(1))
	for name, c := range map[string]struct {
		record string
		edit   editFunc
		want   string
	}{
		"rename":       {text, doing(func(e *snapshot.Entry) { e.Name = "n" }), `{"db":0,"key":"n","type":"string","value":"v"}`},
		"move":         {text, doing(func(e *snapshot.Entry) { e.DB = 3 }), `{"db":3,"key":"k","type":"string","value":"v"}`},
		"set expiry":   {text, doing(func(e *snapshot.Entry) { e.Expires = time.UnixMilli(7) }), key + `"type":"string","expire_ms":7,"value":"v"}`},
		"clear expiry": {expiring, doing(func(e *snapshot.Entry) { e.Expires = time.Time{} }), key + `"type":"string","value":"v"}`},
		"other type":   {"\xf8\x09" + expiring, doing(func(e *snapshot.Entry) { e.SetValue(snapshot.List{"x"}) }), key + `"type":"list","expire_ms":5000,"idle_seconds":9,"value":["x"]}`},
		"drop":         {text, doing((*snapshot.Entry).Drop), ``},
		"add and drop": {text, doing(func(e *snapshot.Entry) {
			e.Add(snapshot.Key{Name: "k", Value: snapshot.SetOf("m")})
			e.Drop()
		}), key + `"type":"set","value":["m"]}`},
		"string": {text, func(e *snapshot.Entry) error {
			defer e.SetValue(snapshot.String("w"))
			return look(e)
		}, key + `"type":"string","value":"w"}`},
		"list item":    {Key(1, "k", Len(1), Str("a")), editValue(func(l snapshot.List) { l[0] = "b" }), key + `"type":"list","value":["b"]}`},
		"field":        {hash, editValue(func(h snapshot.Hash) { h["a"] = snapshot.Field{Value: "9"} }), key + `"type":"hash","value":{"a":"9","b":"2"}}`},
		"field name":   {Key(4, "k", Len(1), Str("a", "")), editValue(func(h snapshot.Hash) { h.Rename("a", "c") }), key + `"type":"hash","value":{"c":""}}`},
		"fewer fields": {hash, editValue(func(h snapshot.Hash) { delete(h, "a") }), key + `"type":"hash","value":{"b":"2"}}`},
		"no fields":    {hash, editValue(func(h snapshot.Hash) { clear(h) }), ``},
		"field expiry": {hash, editValue(func(h snapshot.Hash) { h["a"] = snapshot.Field{Value: "1", Expires: time.UnixMilli(7)} }), key + `"type":"hash","value":{"a":{"value":"1","expire_ms":7},"b":"2"}}`},
		"more members": {set, editValue(func(s snapshot.Set) { s["b"] = true }), key + `"type":"set","value":["a","b"]}`},
		"false member": {set, editValue(func(s snapshot.Set) { s["a"] = false }), ``},
		"score":        {scored, editValue(func(z snapshot.SortedSet) { z["a"] = 2 }), key + `"type":"zset","value":[["a",2]]}`},
		"array item": {Key(28, "k", Len(1), Len(0), Len(4), Len(0), Str("a")), editValue(func(a *snapshot.Array) { a.Items[4] = snapshot.ArrayItem{Text: "b"} }),
			key + `"type":"array","value":{"items":[[4,"b"]]}}`},
	} {
		out, err := rewritten(t, File("REDIS0014", c.record), nil, c.edit)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := strings.TrimSpace(recordsOfFile(t, out)); got != c.want {
			t.Errorf("%s: got %s\nwant %s", name, got, c.want)
		}
	}
}

func TestRewriteSeesChangesInsideAStream(t *testing.T) {
	stream := func() *snapshot.Stream {
		id := format.StreamID{MS: 1}
		return &snapshot.Stream{
			Entries: []snapshot.StreamEntry{{ID: id, Fields: []string{"f", "v"}}},
			Groups:  []snapshot.Group{{Name: "g", LastID: id, Pending: []snapshot.PendingEntry{{ID: id, Consumer: "c", Deliveries: 1}}}},
		}
	}
	file := fileOfKeys(t, "11", snapshot.Key{Name: "k", Value: stream()})
	for want, change := range map[string]func(*snapshot.Stream){
		`"fields":["f","w"]`:     func(s *snapshot.Stream) { s.Entries[0].Fields[1] = "w" },
		`"delivery_count":5`:     func(s *snapshot.Stream) { s.Groups[0].Pending[0].Deliveries = 5 },
		`"name":"c","seen_ms":9`: func(s *snapshot.Stream) { s.Groups[0].Consumers[0].Seen = time.UnixMilli(9) },
		`"last_id":"2-0","first_id":"1-0","max_deleted_id":"0-0","entries_added":2`: func(s *snapshot.Stream) {
			s.Entries = append(s.Entries, snapshot.StreamEntry{ID: format.StreamID{MS: 2}, Fields: []string{"a", "b"}})
		},
	} {
		out, err := rewritten(t, file, nil, editValue(change))
		testenv.Check(t, err)
		if got := recordsOfFile(t, out); !strings.Contains(got, want) {
			t.Errorf("%s lacks %s", got, want)
		}
	}
}

func TestRewriteRefuses(t *testing.T) {
	two := File("REDIS0009", Key(0, "a", Str("1")), Key(0, "b", Str("2")))
	var first *snapshot.Entry
	for name, c := range map[string]struct {
		file []byte
		edit editFunc
		want string
	}{
		"a rename onto a later key":    {two, doing(func(e *snapshot.Entry) { e.Name = "b" }), `key "b"): duplicate key`},
		"a rename onto an earlier key": {two, doing(func(e *snapshot.Entry) { e.Name = "a" }), `key "a"): duplicate key`},
		"a move onto a key":            {File("REDIS0009", Key(0, "a", Str("1")), "\xfe\x01", Key(0, "a", Str("2"))), doing(func(e *snapshot.Entry) { e.DB = 0 }), `key "a"): duplicate key`},
		"an added duplicate":           {two, doing(func(e *snapshot.Entry) { e.Add(snapshot.Key{Name: e.Name, Value: snapshot.String("")}) }), `key "a"): duplicate key`},
		"the input's own duplicate":    {File("REDIS0009", Key(0, "a", Str("1")), Key(0, "a", Str("2"))), leaveAlone, "the input has a duplicate key"},
		"a duplicate field":            {File("REDIS0009", Key(4, "h", Len(2), Str("a", "1", "a", "2"))), doing(func(e *snapshot.Entry) { _ = look(e) }), "duplicate"},
		"a nil value":                  {two, doing(func(e *snapshot.Entry) { e.SetValue(nil) }), "no value"},
		"io.EOF from the function":     {two, func(*snapshot.Entry) error { return io.EOF }, `key "a": EOF`},
		"a cut value that is ignored":  {two[:13], doing(func(e *snapshot.Entry) { _ = look(e) }), "truncated"},
		"a field expiry in RDB 9": {two, doing(func(e *snapshot.Entry) {
			e.SetValue(snapshot.Hash{"f": {Expires: time.UnixMilli(9)}})
		}), "hash field expiry"},
		"a late change": {two, doing(func(e *snapshot.Entry) {
			if first != nil {
				first.Drop()
			}
			first = e
		}), "after the function"},
	} {
		path := filepath.Join(t.TempDir(), "out.rdb")
		_, err := snapshot.Rewrite(t.Context(), snapshot.FromReader("in", bytes.NewReader(c.file)), snapshot.ToFile(path), nil, c.edit)
		if _, missing := os.Stat(path); err == nil || !strings.Contains(err.Error(), c.want) || missing == nil {
			t.Errorf("%s gives %v, want %s and no file", name, err, c.want)
		}
	}
}

func TestRewriteLeavesAValueOverTheLimitAlone(t *testing.T) {
	file := testenv.Read(t, testenv.Fixture("redis-7.4.1/quicklists"))
	want, err := rewritten(t, file, nil, leaveAlone)
	testenv.Check(t, err)
	options, refused := &snapshot.RewriteOptions{MaxValue: 500}, 0
	got, err := rewritten(t, file, options, doing(func(e *snapshot.Entry) {
		if errors.Is(look(e), format.ErrLimit) {
			refused++
		}
	}))
	if err != nil || refused == 0 || !bytes.Equal(got, want) {
		t.Errorf("%d were refused, and then: %v", refused, err)
	}
	if _, err := rewritten(t, file, options, look); !errors.Is(err, format.ErrLimit) || !strings.Contains(err.Error(), "MaxValue") {
		t.Error(err)
	}
}

func TestRewriteKeepsOrderAndEntriesOnAllCores(t *testing.T) {
	const count = 6000
	var records []string
	for i := range count { // several windows
		records = append(records, Key(1, strconv.Itoa(i), Len(1), Str(string(Noise(byte(i), 600)))))
	}
	file := File("REDIS0009", records...)
	options := &snapshot.RewriteOptions{Read: snapshot.ReadOptions{Threads: 4}}
	grow := func(e *snapshot.Entry) error {
		value, err := e.Value()
		if strings.HasSuffix(e.Name, "7") && err == nil {
			e.SetValue(append(value.(snapshot.List), e.Name))
		}
		return err
	}
	var kept []*snapshot.Entry
	want, err := rewritten(t, file, options, func(e *snapshot.Entry) error {
		kept = append(kept, e)
		return grow(e)
	})
	testenv.Check(t, err)
	for i := range count {
		value, err := kept[i].Value()
		testenv.Check(t, err)
		if kept[i].Name != strconv.Itoa(i) || value.(snapshot.List)[0] != string(Noise(byte(i), 600)) {
			t.Fatalf("entry %d has become %q", i, kept[i].Name)
		}
	}
	options.Concurrent = true
	if got, err := rewritten(t, file, options, grow); err != nil || !bytes.Equal(got, want) {
		t.Errorf("concurrent calls give other bytes (%v)", err)
	}
}

func TestRewriteInPlaceCountsKeys(t *testing.T) {
	path := testenv.Write(t, "dump.rdb", File("REDIS0009", Key(0, "a", Str("1")), Key(0, "b", Str("2")), Key(0, "c", Str("3"))))
	result, err := snapshot.Rewrite(t.Context(), snapshot.Files(path), snapshot.ToFile(path), nil, doing(func(e *snapshot.Entry) {
		if e.Name != "a" {
			e.Drop()
		} else {
			e.Add(snapshot.Key{Name: "z", Value: snapshot.String("")})
		}
	}))
	testenv.Check(t, err)
	if want := (snapshot.KeyCounts{KeysRead: 3, KeysKept: 1, KeysWritten: 2}); result.KeyCounts != want {
		t.Errorf("got %v, want %v", result.KeyCounts, want)
	}
}

// A server reckons the lag of a group from the last entry that was deleted.
func TestRewriteRemovesStreamEntriesAsAServerDoes(t *testing.T) {
	server := testenv.Redis(t, "")
	commands := map[string][]string{"1": {"XTRIM", "1", "MINID", "2"}, "2": {"XDEL", "2", "2-0"}, "3": {"XDEL", "3", "3-0"}}
	for key := range commands {
		for _, id := range []string{"1-0", "2-0", "3-0"} {
			server.Must("XADD", key, id, "f", "v")
		}
	}
	saved := func() []byte {
		server.Must("SAVE")
		return testenv.Read(t, server.Dump())
	}
	got, err := rewritten(t, saved(), nil, func(e *snapshot.Entry) error {
		return editValue(func(s *snapshot.Stream) {
			s.Entries = slices.DeleteFunc(s.Entries, func(entry snapshot.StreamEntry) bool { return entry.ID.String() == e.Name+"-0" })
		})(e)
	})
	testenv.Check(t, err)
	for _, command := range commands {
		server.Must(command...)
	}
	want := slices.Sorted(strings.Lines(recordsOfFile(t, saved())))
	if got := slices.Sorted(strings.Lines(recordsOfFile(t, got))); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
