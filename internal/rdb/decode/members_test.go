package decode_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestDuplicatesAreRefusedInEveryEncodingAndWay(t *testing.T) {
	var many []string
	for i := range 300 {
		many = append(many, fmt.Sprint("m", i))
	}
	// Each builds a value whose last member is x, a duplicate only if x is "a".
	for name, record := range map[string]func(x string) string{
		"set":           func(x string) string { return Key(2, "k", Len(2), Str("a", x)) },
		"set listpack":  func(x string) string { return Key(20, "k", LP(append(append([]string{"a"}, many...), x)...)) },
		"zset":          func(x string) string { return Key(5, "k", Len(2), Str("a"), F64(1), Str(x), F64(1)) },
		"text zset":     func(x string) string { return Key(3, "k", Len(2), Str("a", "1", x, "1")) },
		"zset ziplist":  func(x string) string { return Key(12, "k", Str(Ziplist("a", "1", x, "1"))) },
		"zset listpack": func(x string) string { return Key(17, "k", LP("a", "1e0", x, "1")) },
		"hash":          func(x string) string { return Key(4, "k", Len(2), Str("a", "b", x, "b")) },
		"zipmap":        func(x string) string { return Key(9, "k", Str("\x02\x01a\x01\x00b\x01"+x+"\x01\x00b\xff")) },
		"hash listpack": func(x string) string { return Key(16, "k", LP("a", "b", x, "b")) },
		"expiring":      func(x string) string { return Key(24, "k", I64(1), Len(2, 0), Str("a", "b"), Len(0), Str(x, "b")) },
		"packed expiry": func(x string) string { return Key(25, "k", I64(1), LP("a", "b", "0", x, "b", "0")) },
		"array": func(x string) string {
			return Key(28, "k", Len(2, 1, 'b', 'a', 0), Str("v"), Len(uint64(x[0]), 0), Str("v"))
		},
	} {
		for way, take := range ways {
			verdict := func(x string, options decode.Options) (duplicate string, err error) {
				d := atKey(t, File("REDIS0014", record(x)), options)
				err = take(d)
				return d.Duplicate(), err
			}
			_, distinct := verdict("b", decode.Options{Strictness: decode.Passing})
			_, lenient := verdict("a", decode.Options{})
			_, refused := verdict("a", decode.Options{Strictness: decode.Passing})
			reported, reporting := verdict("a", decode.Options{Strictness: decode.Passing, Reporting: true})
			if errors.Join(distinct, lenient, reporting) != nil || !errors.Is(refused, format.ErrCorrupt) || reported == "" || !strings.HasSuffix(refused.Error(), reported) {
				t.Errorf("%s, by %s: %v, %v, %v, and %q with %v", name, way, distinct, lenient, refused, reported, reporting)
			}
		}
	}
}

func TestNextRunStopsBeforeWhatNextElementMustJudge(t *testing.T) {
	for record, want := range map[string]string{
		Key(16, "k", LP("a", "1", "b", "2", "c", "3", "b", "4")): `[b 2 c 3] duplicate field "b"`,
		Key(17, "k", LP("a", "1", "b", "2.5", "c", "3.0")):       "[b 2.5] <nil>",
	} {
		d := atKey(t, File("REDIS0010", record), decode.Options{Strictness: decode.Passing})
		_, _ = d.NextElement()
		run := fmt.Sprint(d.NextRun(9))
		if _, err := d.NextElement(); !strings.HasPrefix(want, run) || !strings.HasSuffix(fmt.Sprint(err), want[len(run)+1:]) {
			t.Errorf("%q gives %s and %v", record, run, err)
		}
	}
}

func TestADuplicateIsFoundInASetThatHasRoomFromAnEarlierKey(t *testing.T) {
	earlier := Key(20, "earlier", LP(strings.Split("abcdefghijklmnop", "")...))
	for _, record := range []string{Key(20, "k", LP("a", "b", "c", "b")), Key(16, "k", LP("a", "1", "b", "2", "b", "3"))} {
		for way, take := range ways {
			d := atKey(t, File("REDIS0011", earlier, record), decode.Options{Strictness: decode.Passing})
			_, err := d.Next()
			testenv.Check(t, err)
			if err := take(d); !strings.HasSuffix(fmt.Sprint(err), ` "b"`) {
				t.Errorf("%q, by %s: %v", record, way, err)
			}
		}
	}
}

func TestDuplicatesInAPathHash(t *testing.T) {
	path := func(name string, fields ...string) string {
		return Str(name) + Len(uint64(len(fields)/2)) + Str(fields...)
	}
	for value, want := range map[string]string{
		path("a", "f", "v") + path("b", "f", "v"): "<nil>", path("a", "f", "v") + path("a", "g", "v"): `duplicate path "a"`,
		path("a", "f", "v") + path("b", "g", "v", "g", "w"): `duplicate field "g"`, path("a", "f", "v") + path("b"): "has no fields",
	} {
		err := atKey(t, File("VALKEY081", Key(23, "k", Len(2), value)), decode.Options{Strictness: decode.Passing}).Skip()
		if !strings.HasSuffix(fmt.Sprint(err), want) {
			t.Errorf("%q gives %v", value, err)
		}
	}
}

func TestMembersDifferInAnyByte(t *testing.T) {
	var set decode.MemberSet
	add := func(member format.Value, want bool) {
		if set.Add(member, decode.Passing) != want {
			t.Errorf("%q is new: %t", member, !want)
		}
	}
	for size := range 20 {
		for changed := range size + 1 {
			text := make([]byte, size+1)
			text[changed] = 'x'
			add(format.Bytes(text[:size]), true)
			add(format.Bytes(text[:size]), false)
		}
	}
	add(format.Int(0), true)
	add(format.Int(-7), true)
	add(format.Text("-7"), false)
	add(format.Text("-07"), true)
	add(format.Text("1234567890123456789"), true)
	add(format.Int(1234567890123456789), false)
}

func TestHowManyMembersEachStrictnessCompares(t *testing.T) {
	const compared = 1 << 16
	var set decode.MemberSet
	for _, c := range []struct {
		strictness      decode.Strictness
		distinct, again int64
		found           bool
	}{
		{decode.Passing, compared - 1, 0, true}, {decode.Passing, compared, 0, false},
		{decode.Thorough, compared + 9, 0, true}, {decode.Thorough, compared + 9, compared, true}, {decode.Thorough, compared + 9, -1, false},
	} {
		set.Reset(0)
		for n := range c.distinct {
			if !set.Add(format.Int(n), c.strictness) {
				t.Fatalf("%+v: %d is taken for a duplicate", c, n)
			}
		}
		if set.Add(format.Int(c.again), c.strictness) == c.found {
			t.Errorf("%+v does not hold", c)
		}
	}
}

func TestEmptyIsKnownBeforeAndAfter(t *testing.T) {
	for record, want := range map[string]bool{
		Key(2, "k", Len(0)): true, Key(2, "k", Len(1), Str("")): false, Key(24, "k", I64(1), Len(0)): true, Key(0, "k", Str("")): false,
		Key(16, "k", LP()): true, Key(20, "k", LP("")): false, Key(25, "k", I64(1), LP()): true, Key(25, "k", I64(7), LP("a", "b", "0")): false,
		Key(10, "k", Str(Ziplist())): true, Key(10, "k", Str(Ziplist(""))): false,
		Key(16, "k", "\xc3", Len(8, 7), "\x06", Listpack()): true, Key(14, "k", Len(0)): true, Key(14, "k", Len(2), Str(Ziplist(), Ziplist())): true,
		Key(18, "k", Len(2, 2), LP(), Len(2), LP()): true, Key(18, "k", Len(2, 2), LP(), Len(2), LP("a")): false, Key(18, "k", Len(1, 1), Str("7 bytes")): false,
		Key(15, "k", Len(0, 0, 0, 0, 0)): false, Key(7, "k", ModuleID("test__rdb", 1), Len(0)): false,
	} {
		d := atKey(t, File("REDIS0012", record), decode.Options{})
		before, untouched := d.Empty(), d.Untouched()
		testenv.Check(t, d.Skip())
		if before != want || d.Empty() != want || !untouched {
			t.Errorf("%q: %t before and %t after", record, before, d.Empty())
		}
	}
}

func TestTraits(t *testing.T) {
	node := func(live, deleted, flags string) string {
		return Len(1) + Str(ID(5, 1)) + LP(live, deleted, "1", "f", "0", flags, "0", "0", "v", "4")
	}
	counters := func(added uint64) string { return Node() + Len(1, 5, 1, 5, 1, 0, 0, added) }
	owner := func(name string) string { return Str(name) + I64(1) + Len(1) + ID(5, 1) }
	for record, want := range map[string]rules.Traits{
		BoundaryList("k", false): rules.UsualBackLength, BoundaryList("k", true): rules.ShortBackLength, Key(18, "k", Len(1, 2), LP("a")): 0,
		Key(15, "k", node("1", "0", "2"), Len(1, 5, 1, 0)):                                                                 0,
		Key(15, "k", node("0", "1", "3"), Len(0, 5, 1, 0)):                                                                 rules.DeadNode,
		Key(15, "k", node("1", "0", "3"), Len(1, 5, 1, 0)):                                                                 rules.WrongDeletedCount,
		Key(15, "k", node("1", "0", "2"), Len(2, 5, 1, 0)):                                                                 rules.WrongLength,
		Key(19, "k", counters(0), Len(0)):                                                                                  rules.AddedBelowLength,
		Key(19, "k", counters(1<<63), Len(0)):                                                                              rules.AddedBelowLength,
		Key(19, "k", counters(1), Len(1), Str("g"), Len(5, 1, 1, 0, 0)):                                                    0,
		Key(19, "k", counters(1), Len(1), Str("g"), Len(5, 1, 1<<64-1, 0, 0)):                                              0,
		Key(19, "k", counters(1), Len(1), Str("g"), Len(5, 1, 2, 0, 0)):                                                    rules.ReadPastAdded,
		Key(26, "k", counters(1), Len(0, 0, 1, 0, 0, 0)):                                                                   rules.BadIdempotencySettings,
		Key(28, "k", Len(1, 0, 0, 3), Str("7 bytes")):                                                                      0,
		Key(28, "k", Len(1, 0, 0, 3), Str("8 bytes!")):                                                                     rules.LongInlineString,
		Key(15, "k", Node(), Len(1, 5, 1, 1), Str("g"), Len(5, 1, 1), ID(5, 1), I64(1), Len(1, 2), owner("c"), owner("d")): rules.SharedPending,
	} {
		for way, take := range ways {
			d := atKey(t, File("REDIS0014", record), decode.Options{CheckStreams: true, Reporting: true})
			foreseen := d.MayHaveBoundaryEntry()
			if err := take(d); err != nil || d.Traits() != want || foreseen != (want&rules.BackLengths != 0 || d.Encoding().Type() == format.TypeStream) {
				t.Errorf("%.60q, by %s: traits %b, foreseen %t (%v)", record, way, d.Traits(), foreseen, err)
			}
		}
	}
}

func TestTheShortBackLengthIsReadOnlyWhereAServerWritesIt(t *testing.T) {
	for start, want := range map[string]error{
		"REDIS0013": format.ErrCorrupt, "REDIS0011": format.ErrCorrupt, "REDIS0014": nil, "VALKEY080": nil, "REDIS0011" + Aux("valkey-ver", "9.1.0"): nil,
	} {
		if err := atKey(t, File(start, BoundaryList("k", true)), decode.Options{}).Skip(); !errors.Is(err, want) {
			t.Errorf("%q gives %v", start, err)
		}
	}
}
