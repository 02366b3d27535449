package snapshot_test

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/rdbtest"
	"github.com/rdbzl/rdbzl/snapshot"
)

func toMask(file []byte) snapshot.Input { return snapshot.FromReader("file", bytes.NewReader(file)) }

func maskedFile(t *testing.T, file []byte, options *snapshot.MaskOptions) ([]byte, *snapshot.MaskResult) {
	t.Helper()
	var out bytes.Buffer
	result, err := snapshot.Mask(t.Context(), toMask(file), snapshot.ToWriter(&out), options)
	testenv.Check(t, err)
	return out.Bytes(), result
}

// An unpacked file is what masking must change, and what it must keep.
type unpacked struct {
	// texts has every string of the keys, and blobs every blob decompressed.
	texts map[string]bool
	blobs [][]byte
	// shapes has a line for each key that can be masked.
	shapes []string
}

func unpackForMask(t *testing.T, file []byte) unpacked {
	u := unpacked{texts: map[string]bool{}}
	d, err := decode.New(bytes.NewReader(file), decode.Options{Trace: func(f decode.Field) {
		if f.Blob != nil {
			u.blobs = append(u.blobs, bytes.Clone(f.Blob.Bytes))
		}
	}})
	testenv.Check(t, err)
	defer d.Close()
	for {
		r, err := d.Next()
		if err == io.EOF {
			return u
		}
		testenv.Check(t, err)
		if !r.Type.IsKey() || r.Type == format.TypeModule || r.Type == format.TypeOpaque || d.Empty() {
			continue
		}
		u.texts[string(r.Key)] = true
		size, times := 0, int64(0)
		testenv.Check(t, d.Each(func(e *format.Element) error {
			texts := []format.Value{e.Field, e.Value}
			if e.Stream != nil {
				texts = append(slices.Clone(e.Stream.Fields), e.Stream.Name)
				times += int64(e.Stream.ID.MS) + e.Stream.DeliveryMS + e.Stream.SeenMS
			}
			for _, text := range texts {
				u.texts[text.String()], size = true, size+text.Len()
			}
			times += e.ExpireMS + int64(e.Index)
			return nil
		}))
		u.shapes = append(u.shapes, fmt.Sprintln(r.DB, len(r.Key), r.Encoding, r.ExpireMS, r.IdleSeconds, d.Count(), size, times))
	}
}

// leaks returns the strings of a file that its masked form holds anywhere. Shorter
// ones are bound to turn up by chance, as are numbers in a file of numbers.
func leaks(plain, masked unpacked, file []byte) (found []string) {
	const window = 8
	starts := map[string][]string{}
	for text := range plain.texts {
		letters := strings.Map(func(r rune) rune {
			if r < 'A' && r > '\r' || r == '_' || r == 0 {
				return -1
			}
			return r
		}, text)
		if len(text) >= window && len(letters) >= 5 || len(text) >= 14 && strings.Trim(text, "-0123456789") == "" {
			starts[text[:window]] = append(starts[text[:window]], text)
		}
	}
	haystacks := append([][]byte{file}, masked.blobs...)
	for text := range masked.texts {
		haystacks = append(haystacks, []byte(text))
	}
	for _, haystack := range haystacks {
		for i := 0; i+window <= len(haystack); i++ {
			for _, text := range starts[string(haystack[i:i+window])] {
				if bytes.HasPrefix(haystack[i:], []byte(text)) {
					found = append(found, text)
				}
			}
		}
	}
	return found
}

func memoryOfMasked(t *testing.T, file []byte) (total float64) {
	_, err := snapshot.Memory(t.Context(), toMask(file), nil, func(key *snapshot.KeyMemory) error {
		if key.Type != format.TypeModule && key.Type != format.TypeOpaque {
			total += float64(key.MemoryBytes)
		}
		return nil
	})
	testenv.Check(t, err)
	return total
}

func masksWell(t *testing.T, file []byte) (masked []byte) {
	masked, result := maskedFile(t, file, &snapshot.MaskOptions{Secret: []byte(t.Name())})
	before, after := unpackForMask(t, file), unpackForMask(t, masked)
	if found := leaks(before, after, masked); len(found) > 0 {
		t.Errorf("the masked file holds %.60q", found[:min(len(found), 5)])
	}
	if !slices.Equal(before.shapes, after.shapes) || len(before.texts) != len(after.texts) || result.KeysWritten != uint64(len(after.shapes)) {
		t.Errorf("%d strings became %d, and the shapes %.60q became %.60q", len(before.texts), len(after.texts), before.shapes[:min(len(before.shapes), 9)], after.shapes[:min(len(after.shapes), 9)])
	}
	verdict, err := snapshot.Check(t.Context(), toMask(masked), nil)
	if err != nil || !verdict.OK {
		t.Errorf("the check says %v, %v", verdict.Files[0].Findings, err)
	}
	return masked
}

func TestMaskLeavesNoStringOfAFixture(t *testing.T) {
	testenv.EachFixture(t, func(t *testing.T, path string) {
		file := testenv.Read(t, path)
		if testing.Short() && len(file) > 10<<10 {
			t.Skip("left out by -short")
		}
		before, after := memoryOfMasked(t, file), memoryOfMasked(t, masksWell(t, file))
		if math.Abs(after-before) > before/100 {
			t.Errorf("the memory went from %.0f to %.0f", before, after)
		}
	})
}

func TestMaskTheSearchForLeaksFindsThem(t *testing.T) {
	file := testenv.Read(t, testenv.Fixture("redis-7.0.15/streams"))
	if u := unpackForMask(t, file); len(leaks(u, unpacked{blobs: u.blobs}, file)) == 0 {
		t.Error("a file that was not masked passes")
	}
}

func TestMaskEveryEncoding(t *testing.T) {
	for seed := range uint64(30) {
		made, err := rdbtest.Generate(seed, &rdbtest.Options{Target: []string{"redis-2.8", "redis-8.10", "valkey-9.1"}[seed%3], Small: true})
		testenv.Check(t, err)
		masksWell(t, made.Bytes)
	}
	for _, sample := range rdbbytes.Samples() {
		t.Run(sample.Name, func(t *testing.T) { masksWell(t, sample.File) })
	}
}

func TestMaskedFilesLoad(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		load := testenv.Loader(t, program)
		for seed := range uint64(40) {
			made, err := rdbtest.Generate(seed, &rdbtest.Options{Target: testenv.TargetOf(t, program), Small: true})
			testenv.Check(t, err)
			masked, _ := maskedFile(t, made.Bytes, nil)
			var exported bytes.Buffer
			_, err = snapshot.Export(t.Context(), toMask(masked), snapshot.ToWriter(&exported), nil)
			testenv.Check(t, err)
			server := load(masked)
			want, got := testenv.ParseRecords(t, exported.Bytes()), server.Content()
			// A server lists groups by their new names, and rounds an array's floats.
			maps.DeleteFunc(want, func(id string, key testenv.Key) bool {
				skipped := (key.Type == "stream" || key.Type == "array") && len(key.Items) == len(got[id].Items)
				if skipped {
					delete(got, id)
				}
				return skipped
			})
			for id, difference := range testenv.Differences(want, got, server.ExpirySlack()) {
				t.Errorf("seed %d: %.80q: %s", seed, id, difference)
			}
		}
	})
}

func TestMaskLeavesOutWhatItCannotMask(t *testing.T) {
	const secret = "PRIVATE"
	b := func(code byte, value ...string) string { return rdbbytes.Key(code, secret+fmt.Sprint(code), value...) }
	data := rdbbytes.Len(5) + rdbbytes.Str(secret) + rdbbytes.Len(0)
	node := rdbbytes.LP("1", "1", "1", secret+"f", "0", "3", "0", "0", secret+"gone", "4", "0", "0", "1", "1", "f", "v", "6")
	file := append(rdbbytes.File("REDIS0013",
		rdbbytes.Aux("redis-ver", "8.6.0-"+secret), rdbbytes.Aux("repl-id", secret), rdbbytes.Aux("lua", secret), rdbbytes.Aux(secret, secret),
		"\xf5"+rdbbytes.Str("#!lua name="+secret+"\n"), "\xf7"+rdbbytes.ModuleID("test__rdb", 1)+rdbbytes.Len(2, 1)+data,
		b(7, rdbbytes.ModuleID("ReJSON-RL", 3), data), "\xf3\x01"+rdbbytes.U32(1)+data+b(0, rdbbytes.Str("v")),
		b(9, rdbbytes.Str("\x01\x01a\x01\x07b"+secret+"\xff")),
		b(15, rdbbytes.Len(1), rdbbytes.Str(rdbbytes.ID(5, 1)), node, rdbbytes.Len(1, 5, 2, 0)),
	), secret...)
	masked, result := maskedFile(t, file, nil)
	var kinds []string
	for _, loss := range result.Losses {
		kinds = append(kinds, fmt.Sprint(loss.Kind, " ", loss.Count))
	}
	want := []string{"cached script 1", "aux field 1", "function library 1", "module aux data 1", "module value 1", "module key metadata 1", "text of a deleted stream entry 1"}
	if !slices.Equal(kinds, want) || result.KeyCounts != (snapshot.KeyCounts{KeysRead: 4, KeysKept: 4, KeysWritten: 3}) {
		t.Errorf("%q, %v", kinds, result.KeyCounts)
	}
	// The room of the deleted value stays, and is blank.
	if bytes.Contains(masked, []byte(secret)) || !bytes.Contains(masked, []byte("8.6.0")) || !bytes.Contains(masked, append([]byte{0x8b}, make([]byte, 11)...)) {
		t.Errorf("%q", masked)
	}
	if again, _ := maskedFile(t, file, nil); bytes.Equal(again, masked) {
		t.Error("the default secret is not random")
	}
}
