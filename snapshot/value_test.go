package snapshot_test

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/reader"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/rdbzl/rdbzl/writer"
)

func fileOfKeys(t *testing.T, target string, keys ...snapshot.Key) []byte {
	t.Helper()
	var file bytes.Buffer
	_, err := snapshot.Write(t.Context(), snapshot.ToWriter(&file), &snapshot.WriteOptions{Target: target}, keys...)
	testenv.Check(t, err)
	return file.Bytes()
}

func wholeKeys(t *testing.T, in snapshot.Input) (keys []snapshot.Key) {
	t.Helper()
	for key, err := range snapshot.Keys(t.Context(), in, nil) {
		testenv.Check(t, err)
		keys = append(keys, key)
	}
	return keys
}

func TestWholeValuesCarryWhatServersHeld(t *testing.T) {
	for _, name := range []string{"redis-2.8.24/types", "redis-5.0.14/streams", "redis-7.4.1/streams", "redis-7.4.1/field_expiry"} {
		path := testenv.Fixture(name)
		file := fileOfKeys(t, "redis-7.4", wholeKeys(t, snapshot.Files(path))...)
		testenv.Same(t, testenv.Answer(t, path), testenv.ParseRecords(t, []byte(recordsOfFile(t, file))))
	}
}

// The servers' answers lack counters, idle times and idempotent producers.
func TestWholeValuesKeepBookkeeping(t *testing.T) {
	same := func(t *testing.T, path string) {
		got := recordsOfFile(t, fileOfKeys(t, "redis-8.8", wholeKeys(t, snapshot.Files(path))...))
		for line := range strings.Lines(recordsOfFile(t, testenv.Read(t, path))) {
			// The order of other collections is not kept.
			head, _, _ := strings.Cut(line, `"value"`)
			if strings.Contains(head, `"stream"`) || strings.Contains(head, `"array"`) {
				head = line
			}
			if strings.Contains(head, `"key"`) && !strings.Contains(got, head) {
				t.Errorf("%s: this has changed: %.300s", path, line)
			}
		}
	}
	same(t, testenv.Fixture("redis-7.4.1/streams"))
	same(t, testenv.Fixture("redis-7.4.1/settings"))
	t.Run("Redis 8.8", func(t *testing.T) { same(t, testenv.Shared(t, "recent/redis-8.8/newest.rdb")[0]) })
	t.Run("module", func(t *testing.T) {
		path := testenv.Shared(t, "faults/vector-set.rdb")[0]
		result, err := snapshot.Diff(t.Context(), snapshot.Files(path),
			snapshot.FromReader("copy", bytes.NewReader(fileOfKeys(t, "redis-8.8", wholeKeys(t, snapshot.Files(path))...))), nil)
		if err != nil || !result.Equal() {
			t.Error(result, err)
		}
	})
}

func TestAServerLoadsKeysBuiltOfGoValues(t *testing.T) {
	id, never := format.StreamID{MS: 5, Seq: 1}, time.UnixMilli(4102444800000)
	file := fileOfKeys(t, "redis-7.0",
		snapshot.Key{Name: "s", Value: snapshot.String("\xff"), Expires: never, DB: 2},
		snapshot.Key{Name: "l", Value: snapshot.List{"b", "7"}},
		snapshot.Key{Name: "set", Value: snapshot.Set{"in": true, "out": false}},
		snapshot.Key{Name: "z", Value: snapshot.SortedSet{"a": 2, "b": 1}},
		snapshot.Key{Name: "h", Value: snapshot.HashOf(map[string]string{"f": "v"})},
		snapshot.Key{Name: "empty", Value: snapshot.List{}},
		snapshot.Key{Name: "x", Value: &snapshot.Stream{
			Entries: []snapshot.StreamEntry{{ID: id, Fields: []string{"f", "v"}}},
			Groups:  []snapshot.Group{{Name: "g", LastID: id, Pending: []snapshot.PendingEntry{{ID: id, Consumer: "c", Delivered: time.UnixMilli(9), Deliveries: 2}}}},
		}},
	)
	testenv.Redis(t, testenv.Write(t, "dump.rdb", file)).Holds(testenv.ParseRecords(t, []byte(`{"db":2,"key":"s","type":"string","value":"base64:/w==","expire_ms":4102444800000}
{"key":"l","type":"list","value":["b","7"]}
{"key":"set","type":"set","value":["in"]}
{"key":"z","type":"zset","value":[["b",1],["a",2]]}
{"key":"h","type":"hash","value":{"f":"v"}}
{"key":"x","type":"stream","value":{"entries":[{"id":"5-1","fields":["f","v"]}],"last_id":"5-1","groups":[{"name":"g","last_id":"5-1","pending":[{"id":"5-1","delivery_ms":9,"delivery_count":2}],"consumers":[{"name":"c","seen_ms":9,"pending":["5-1"]}]}]}}`)))
}

func TestReadKeyGoesOnAfterItsLimit(t *testing.T) {
	large, small := snapshot.Key{Name: "large", Value: snapshot.List{strings.Repeat("x", 1000), "y"}}, snapshot.Key{Name: "small", Value: snapshot.SetOf("a")}
	r, err := reader.New(bytes.NewReader(fileOfKeys(t, "11", large, small)), nil)
	testenv.Check(t, err)
	var out bytes.Buffer
	w, err := writer.New(&out, format.RDB(11), nil)
	testenv.Check(t, err)
	for record, err := range r.Records() {
		testenv.Check(t, err)
		if key, err := snapshot.ReadKey(r, record, 1000); err == nil {
			testenv.Check(t, snapshot.WriteKey(w, key))
		} else if !errors.Is(err, format.ErrLimit) || !strings.Contains(err.Error(), `"large"`) {
			t.Error(err)
		}
	}
	testenv.Check(t, w.Close())
	if got := wholeKeys(t, snapshot.FromReader("out", &out)); !reflect.DeepEqual(got, []snapshot.Key{small}) {
		t.Errorf("got %v", got)
	}
}

func TestKeysEndsWithTheErrorOrWithTheLoop(t *testing.T) {
	file := testenv.Read(t, testenv.Fixture("redis-7.4.1/types"))
	file[len(file)-1]++
	var last error
	for _, last = range snapshot.Keys(t.Context(), snapshot.FromReader("in", bytes.NewReader(file)), nil) { //nolint:revive // only the last counts
	}
	if !errors.Is(last, format.ErrChecksum) {
		t.Errorf("a wrong checksum gives %v", last)
	}
	only := &snapshot.KeysOptions{Filter: snapshot.Filter{Match: []string{"hash:*"}}}
	for key, err := range snapshot.Keys(t.Context(), snapshot.FromReader("in", bytes.NewReader(file)), only) {
		if err != nil || !strings.HasPrefix(key.Name, "hash:") {
			t.Errorf("got %q, %v", key.Name, err)
		}
		break
	}
}

func TestWriteRefusesADuplicateKey(t *testing.T) {
	key := snapshot.Key{Name: "k", Value: snapshot.String("v")}
	if _, err := snapshot.Write(t.Context(), snapshot.ToWriter(io.Discard), nil, key, key); !errors.Is(err, format.ErrInvalid) {
		t.Error(err)
	}
}

func TestAnExpiryAtTheZeroTimeIsKept(t *testing.T) {
	file := rdbbytes.File("REDIS0009", "\xfc"+rdbbytes.I64(-62135596800000)+rdbbytes.Key(0, "k", rdbbytes.Str("v")))
	keys := wholeKeys(t, snapshot.FromReader("in", bytes.NewReader(file)))
	if got := recordsOfFile(t, fileOfKeys(t, "9", keys...)); !strings.Contains(got, `"expire_ms":-62135596800000`) {
		t.Errorf("got %s", got)
	}
}

func TestKeysNamesTheLossThatItAllows(t *testing.T) {
	in := snapshot.Files(testenv.Write(t, "appendonly.aof", []byte("*3\r\n$6\r\nBF.ADD\r\n$1\r\nf\r\n$1\r\nx\r\n")))
	var warnings string
	options := &snapshot.KeysOptions{AllowLoss: true, Read: snapshot.ReadOptions{OnNote: func(_ string, note format.Note) {
		if note.Kind.IsWarning() {
			warnings += note.Text
		}
	}}}
	for _, err := range snapshot.Keys(t.Context(), in, options) {
		t.Errorf("got a key or %v", err)
	}
	if !strings.Contains(warnings, "BF.ADD") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestWriteRefusesAnOpaqueOfAnOrdinaryEncoding(t *testing.T) {
	key := snapshot.Key{Name: "k", Value: &snapshot.Opaque{Encoding: format.EncodingString, Encoded: []byte("\x01a")}}
	if _, err := snapshot.Write(t.Context(), snapshot.ToWriter(io.Discard), nil, key); !errors.Is(err, format.ErrInvalid) {
		t.Error(err)
	}
}
