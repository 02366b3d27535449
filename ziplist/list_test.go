package ziplist_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/ziplist"
)

func listOf(tb testing.TB, values ...string) *ziplist.List {
	tb.Helper()
	l := ziplist.New()
	for _, v := range values {
		testenv.Check(tb, l.PushTail([]byte(v)))
	}
	return l
}

func valuesOf(l *ziplist.List) (values []string) {
	for _, v := range l.All() {
		values = append(values, v.String())
	}
	return values
}

func TestKnownVectors(t *testing.T) {
	l := listOf(t, "2", "5")
	if got := hex.EncodeToString(l.Bytes()); got != "0f0000000c000000020000f302f6ff" {
		t.Fatalf("got %s", got)
	}
	testenv.Check(t, l.Insert(1, bytes.Repeat([]byte("a"), 1024)))
	blob := l.Bytes()
	if tail := l.Cursor(-1); l.BlobLen() != 1046 || tail.Entry().Offset != 1039 || hex.EncodeToString(blob[1039:]) != "fe03040000f6ff" || blob[4] != 1039%256 {
		t.Fatalf("%d bytes, ending in %x", len(blob), blob[1039:])
	}
}

func TestEncodings(t *testing.T) {
	for value, want := range map[string]string{
		"0": "f1", "12": "fd", "13": "fe0d", "-1": "feff", "-128": "fe80", "128": "c08000", "-32768": "c00080", "32768": "f0008000",
		"-8388608": "f0000080", "8388608": "d000008000", "-2147483648": "d000000080", "2147483648": "e00000008000000000",
		"-9223372036854775808": "e00000000000000080", "9223372036854775808": "1339", "007": "03303037", "+1": "022b31", "-0": "022d30", "": "00",
		strings.Repeat("a", 63): "3f61", strings.Repeat("a", 64): "404061", strings.Repeat("a", 16383): "7fff61", strings.Repeat("a", 16384): "800000400061",
	} {
		l := listOf(t, value)
		if got := hex.EncodeToString(l.Bytes()[11:]); !strings.HasPrefix(got, want) || !l.Compare(0, []byte(value)) || valuesOf(l)[0] != value {
			t.Errorf("%.24q is stored as %.24s, not as %s", value, got, want)
		}
	}
}

func TestEditsGiveTheBytesOfRedis(t *testing.T) {
	var l *ziplist.List
	edits := 0
	for line := range bytes.Lines(testenv.Read(t, testenv.Path("testdata", "fixtures", "ziplist-edits.jsonl.gz"))) {
		var edit struct {
			Op, Text               string
			Times, At, Count, Size int
			CRC32                  uint32
		}
		testenv.Check(t, json.Unmarshal(line, &edit))
		value := bytes.Repeat([]byte(edit.Text), edit.Times)
		edits++
		switch edit.Op {
		case "new":
			l = ziplist.New()
		case "push_head":
			testenv.Check(t, l.PushHead(value))
		case "push_tail":
			testenv.Check(t, l.PushTail(value))
		case "insert":
			testenv.Check(t, l.Insert(edit.At, value))
		case "replace":
			testenv.Check(t, l.Replace(edit.At, value))
		case "delete":
			l.DeleteRange(edit.At, edit.Count)
		case "merge":
			testenv.Check(t, l.Merge(listOf(t, slices.Repeat([]string{string(value)}, edit.Count)...)))
		}
		if l.BlobLen() != edit.Size || crc32.ChecksumIEEE(l.Bytes()) != edit.CRC32 {
			t.Fatalf("edit %d, %s, gave other bytes (%d of them)", edits, line, l.BlobLen())
		}
	}
	if edits < 6000 {
		t.Fatalf("only %d edits", edits)
	}
}

func TestEditsAgainstASlice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		twin := rdbbytes.Twin{List: ziplist.New()}
		t.Repeat(map[string]func(*rapid.T){"edit": func(t *rapid.T) {
			value := rapid.OneOf(rapid.SampledFrom(rdbbytes.EdgeValues), rapid.String()).Draw(t, "value")
			kind, index := rapid.IntRange(0, rdbbytes.EditKinds-1).Draw(t, "kind"), rapid.IntRange(-12, 12).Draw(t, "index")
			if err := twin.Edit(kind, index, rapid.IntRange(0, 5).Draw(t, "count"), value); err != nil {
				t.Fatal(err)
			}
		}})
	})
}

func TestPop(t *testing.T) {
	l := listOf(t, "a", "", "7")
	head, _ := l.PopHead()
	tail, _ := l.PopTail()
	last, hadLast := l.PopTail()
	if _, more := l.PopHead(); string(head) != "a" || string(tail) != "7" || len(last) != 0 || !hadLast || more || !bytes.Equal(l.Bytes(), ziplist.New().Bytes()) {
		t.Fatalf("popped %q, %q and %q, leaving %x", head, tail, last, l.Bytes())
	}
}

func TestFindSkipsEntries(t *testing.T) {
	l := listOf(t, "a", "b", "b", "7", "7", "x")
	for _, c := range []struct {
		from       int
		value      string
		skip, want int
	}{{0, "b", 0, 1}, {0, "b", 1, 2}, {0, "7", 1, 4}, {0, "x", 1, -1}, {1, "x", 1, 5}, {-2, "7", 0, 4}, {0, "07", 0, -1}, {9, "a", 0, -1}} {
		if got := l.Find(c.from, []byte(c.value), c.skip); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestCursorEditsOnItsWay(t *testing.T) {
	l := listOf(t, "a", strings.Repeat("b", 300), "c", "d")
	for c := l.Cursor(-1); c.Valid(); c.Prev() {
		switch c.Value().Bytes()[0] {
		case 'b', 'd':
			c.Delete()
		case 'c':
			testenv.Check(t, c.Replace([]byte("12")))
		default:
			testenv.Check(t, c.Insert([]byte("first")))
		}
	}
	past := l.Cursor(99)
	if got := valuesOf(l); !slices.Equal(got, []string{"first", "a", "12"}) || !errors.Is(past.Replace(nil), ziplist.ErrIndex) {
		t.Fatalf("got %q", got)
	}
}

func TestCountOf65535MeansWalk(t *testing.T) {
	for _, count := range []int{65534, 65535, 65536} {
		l := listOf(t, slices.Repeat([]string{"1"}, count)...)
		parsed, err := ziplist.Parse(l.Bytes())
		testenv.Check(t, err)
		parsed.DeleteRange(0, 10)
		left, err := ziplist.Validate(parsed.Bytes())
		if saturated := l.Bytes()[8] == 0xFF; err != nil || l.Len() != count || left != count-10 || parsed.Len() != left || saturated != (count >= 65535) {
			t.Errorf("%d entries: %d are left (%v)", count, left, err)
		}
	}
}

func TestGrowthPastTheLimitIsRefused(t *testing.T) {
	l := listOf(t, "a", "b")
	huge := make([]byte, ziplist.MaxSize) // never touched, so it takes no memory
	var b ziplist.Builder
	b.Append(format.Bytes(huge))
	_, built := b.Finish()
	for _, err := range []error{l.PushHead(huge), l.PushTail(huge), l.Insert(1, huge), l.Replace(0, huge), built} {
		if !errors.Is(err, format.ErrLimit) || !slices.Equal(valuesOf(l), []string{"a", "b"}) {
			t.Fatalf("got %v, leaving %q", err, valuesOf(l))
		}
	}
}

func cascading(tb testing.TB, count int) *ziplist.List {
	return listOf(tb, slices.Repeat([]string{strings.Repeat("x", 250)}, count)...)
}

func TestCascadeResizesOnce(t *testing.T) {
	const count = 5000
	blob, value := cascading(t, count).Bytes(), make([]byte, 300)
	var l *ziplist.List
	parse := func() { l, _ = ziplist.Parse(blob) }
	edit := testing.AllocsPerRun(3, func() { parse(); _ = l.PushHead(value) })
	grown := l.BlobLen()
	// The rest is the scratch space for the new entry.
	if extra := edit - testing.AllocsPerRun(3, parse); extra > 4 || grown != len(blob)+303+4*count {
		t.Fatalf("%v allocations, and %d bytes became %d", extra, len(blob), grown)
	}
}

func TestRandomPairs(t *testing.T) {
	l, source := listOf(t, "1", "-1", "2", "-2", "3", "-3"), rand.New(rand.NewPCG(1, 1))
	one, _ := l.RandomPair(source)
	picked := map[string]int{}
	for _, pair := range append(l.RandomPairs(source, 299), one) {
		picked[pair.First.String()+pair.Second.String()]++
	}
	for i := 1; i <= 3; i++ {
		if count := picked[strconv.Itoa(i)+strconv.Itoa(-i)]; count < 70 || len(picked) != 3 {
			t.Errorf("picked %v", picked)
		}
	}
	if two, all := l.RandomPairsUnique(source, 2), l.RandomPairsUnique(source, 9); len(two) != 2 || two[0].First.Equal(two[1].First) || len(all) != 3 {
		t.Errorf("got %v and %v", two, all)
	}
}

func BenchmarkWorstCaseCascade(b *testing.B) {
	for _, count := range []int{1000, 10_000, 100_000} {
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			blob, value := cascading(b, count).Bytes(), make([]byte, 300)
			b.SetBytes(int64(len(blob)))
			for b.Loop() {
				b.StopTimer()
				l, _ := ziplist.Parse(blob)
				b.StartTimer()
				testenv.Check(b, l.PushHead(value))
			}
		})
	}
}
