package filter_test

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// A lister reads each value that it is given, and lists keys and libraries.
type lister struct {
	all *[]string
	own []string
}

func (l *lister) Record(r *format.Record, d *decode.Decoder) error {
	if r.Type == format.TypeAux {
		l.own = append(l.own, string(r.Data))
	}
	if r.Type == format.TypeFunction || r.Type == format.TypeSizeHint {
		l.own = append(l.own, "<"+r.Type.String()+">")
	}
	if !r.Type.IsKey() {
		return nil
	}
	if !d.Untouched() {
		return fmt.Errorf("the filter has used up the value of %q", r.Key)
	}
	l.own = append(l.own, string(r.Key))
	return d.Skip()
}

func (l *lister) Commit() error {
	*l.all, l.own = append(*l.all, l.own...), nil
	return nil
}

func scan(file []byte, workers int, around func(parallel.Worker) parallel.Worker) (kept []string, err error) {
	d, err := decode.New(bytes.NewReader(file), decode.Options{})
	if err != nil {
		return nil, err
	}
	err = parallel.Run(d, workers, func(*parallel.Turn) parallel.Worker { return around(&lister{all: &kept}) })
	return kept, err
}

type notes []string

func (n *notes) Notef(_ format.NoteKind, layout string, args ...any) {
	*n = append(*n, strings.TrimPrefix(fmt.Sprintf(layout, args...), "the option Filter."))
}

func patterns(sources ...string) (all []*regexp.Regexp) {
	for _, source := range sources {
		all = append(all, regexp.MustCompile(source))
	}
	return all
}

func at(ms int64) *time.Time { return new(time.UnixMilli(ms)) }

func TestEachConditionAndItsNote(t *testing.T) {
	file := File("REDIS0011",
		"\xf5"+Str("#!lua name=l\n"), "\xfb\x05\x02",
		"\xfc"+I64(1000)+Key(0, "a[1]*b", Str("caf\xc3\xa9")), // 23 bytes
		"\xfc"+I64(2000)+Key(0, "a1b", "\xc1\x39\x30"),
		Key(4, "hash", Len(1), Str("field", "\xff\xfeneedle")), // 22 bytes
		Key(5, "zset", Len(1), Str("member"), F64(77)),
		"\xfe\x02", Key(18, "list", Len(1, 2), LP("x", "needle")),
		Key(15, "stream", Node(), Len(1, 5, 1, 0)),
		Key(7, "module", ModuleID("ReJSON-RL", 3), Len(2, 4242, 5), Str(`{"in":"json"}`), Len(0)))
	const keys = "a[1]*b a1b hash zset list stream module"
	only := func(f filter.Filter) filter.Filter {
		f.KeysOnly = true
		return f
	}
	for _, c := range []struct {
		filter.Filter
		kept, notes string
	}{
		{filter.Filter{}, "<function> <size_hint> " + keys, ""},
		{filter.Filter{KeysOnly: true}, "<size_hint> " + keys, ""},
		{filter.Filter{Match: []string{"a[1]*b"}}, "<function> a1b", ""},
		{filter.Filter{Type: []format.Type{format.TypeFunction}}, "<function>", ""},
		{filter.Filter{Type: []format.Type{format.TypeHash, format.TypeSet}}, "hash", "Type set matches no key"},
		{only(filter.Filter{Match: []string{"*", "h*", "usr:*"}}), keys, `Match "usr:*" matches no key`},
		{only(filter.Filter{Exclude: []string{"a*", "a1*", "tmp*"}, DB: []int{0, 1}}), "hash zset", `DB 1 matches no key; Exclude "tmp*" matches no key`},
		{only(filter.Filter{Match: []string{"hash"}, DB: []int{2}}), "", "no key matches all of the filters, of 7 read"},
		{only(filter.Filter{Regex: patterns(`^.?s`, `\d\d`)}), "zset stream", `Regex "\\d\\d" matches no key`},
		{only(filter.Filter{Key: []string{"a[1]*b", "list", "list"}}), "a[1]*b list", ""},
		{only(filter.Filter{Key: []string{"a*"}}), "", `the filter matches no key: none is named "a*"`},
		{only(filter.Filter{Key: []string{"1", "hash", "2", "3", "4", "1"}}), "hash", `the filter matches no key for 4 of its 5 names: "1", "2", "3", ...`},
		{only(filter.Filter{Key: []string{}}), "", "the list of keys to keep is empty, so it matches no key"},
		{only(filter.Filter{Sample: 1}), keys, ""},
		{only(filter.Filter{Sample: 1e-9}), "", "Sample matches no key"},
		{only(filter.Filter{Expiring: true}), "a[1]*b a1b", ""},
		{only(filter.Filter{Persistent: true, DB: []int{0}}), "hash zset", ""},
		{only(filter.Filter{ExpiresBefore: at(2000)}), "a[1]*b", ""},
		{only(filter.Filter{ExpiresAfter: at(1000)}), "a1b", ""},
		{only(filter.Filter{ExpiresAfter: at(2000)}), "", "ExpiresAfter 1970-01-01T00:00:02Z matches no key"},
		{only(filter.Filter{DropExpired: at(2000), DB: []int{0}}), "a1b hash zset", ""},
		{only(filter.Filter{DropExpired: at(1000)}), keys, ""},
		{only(filter.Filter{MinSize: 23, MaxSize: new(int64(23))}), "a[1]*b", ""},
		{only(filter.Filter{MaxSize: new(int64(0))}), "", "MaxSize 0 matches no key"},
		{only(filter.Filter{MinSize: 23, Match: []string{"hash"}}), "", "MinSize 23 matches no key that the other filters keep"},
		{only(filter.Filter{ValueRegex: patterns("needle")}), "hash list", ""},
		{only(filter.Filter{ValueRegex: patterns("^field$", "needle", "^member$", "^12345$", "^f$", `"json"`)}), "a1b hash zset list stream module", ""},
		{only(filter.Filter{ValueRegex: patterns("77|4242|hash|xneedle")}), "", `ValueRegex "77|4242|hash|xneedle" matches no key`},
		{only(filter.Filter{ValueRegex: patterns(`^caf.$`)}), "a[1]*b", ""},
		{only(filter.Filter{ValueRegex: patterns(`^\xff\xFEn`)}), "hash", ""},
		{only(filter.Filter{ValueRegex: patterns(`é$|\x80`)}), "a[1]*b", ""},
		{only(filter.Filter{ValueRegex: patterns(`^caf.$|\\xff`)}), "a[1]*b", ""},
		{only(filter.Filter{ValueRegex: patterns("needle"), Match: []string{"usr:*"}}), "", `Match "usr:*" matches no key`},
	} {
		var said notes
		selection := c.Start()
		kept, err := scan(file, 1, selection.Around)
		testenv.Check(t, err)
		again, err := scan(file, 1, selection.Again)
		testenv.Check(t, err)
		counts := selection.Finish(&said)
		keptKeys := len(kept) - strings.Count(c.kept, "<")
		if strings.Join(kept, " ") != c.kept || !slices.Equal(again, kept) || strings.Join(said, "; ") != c.notes || counts != (filter.Counts{Read: 7, Kept: uint64(keptKeys)}) {
			t.Errorf("kept %q, want %q; counted %v; noted %q, want %q", kept, c.kept, counts, said, c.notes)
		}
	}
}

func TestTheMemberExpiriesOfKeyDBFollowTheirKey(t *testing.T) {
	set := func(name string) string {
		return Key(2, name, Len(1), Str("m")) + Aux("keydb-subexpire-key", "of-"+name) + Aux("keydb-subexpire-when", "5")
	}
	kept, err := scan(File("REDIS0009", set("a"), set("b"), set("c")), 1, (&filter.Filter{Key: []string{"b"}}).Start().Around)
	if err != nil || !slices.Equal(kept, []string{"b", "of-b", "5"}) {
		t.Errorf("kept %q, %v", kept, err)
	}
}

func TestCountsAndMatchesSpanWorkersAndInputs(t *testing.T) {
	var records []string
	for i := range 3000 { // several windows
		records = append(records, Key(0, "key:"+strconv.Itoa(i), Str(strings.Repeat("v", 1000))))
	}
	selection := (&filter.Filter{Match: []string{"key:1", "key:2999", "other"}}).Start()
	for _, file := range [][]byte{File("REDIS0009", records...), File("REDIS0009", Key(0, "other", Str("v")))} {
		_, err := scan(file, 3, selection.Around)
		testenv.Check(t, err)
	}
	var said notes
	if counts := selection.Finish(&said); counts != (filter.Counts{Read: 3001, Kept: 3}) || len(said) > 0 {
		t.Errorf("counted %v and noted %q", counts, said)
	}
}

func TestSamplesAreEvenNestedAndFixed(t *testing.T) {
	small, large := (&filter.Filter{Sample: 0.01}).Start(), (&filter.Filter{Sample: 0.1}).Start()
	var first []int
	for i := range 100_000 {
		key := []byte("user:" + strconv.Itoa(i))
		inSmall := small.KeepsName(0, key)
		if !large.KeepsName(i%16, key) && inSmall {
			t.Fatalf("%s is only in the smaller sample", key)
		}
		if inSmall && len(first) < 3 {
			first = append(first, i)
		}
	}
	// Users keep samples, so a later release must choose the same keys.
	if a, b := small.Finish(&notes{}).Kept, large.Finish(&notes{}).Kept; a < 900 || a > 1100 || b < 9700 || b > 10_300 || !slices.Equal(first, []int{7, 11, 320}) {
		t.Errorf("the samples have %d and %d keys, and start with %v", a, b, first)
	}
}

func TestASampleOutOfRangeIsAnError(t *testing.T) {
	for _, share := range []float64{-0.1, 5, math.NaN()} {
		if _, err := scan(Small(), 1, (&filter.Filter{Sample: share}).Start().Around); err == nil {
			t.Errorf("%v passes", share)
		}
	}
}

func TestKeyLists(t *testing.T) {
	for _, c := range []struct {
		text    string
		keys    []string
		failure string
	}{
		{"", []string{}, ""},
		{"a\n\n b \r\nbase64:/wA=\nbase64:\n#c*", []string{"a", " b ", "\xff\x00", "", "#c*"}, ""},
		{"a\rb\r", []string{"a", "b"}, ""},
		{"\xef\xbb\xbfé\n", []string{"é"}, ""},
		{"\xff\xfe\xe9\x00\r\x00\n\x00b\x00", []string{"é", "b"}, ""},
		{"\xfe\xff\x00\xe9\x00\n", []string{"é"}, ""},
		{"\xff\xfea\x00b", nil, "half a character"},
		{"\xff\xfe\x00\xd8a\x00", nil, "half a character"},
		{"a\x00\n\x00", []string{"a"}, ""},
		{"REDIS:a\n", []string{"REDIS:a"}, ""},
		{"ab\x00\n", nil, "line 1 is not UTF-8"},
		{"a\n\ncaf\xe9\n", nil, "line 3 is not UTF-8"},
		{"a\nbase64:!\n", nil, "line 2: .*Base64"},
	} {
		keys, err := filter.ReadKeyList(strings.NewReader(c.text))
		if !slices.Equal(keys, c.keys) || (keys == nil) != (c.keys == nil) || !regexp.MustCompile(c.failure).MatchString(fmt.Sprint(err)) {
			t.Errorf("%q gives %q, %v", c.text, keys, err)
		}
	}
}
