package check_test

import (
	"math"
	"strings"

	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
)

// A builtCase is a file made from a layout, and a part of the first finding of a
// check without a target, or "" if that passes.
type builtCase struct {
	file    []byte
	finding string
}

const passes = ""

var library = "\xf5" + Str("#!lua name=l\nredis.register_function('f', function() return 1 end)")

func stream(groups ...string) string {
	return Key(15, "k", Node(), Len(1, 5, 1, uint64(len(groups))), strings.Join(groups, ""))
}

func group(pending string, consumers ...string) string {
	return Str("g") + Len(5, 1) + pending + Len(uint64(len(consumers))) + strings.Join(consumers, "")
}

// node has the one entry with that id, under the given counts and flags.
func node(id, live, deleted, flags string) string {
	return Str(id) + LP(live, deleted, "1", "f", "0", flags, "0", "0", "v", "4")
}

func builtCases() map[string]builtCase {
	entry := ID(5, 1) + I64(1) + Len(1)
	owner := func(name string) string { return Str(name) + I64(1) + Len(1) + ID(5, 1) }
	live := func(id string) string { return node(id, "1", "0", "2") }
	counted := func(added uint64, rest ...string) string {
		return Node() + Len(1, 5, 1, 5, 1, 0, 0, added) + strings.Join(rest, "")
	}
	producer := Str("p") + Len(1) + Str("i") + Len(Far, 0)
	metadata := func(flags int) string { return "\xf3" + Len(1) + U32(0x01020300|flags) + Len(2, 77, 0) }
	text := Key(0, "k", Str("v"))
	rdb := func(number string, finding string, records ...string) builtCase {
		return builtCase{File("REDIS00"+number, records...), finding}
	}
	return map[string]builtCase{
		"sound-stream":         rdb("10", passes, stream(group(Len(1)+entry, owner("c")))),
		"odd-form-of-a-length": rdb("10", passes, Key(2, "k", "\xc1", Str("a"))),
		"empty-set":            rdb("10", passes, Key(2, "k", Len(0))),
		"empty-key-twice":      rdb("10", passes, Key(2, "k", Len(0)), text),
		"empty-listpack":       rdb("10", passes, Key(16, "k", LP())),
		"same-key-in-two-dbs":  rdb("10", passes, text, "\xfe\x01", text),
		"same-value-twice":     rdb("10", passes, Key(16, "k", LP("a", "b", "b", "b"))),
		"key-twice":            rdb("10", "duplicate key", text, Key(1, "k", Len(1), Str("v"))),
		"integer-key-twice":    rdb("10", "duplicate key", "\x00\xc0\x07"+Str("v"), Key(0, "7", Str("v"))),
		"library-twice":        rdb("10", "duplicate function library", library, library),
		"member-twice":         rdb("10", `duplicate member "7"`, Key(2, "k", Len(2), Str("7"), "\xc0\x07")),
		"scored-member-twice":  rdb("10", "duplicate", Key(5, "k", Len(2), Str("a"), F64(1), Str("a"), F64(2))),
		"field-twice":          rdb("10", `duplicate field "a"`, Key(4, "k", Len(2), Str("a", "1", "a", "2"))),
		"packed-field-twice":   rdb("10", "duplicate", Key(13, "k", Str(Ziplist("a", "1", "a", "2")))),
		"odd-pairs":            rdb("10", "ends where the value", Key(16, "k", LP("a", "b", "c"))),
		"odd-scores":           rdb("10", "ends where the score", Key(12, "k", Str(Ziplist("a")))),
		"unsorted-intset":      rdb("10", "not strictly ascending", Key(11, "k", Str(U32(2)+U32(2)+U16(5)+U16(1)))),
		"empty-intset":         rdb("10", "intset is empty", Key(11, "k", Str(U32(2)+U32(0)))),
		"nan":                  rdb("10", "NaN", Key(5, "k", Len(1), Str("a"), F64(math.NaN()))),
		"node-kind":            rdb("10", "node kind", Key(18, "k", Len(1, 3), LP("a"))),
		"stream-without-nodes": rdb("10", "has no nodes", Key(15, "k", Len(0, 1, 5, 1, 0))),
		"node-twice":           rdb("10", "same id", Key(15, "k", Len(3), live(ID(5, 1)), live(ID(6, 1)), live(ID(5, 1)), Len(3, 6, 1, 0))),
		"entry-length":         rdb("10", "records 5", Key(15, "k", Len(1), Str(ID(5, 1)), LP("1", "0", "1", "f", "0", "2", "0", "0", "v", "5"), Len(1, 5, 1, 0))),
		"group-twice":          rdb("10", "duplicate", stream(group(Len(0)), group(Len(0)))),
		"consumer-twice":       rdb("10", "duplicate", stream(group(Len(1)+entry, owner("c"), owner("c")))),
		"pending-twice":        rdb("10", "pending twice", stream(group(Len(2)+entry+entry, owner("c")))),
		"pending-for-nobody":   rdb("10", "belongs to no consumer", stream(group(Len(1)+entry))),
		"owned-not-pending":    rdb("10", "is not pending", stream(group(Len(0), owner("c")))),

		// Servers differ on these.
		"two-owners":           rdb("09", passes, stream(group(Len(1)+entry, owner("c"), owner("d")))),
		"dead-node":            rdb("09", passes, Key(15, "k", Len(1), node(ID(5, 1), "0", "1", "3"), Len(0, 5, 1, 0))),
		"deleted-but-counted":  rdb("09", passes, Key(15, "k", Len(1), node(ID(5, 1), "1", "0", "3"), Len(1, 5, 1, 0))),
		"wrong-length":         rdb("09", passes, Key(15, "k", Node(), Len(2, 5, 1, 0))),
		"added-below-length":   rdb("10", passes, Key(19, "k", counted(0, Len(0)))),
		"read-past-added":      rdb("10", passes, Key(19, "k", counted(1, Len(1), Str("g"), Len(5, 1, 2, 0, 0)))),
		"read-all-added":       rdb("10", passes, Key(19, "k", counted(1, Len(1), Str("g"), Len(5, 1, 1, 0, 0)))),
		"read-unknown":         rdb("10", passes, Key(19, "k", counted(1, Len(1), Str("g"), Len(5, 1, math.MaxUint64, 0, 0)))),
		"idempotency-at-most":  rdb("13", passes, Key(26, "k", counted(1, Len(0, 86400, 10000, 0, 0, 0)))),
		"idempotency-too-long": rdb("13", "out of range", Key(26, "k", counted(1, Len(0, 86401, 1, 0, 0, 0)))),
		"idempotency-too-many": rdb("13", "out of range", Key(26, "k", counted(1, Len(0, 1, 10001, 0, 0, 0)))),
		"producer-twice":       rdb("13", "duplicate", Key(26, "k", counted(1, Len(0, 1, 1, 2), producer, producer, Len(0, 0)))),
		"inline-string-of-7":   rdb("14", passes, Key(28, "k", Len(1, 0, 0, 3), Str("abcdefg"))),
		"inline-string-of-8":   rdb("14", "short string", Key(28, "k", Len(1, 0, 0, 3), Str("abcdefgh"))),

		"usual-form-in-10":          rdb("10", passes, BoundaryList("k", false)),
		"usual-form-in-14":          rdb("14", passes, BoundaryList("k", false)),
		"short-form-in-14":          rdb("14", passes, BoundaryList("k", true)),
		"usual-form-from-8.8.0":     rdb("14", "longer form", Aux("redis-ver", "8.8.0"), BoundaryList("k", false)),
		"short-form-in-11-from-9.1": rdb("11", passes, Aux("valkey-ver", "9.1.0"), BoundaryList("k", true)),
		"usual-form-in-80":          {File("VALKEY080", BoundaryList("k", false)), passes},
		"short-form-in-80":          {File("VALKEY080", BoundaryList("k", true)), passes},
		"short-form-from-9.0.4":     {File("VALKEY080", Aux("valkey-ver", "9.0.4"), BoundaryList("k", true)), "shorter form"},

		"set-listpack-in-9":     rdb("09", passes, Key(20, "k", LP("a"))),
		"field-expiry-in-11":    rdb("11", passes, Key(25, "k", I64(Far), LP("a", "1", "4102444800000"))),
		"function-in-9":         rdb("09", passes, library),
		"function-of-a-7.0-rc":  rdb("10", passes, "\xf6"+Str("l", "lua")+Len(0)+Str("redis.register_function('f', function() return 1 end)")),
		"function-in-capitals":  rdb("10", passes, strings.Replace(library, "lua", "LUA", 1)),
		"enterprise-opcode":     rdb("09", passes, "\x6b"+Len(70), text),
		"keydb-cron":            rdb("09", passes, Key(64, "k", Str("return 1"), I64(Far), I64(1000), Len(0, 0))),
		"database-15":           rdb("06", passes, "\xfe\x0f", text),
		"database-16":           rdb("06", passes, "\xfe\x10", text),
		"slot-info-aux":         rdb("11", passes, "\xfe\x00", Aux("slot-info", "0,1,0"), text),
		"bad-slot-info-aux":     rdb("11", passes, "\xfe\x00", Aux("slot-info", "0"), text),
		"ignorable-metadata":    rdb("13", passes, metadata(1), text),
		"needed-metadata":       rdb("13", passes, metadata(0), text),
		"expiry-after-metadata": rdb("13", "between a key's metadata", metadata(1), "\xfc"+I64(Far), text),
	}
}
