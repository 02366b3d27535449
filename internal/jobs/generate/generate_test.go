package generate_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	. "github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/listpack"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/rdbzl/rdbzl/ziplist"
)

func file(tb testing.TB, seed int, options Options) *Snapshot {
	tb.Helper()
	made, err := File(Seeded(uint64(seed)), options)
	testenv.Check(tb, err)
	return made
}

func input(file []byte) snapshot.Input { return snapshot.FromReader("file", bytes.NewReader(file)) }

func TestServersLoadWhatWasMeant(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		seeds := 300
		if strings.HasSuffix(t.Name(), "/installed") {
			seeds = 1000
		}
		load, target := testenv.Loader(t, program), testenv.TargetOf(t, program)
		seed := 0
		defer func() { t.Logf("%s: %d seeds loaded", target, seed) }()
		for ; seed < seeds; seed++ {
			made := file(t, seed, Options{Target: target})
			load(made.Bytes).Holds(testenv.ParseRecords(t, made.Records))
			if t.Failed() {
				return
			}
		}
	})
}

func TestTheReaderAndTheCheckAgree(t *testing.T) {
	targets, seeds := []string{"6", "9", "12", "14", "80", "redis-8", "valkey-9"}, 30
	for _, target := range format.Targets() {
		targets = append(targets, target.Server.String())
	}
	if testing.Short() {
		seeds = 2
	}
	for i, target := range targets {
		for seed := i * seeds; seed < (i+1)*seeds; seed++ {
			made := file(t, seed, Options{Target: target, Small: testing.Short()})
			var exported bytes.Buffer
			_, err := snapshot.Export(t.Context(), input(made.Bytes), snapshot.ToWriter(&exported), nil)
			if err != nil || !bytes.Equal(exported.Bytes(), made.Records) {
				t.Fatalf("%s, seed %d: %v; the export is\n%.2000s\nand the records are\n%.2000s", target, seed, err, &exported, made.Records)
			}
			result, err := snapshot.Check(t.Context(), input(made.Bytes), &snapshot.CheckOptions{Target: target})
			if err != nil || !result.OK {
				t.Fatalf("%s, seed %d: the check says %+v, %v", target, seed, result, err)
			}
		}
	}
}

// traits returns what the decoder sees in a file.
func traits(t *testing.T, file []byte, seen map[string]bool) {
	d, err := decode.New(bytes.NewReader(file), decode.Options{Trace: func(f decode.Field) {
		if f.Label == decode.LabelOpcode || f.Label == decode.LabelType {
			seen[f.Meaning] = true
		}
		if f.Blob != nil {
			blobTraits(f.Blob, seen)
		}
	}})
	for err == nil {
		_, err = d.Next()
	}
	if err != io.EOF {
		t.Fatal(err)
	}
}

func blobTraits(blob *format.Blob, seen map[string]bool) {
	seen[fmt.Sprintf("%s, compressed %t", blob.Kind, blob.Compressed)] = true
	var node layout.Node
	_ = node.Parse(blob) // the decoder reports a fault
	if node.Uncounted {
		seen[fmt.Sprintf("uncounted %s, over 65535 %t", blob.Kind, len(node.Fields) > math.MaxUint16)] = true
	}
	for _, field := range node.Fields {
		seen[fmt.Sprintf("%s %s", blob.Kind, field.Form)] = true
		seen["small number in a wide prevlen"] = seen["small number in a wide prevlen"] || field.WidePrevLen
		seen["free bytes"] = seen["free bytes"] || field.Free > 0
		seen["short back-length"] = seen["short back-length"] || node.ShortBackLengths
	}
	for it := new(ziplist.Iterate(blob.Bytes)); blob.Kind == format.BlobZiplist && it.Next(); {
		if e := it.Entry(); e.PrevLen >= 254 && e.Size >= 254 && e.Size-4 < 254 {
			seen["cascade"] = true
		}
	}
}

func TestEveryFormComes(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	seen := map[string]bool{}
	for seed := range 1000 {
		made := file(t, seed, Options{Target: []string{"redis-8.10", "valkey-9.1"}[seed%2]})
		traits(t, made.Bytes, seen)
		for _, key := range made.Keys {
			if key.Stream != nil && key.Stream.State.EntriesAdded > key.Stream.State.Length {
				seen["deleted entry"] = true
			}
		}
		seen["binary key"] = seen["binary key"] || bytes.Contains(made.Records, []byte(`"key":"base64:`))
		seen["infinite score"] = seen["infinite score"] || bytes.Contains(made.Records, []byte(`,"-inf"]`))
	}
	want := []string{
		"select-db", "expire-seconds", "expire-ms", "resize-db", "aux", "frequency", "idle", "function", "slot-info", "key-metadata", "hash-template", "end",
		"plain, compressed true", "ziplist, compressed true", "listpack, compressed false", "zipmap, compressed false", "intset, compressed false",
		"uncounted ziplist, over 65535 true", "uncounted ziplist, over 65535 false", "uncounted listpack, over 65535 true", "uncounted zipmap, over 65535 false",
		"small number in a wide prevlen", "cascade", "free bytes", "short back-length", "deleted entry", "binary key", "infinite score",
	}
	for _, encoding := range slices.Concat(EncodingsOf(format.RDB(15)), EncodingsOf(format.RDB(80))) {
		want = append(want, encoding.String())
	}
	for i := range layout.ZiplistForms {
		want = append(want, "ziplist "+layout.ZiplistForms[i].String(), "listpack "+layout.ListpackForms[i].String())
	}
	if missing := slices.DeleteFunc(want, func(trait string) bool { return seen[trait] }); len(missing) > 0 {
		t.Errorf("never generated: %q", missing)
	}
}

func TestTheSameChoicesGiveTheSameBytes(t *testing.T) {
	options := Options{Small: true}
	if a, b, c := file(t, 7, options), file(t, 7, options), file(t, 8, options); !bytes.Equal(a.Bytes, b.Bytes) || bytes.Equal(a.Bytes, c.Bytes) {
		t.Error("seed 7 must give the same bytes twice, and seed 8 others")
	}
	plainest, err := File(Scripted(nil), options)
	testenv.Check(t, err)
	if want := `{"db":0,"key":"a0","type":"string","value":"a0"}` + "\n"; string(plainest.Records) != want {
		t.Errorf("no choices give %s", plainest.Records)
	}
	// A change here means that seeds give other files than before, or than on
	// another processor. That is allowed between releases, if it is meant.
	if got := fmt.Sprintf("%d %d", Seeded(1).Below(1<<30), Scripted([]byte{1, 2, 3}).Below(1<<16)); got != "645091069 258" {
		t.Errorf("the dice give %s", got)
	}
}

func TestForcedForms(t *testing.T) {
	for seed := range uint64(40) {
		for _, width := range []int{1, 5} {
			blob, entries, err := Blob(Seeded(seed), format.BlobZiplist, Options{Small: true, PrevLenWidth: width, EntryEncoding: "str32"})
			testenv.Check(t, err)
			it := ziplist.Iterate(blob)
			for _, want := range entries {
				if !it.Next() || it.Entry().PrevLenWidth != width || it.Entry().Encoding != ziplist.String32 || it.Value().String() != want {
					t.Fatalf("seed %d, width %d: %+v, %v", seed, width, it.Entry(), it.Err())
				}
			}
		}
		made := file(t, int(seed), Options{Small: true, Keys: 4, Encodings: []format.Encoding{format.EncodingHashZipmap, format.EncodingStream}})
		seen := map[string]bool{}
		traits(t, made.Bytes, seen)
		if len(made.Keys) != 4 || !seen["hash-zipmap"] || !seen["stream"] || seen["string"] || seen["stream-2"] {
			t.Fatalf("seed %d: %d keys with %v", seed, len(made.Keys), seen)
		}
	}
}

func TestABareVersionGetsNoBoundaryEntry(t *testing.T) {
	found := map[string]bool{}
	for _, target := range []string{"10", "redis-7.0"} {
		for seed := range uint64(400) {
			_, entries, err := Blob(Seeded(seed), format.BlobListpack, Options{Target: target, Small: true})
			testenv.Check(t, err)
			found[target] = found[target] || slices.ContainsFunc(entries, func(e string) bool { return listpack.HasTwoForms(format.Text(e)) })
		}
	}
	if found["10"] || !found["redis-7.0"] {
		t.Errorf("boundary entries by target: %v", found)
	}
}

func TestWrongOptions(t *testing.T) {
	for want, options := range map[string]Options{
		"unknown target":                    {Target: "redis"},
		"stream cannot be generated for":    {Target: "redis-4.0", Encodings: []format.Encoding{format.EncodingStream}},
		"module cannot be generated for":    {Encodings: []format.Encoding{format.EncodingModule}},
		"the option Keys is -1":             {Keys: -1},
		"1 or 5 bytes wide, not 2":          {PrevLenWidth: 2},
		`the option EntryEncoding is "lzf"`: {EntryEncoding: "lzf"},
	} {
		_, err := File(Seeded(0), options)
		if _, isBad := errors.AsType[*rdberr.OptionError](err); !isBad || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestForcedBlob(t *testing.T) {
	const zl, lp = format.BlobZiplist, format.BlobListpack
	long := strings.Repeat("x", 251)
	for _, c := range []struct {
		forced       ForcedBlob
		values, want string
	}{
		{ForcedBlob{Kind: zl}, "2 5", "0f0000000c000000020000f302f6ff"},
		{ForcedBlob{Kind: zl, Encoding: []string{"int16", "str14"}, PrevlenWidth: []int{1, 5}}, "2 5", "170000000e000000020000c00200fe04000000400135ff"},
		{ForcedBlob{Kind: lp, Encoding: []string{"auto", "int24"}, Uncounted: true}, "2 5", "0e000000ffff0201f205000004ff"},
		{ForcedBlob{Kind: zl, Encoding: []string{"int8"}}, "2 128", `value 2, "128", does not fit the encoding int8`},
		{ForcedBlob{Kind: lp, Encoding: []string{"int8"}}, "2", `a listpack has no encoding "int8"`},
		{ForcedBlob{Kind: zl, PrevlenWidth: []int{1}}, long + " 5", "value 2 follows an entry of 254 bytes"},
		{ForcedBlob{Kind: zl, PrevlenWidth: []int{1, 5}}, "1 2 3", "there are 3 values"},
		{ForcedBlob{Kind: zl, PrevlenWidth: []int{3}}, "1", "a prevlen is 1 or 5 bytes wide, not 3"},
	} {
		var values []format.Value
		for text := range strings.FieldsSeq(c.values) {
			values = append(values, format.Text(text))
		}
		blob, err := c.forced.Build(values)
		got := fmt.Sprintf("%x", blob)
		if err != nil {
			got = err.Error()
		}
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("%+v gives %s, want %s", c.forced, got, c.want)
		}
	}
}
