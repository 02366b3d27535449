package shrink

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/damage"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

func run(t *testing.T, file []byte, fails func([]byte) bool) (smallest []byte, result Result, err error) {
	group := source.NewGroup(t.Context(), source.Options{Threads: 1})
	defer group.Close()
	job := Job{Fails: func(_ context.Context, path string) (bool, error) {
		candidate := testenv.Read(t, path)
		return fails(candidate), os.Remove(path) // which a command may do
	}}
	err = job.Run(t.Context(), group.AddOne(source.Ref{Stream: bytes.NewReader(file)}), func(best *layout.File, r Result) error {
		smallest, result = best.Bytes(), r
		return nil
	})
	return smallest, result, err
}

func has(texts ...string) func([]byte) bool {
	return func(file []byte) bool {
		return !slices.ContainsFunc(texts, func(text string) bool { return !bytes.Contains(file, []byte(text)) })
	}
}

func input(file []byte) snapshot.Input { return snapshot.FromReader("file", bytes.NewReader(file)) }

func export(t *testing.T, file []byte) []byte {
	var out bytes.Buffer
	_, err := snapshot.Export(t.Context(), input(file), snapshot.ToWriter(&out), nil)
	testenv.Check(t, err)
	return out.Bytes()
}

func TestSmallestFiles(t *testing.T) {
	const v10 = "REDIS0010"
	other := Aux("redis-ver", "7.0.15") + "\xfe\x00" + Key(0, "first", Str("value")) + Key(2, "second", Len(2), Str("a", "b"))
	around := func(records ...string) []byte {
		return File(v10, other, "\xfe\x03", strings.Join(records, ""), "\xfe\x04", Key(0, "last", Str("")))
	}
	only := func(records ...string) []byte { return File(v10, "\xfe\x03", strings.Join(records, "")) }
	wide := func(texts ...string) string {
		node := layout.Node{Kind: format.BlobZiplist, Uncounted: true}
		for _, text := range texts {
			node.Fields = append(node.Fields, layout.Field{Value: format.Text(text), WidePrevLen: true, Form: layout.Str14})
		}
		return string(node.AppendTo(nil, 0))
	}
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, err := w.Write(around(Key(0, "key", Str("BAD"))))
	testenv.Check(t, errors.Join(err, w.Close()))
	unsummed := func(file []byte) []byte { return append(file[:len(file)-8], make([]byte, 8)...) }
	for name, c := range map[string]struct {
		file  []byte
		fails func([]byte) bool
		want  []byte
	}{
		"string":       {around("\xfc", I64(Far), Key(0, "key", Str("some BAD text"))), has("BAD"), only(Key(0, "k", Str("BAD")))},
		"expiry":       {around("\xfc", I64(Far), "\xf9\x05", Key(0, "key", Str("text"))), has(I64(Far)), only("\xfc", I64(Far), Key(0, "k", Str("")))},
		"two keys":     {around(Key(0, "x", Str("ONE")), Key(0, "y", Str("-")), Key(0, "z", Str("TWO"))), has("ONE", "TWO"), only(Key(0, "x", Str("ONE")), Key(0, "z", Str("TWO")))},
		"hash":         {around(Key(4, "key", Len(3), Str("a", "1", "field", "BAD", "c", "3"))), has("BAD"), only(Key(4, "k", Len(1), Str("", "BAD")))},
		"score":        {around(Key(3, "key", Len(2), Str("a", "1", "member", "1e3"))), has("1e3"), only(Key(3, "k", Len(1), Str("", "1e3")))},
		"forms stay":   {around(Key(14, "key", Len(2), wide("a", "b"), wide("c", "BAD!", "d"))), has("BAD"), only(Key(14, "k", Len(1), wide("BAD")))},
		"never empty":  {around(Key(1, "BAD", Len(2), Str("a", "b"))), has("BAD"), only(Key(1, "BAD", Len(1), Str("")))},
		"no duplicate": {around(Key(2, "key", Len(2), Str("aaa", "b"))), has("aa", "\x01b"), only(Key(2, "k", Len(2), Str("aa", "b")))},
		"no keys":      {around(), has("7.0.15"), File(v10, Aux("redis-ver", "7.0.15"))},
		"trailing":     {append(around(Key(0, "BAD", Str(""))), "rest"...), has("BAD"), only(Key(0, "BAD", Str("")))},
		"no checksum":  {unsummed(around(Key(0, "BAD", Str("v")))), has("BAD"), unsummed(only(Key(0, "BAD", Str(""))))},
		"compressed":   {zipped.Bytes(), has("BAD"), only(Key(0, "k", Str("BAD")))},
		"dragonfly": {
			DragonflyFile("\xfe\x00", LZ4Blob(Key(0, "a", Str("1"))+Key(0, "b", Str("BAD")))), has("BAD", "df-v1.40.0"),
			[]byte("REDIS0009" + Aux("df-ver", "df-v1.40.0") + "\xfe\x00" + Key(0, "b", Str("BAD")) + "\xff" + I64(0)),
		},
	} {
		if got, _, err := run(t, c.file, c.fails); err != nil || !bytes.Equal(got, c.want) {
			t.Errorf("%s: %v\n got %q\nwant %q", name, err, got, c.want)
		}
	}
	if _, _, err := run(t, around(), has("BAD")); !errors.Is(err, ErrDoesNotFail) {
		t.Errorf("a file that does not fail gives %v", err)
	}
	if _, _, err := run(t, zipped.Bytes(), has("\x1f\x8b")); !errors.Is(err, errOnlyWrapped) {
		t.Errorf("a failure of the wrapper gives %v", err)
	}
}

func TestEachEncodingShrinksToOneElement(t *testing.T) {
	for seed, encoding := range slices.Concat(generate.EncodingsOf(format.RDB(14)), []format.Encoding{format.EncodingValkeyHashExpiry}) {
		options := generate.Options{Target: "redis-8.8", Small: true, Keys: 2, Encodings: []format.Encoding{encoding}}
		if encoding == format.EncodingValkeyHashExpiry {
			options.Target = "valkey-9.0"
		}
		made, err := generate.File(generate.Seeded(uint64(seed)), options)
		testenv.Check(t, err)
		got, _, err := run(t, made.Bytes, func(file []byte) bool { return layout.SplitBytes(file).Keys() > 0 })
		testenv.Check(t, err)
		f := layout.SplitBytes(got)
		piece := f.Pieces[len(f.Pieces)-1]
		key := layout.ParseKey(f.Version, got[piece.Start:piece.End])
		rows := 0
		for _, node := range key.Value.Nodes {
			rows += len(node.Fields) / layout.ShapeOf(encoding).Width
		}
		if f.Keys() != 1 || key.Value.Encoding != encoding || rows > 1 || len(export(t, got)) > 330 {
			t.Errorf("%s shrinks to %s", encoding, export(t, got))
		}
	}
}

func TestAStreamKeepsWhatTheFailureNeeds(t *testing.T) {
	got, _, err := run(t, testenv.Read(t, testenv.Fixture("redis-7.0.15/streams")), func(file []byte) bool {
		return has(`"delivery_count"`, `"fields"`)(export(t, file))
	})
	testenv.Check(t, err)
	exported := string(export(t, got))
	for _, part := range []string{"\n", `"delivery_count"`, `"fields":["",""]`, `"fields"`, `"seen_ms"`, `"consumers"`} {
		if strings.Count(exported, part) != 1 {
			t.Errorf("want %s once in %s", part, exported)
		}
	}
}

func TestDamageStays(t *testing.T) {
	finding := func(file []byte) string {
		result, err := snapshot.Check(t.Context(), input(file), nil)
		testenv.Check(t, err)
		if result.OK {
			return ""
		}
		return particulars.ReplaceAllString(result.Files[0].Findings[0].Cause, "")
	}
	for i, fault := range damage.Faults {
		if testing.Short() && i%8 != 0 {
			continue
		}
		made, _, err := fault.Generate(generate.Seeded(uint64(i)), generate.Options{Target: "redis-8.8", Keys: 6})
		testenv.Check(t, err)
		// The failure does not depend on the damage, which must stay all the same.
		got, result, err := run(t, made.Bytes, has())
		testenv.Check(t, err)
		if finding(got) != finding(made.Bytes) || len(got) >= len(made.Bytes) || result.Keys > 2 {
			t.Errorf("%s: %q became %q, in %d keys and %d bytes", fault.Name, finding(made.Bytes), finding(got), result.Keys, len(got))
		}
	}
}

func TestOneKeyAmongTwoMillion(t *testing.T) {
	keys := 2_000_000
	if testing.Short() {
		keys = 20_000
	}
	file := []byte("REDIS0010" + Aux("redis-ver", "7.0.15") + "\xfe\x00")
	for i := range keys {
		file = layout.Text("some value").AppendTo(layout.Text(fmt.Sprintf("user:%07d", i)).AppendTo(append(file, 0)))
	}
	// The first key is the worst for a search that first tries to drop the first half.
	got, result, err := run(t, layout.Seal(file), has("user:0000000"))
	t.Logf("%d runs", result.Runs)
	if want := File("REDIS0010", "\xfe\x00", Key(0, "user:0000000", Str(""))); err != nil || !bytes.Equal(got, want) || result.Runs >= 100 || result.KeysBefore != uint64(keys) {
		t.Errorf("%+v, %v: %.100q", result, err, got)
	}
}

func TestReduce(t *testing.T) {
	numbers := make([]int, 5000)
	for i := range numbers {
		numbers[i] = i
	}
	for name, c := range map[string]struct {
		needs      func(kept []int) bool
		left, runs int
	}{
		"nothing": {func([]int) bool { return true }, 0, 1},
		"three items": {func(kept []int) bool {
			return slices.Contains(kept, 7) && slices.Contains(kept, 2500) && slices.Contains(kept, 4999)
		}, 3, 100},
		"a count": {func(kept []int) bool { return len(kept) >= 4097 }, 4097, 150},
	} {
		runs := 0
		kept := reduce(numbers, thoroughItems, func(kept []int) bool { runs++; return c.needs(kept) })
		if len(kept) != c.left || runs > c.runs || !c.needs(kept) {
			t.Errorf("%s: %d items left after %d runs", name, len(kept), runs)
		}
	}
}
