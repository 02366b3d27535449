package layout

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestStrings(t *testing.T) {
	for _, c := range []struct {
		text string
		form Form
		want string
	}{
		{"7", Shortest, "c007"}, {"7", Int32, "c207000000"}, {"7", Str14, "400137"}, {"-129", Int8, "c17fff"}, {"007", Int8, "03303037"},
		{"2147483648", Shortest, "0a32313437343833363438"}, {"a", Str32, "800000000161"}, {"a", Str64, "81000000000000000161"},
		{"a", LZF, "c302010061"}, {"", LZF, "00"}, {"a", Str12, "0161"}, {"\xfe", Verbatim, "fe"},
	} {
		if got := fmt.Sprintf("%x", Field{Value: format.Text(c.text), Form: c.form}.AppendTo(nil)); got != c.want {
			t.Errorf("%q as %s is %s, want %s", c.text, c.form, got, c.want)
		}
	}
}

func TestBlobs(t *testing.T) {
	x := func(size int) Field { return Text(strings.Repeat("x", size)) }
	for _, c := range []struct {
		node Node
		// ends is the last bytes of the blob.
		ends string
	}{
		{Node{Kind: format.BlobZiplist, Fields: []Field{x(250), Number(12)}}, "78fdfdff"},
		{Node{Kind: format.BlobZiplist, Fields: []Field{x(251), Number(13)}}, "78fefe000000fe0dff"},
		{Node{Kind: format.BlobZiplist, Fields: []Field{{Value: format.Int(-2), Form: Int24, WidePrevLen: true}}, Uncounted: true}, "140000000a000000fffffe00000000f0feffffff"},
		{Node{Kind: format.BlobListpack, Fields: []Field{Number(-4096), Number(4096)}}, "0e0000000200d00002f1001003ff"},
		{Node{Kind: format.BlobListpack, Fields: []Field{x(125)}}, "787fff"},
		{Node{Kind: format.BlobListpack, Fields: []Field{x(126)}}, "780180ff"},
		{Node{Kind: format.BlobListpack, Fields: []Field{x(16377)}}, "787ffeff"},
		{Node{Kind: format.BlobListpack, Fields: []Field{x(16378)}}, "7800ffffff"},
		{Node{Kind: format.BlobListpack, Fields: []Field{x(16378)}, ShortBackLengths: true}, "787fffff"},
		{Node{Kind: format.BlobIntset, Fields: []Field{Number(-1)}, IntWidth: 4}, "0400000001000000ffffffff"},
		{Node{Kind: format.BlobZipmap, Fields: []Field{x(1), {Value: format.Text("v"), Free: 2}}}, "0101780102760000ff"},
		{Node{Kind: format.BlobZipmap, Fields: []Field{x(254), x(0)}, Uncounted: true}, "780000ff"},
	} {
		blob := c.node.AppendBlob(nil)
		var parsed Node
		testenv.Check(t, parsed.Parse(&format.Blob{Kind: c.node.Kind, Bytes: blob}))
		if got := fmt.Sprintf("%x", blob); !strings.HasSuffix(got, c.ends) || !bytes.Equal(parsed.AppendBlob(nil), blob) {
			t.Errorf("want %s at the end of %.80s, and the same again after parsing", c.ends, got[max(len(got)-80, 0):])
		}
	}
}

// expanded returns a key with nothing compressed, since compressors differ.
func expanded(key *Key) []byte {
	plain := func(form *Form) {
		if *form == LZF {
			*form = Shortest
		}
	}
	plain(&key.Name.Form)
	for i := range key.Value.Nodes {
		plain(&key.Value.Nodes[i].Form)
		for j := range key.Value.Nodes[i].Fields {
			plain(&key.Value.Nodes[i].Fields[j].Form)
		}
	}
	return key.AppendTo(nil)
}

func respells(t *testing.T, file []byte) {
	f := SplitBytes(file)
	if !bytes.Equal(f.Bytes(), file) || !f.Ended || f.ChecksumError != 0 && !f.NoChecksum {
		t.Fatalf("the pieces give another file, or the trailer was missed: %+v", f.Trailing)
	}
	for _, piece := range f.Pieces {
		if piece.Kind != Keys {
			continue
		}
		raw := file[piece.Start:piece.End]
		key := ParseKey(f.Version, raw)
		if key == nil {
			t.Fatalf("the key at %d cannot be parsed", piece.Start)
		}
		if ShapeOf(key.Value.Encoding).Width > 0 && key.Value.Nodes == nil {
			t.Errorf("%q was not taken apart", key.Name.Value)
		}
		// Where compression is in the way, the other compressor's bytes are the
		// only difference that may remain.
		spelled := key.AppendTo(nil)
		if !bytes.Equal(spelled, raw) && (bytes.Equal(spelled, expanded(key)) || !bytes.Equal(expanded(ParseKey(f.Version, spelled)), expanded(key))) {
			t.Errorf("%q is spelled as\n%.200x, not\n%.200x", key.Name.Value, spelled, raw)
		}
	}
}

func TestRealKeysAreSpelledAsTheyWere(t *testing.T) {
	for _, sample := range rdbbytes.Samples() {
		// A Key does not keep what is in a zipmap's free bytes, nor the forms of a
		// stream's counters. Dragonfly's files have more than records.
		if !slices.Contains([]string{"old", "streams", "dragonfly", "dragonfly-types"}, sample.Name) {
			t.Run(sample.Name, func(t *testing.T) { respells(t, sample.File) })
		}
	}
	for _, path := range testenv.Glob(t, testenv.Fixture("*/*")) {
		if file := testenv.Read(t, path); !testing.Short() || len(file) < 20<<10 {
			t.Run(testenv.Name(path), func(t *testing.T) { respells(t, file) })
		}
	}
}

func TestSplittingDamagedFiles(t *testing.T) {
	key := func(name string) string { return rdbbytes.Key(0, name, rdbbytes.Str("v")) }
	badBlob := rdbbytes.Key(16, "bad", rdbbytes.Str("no listpack"))
	whole := rdbbytes.File("REDIS0010", rdbbytes.Aux("a", "b"), "\xfe\x01", key("a"), key("b"))
	wrongSum := slices.Concat(whole[:len(whole)-1], []byte{whole[len(whole)-1] ^ 1})
	for want, file := range map[string][]byte{
		"HOSKK end":              whole,
		"HOSKK end wrong":        wrongSum,
		"HOSKK end and trailing": append(slices.Clone(whole), "rest"...),
		"HOSKD":                  whole[:len(whole)-11],
		"HKDK end":               rdbbytes.File("REDIS0010", key("a"), badBlob, key("b")),
		"HKD end":                rdbbytes.File("REDIS0010", key("a"), "\x08", key("b")),
		"D":                      []byte("no snapshot"),
	} {
		f, got := SplitBytes(file), ""
		for _, piece := range f.Pieces {
			got += string("HKSOD"[piece.Kind])
		}
		for _, mark := range []struct {
			set  bool
			text string
		}{{f.Ended, " end"}, {f.ChecksumError != 0, " wrong"}, {f.Trailing.End > f.Trailing.Start, " and trailing"}} {
			if mark.set {
				got += mark.text
			}
		}
		if got != want || !bytes.Equal(f.Bytes(), file) {
			t.Errorf("got %s, want %s and the same bytes", got, want)
		}
	}
}
