package salvage_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/jobs/check"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// stream returns a key of type 21 that claims a length, with a node of one entry
// for each id. Redis 8.8 refuses a wrong length, and no encoder takes ids that descend.
func stream(name string, length uint64, ids ...uint64) string {
	nodes := Len(uint64(len(ids)))
	for _, ms := range ids {
		nodes += Str(ID(ms, 1)) + LP("1", "0", "1", "f", "0", "2", "0", "0", "v", "4")
	}
	return Key(21, name, nodes, Len(length, 9, 1, 5, 1, 0, 0, 7, 0))
}

func requireLoads(t *testing.T, r result) {
	t.Helper()
	group := source.NewGroup(t.Context(), source.Options{Threads: 1})
	defer group.Close()
	verdict, err := check.Options{}.Run(group.AddOne(source.Ref{Name: "saved", Stream: bytes.NewReader(r.file)}))
	testenv.Check(t, err)
	if !verdict.OK {
		t.Errorf("the output fails a check: %+v", verdict.Findings)
	}
}

// KeyDB gives a member's expiry to whichever key comes before it.
func TestAMembersExpiryGoesWithItsKey(t *testing.T) {
	set := func(name string, members ...string) string {
		return Key(2, name, Len(uint64(len(members))), Str(members...)) + Aux("keydb-subexpire-key", "a") + Aux("keydb-subexpire-when", "4102444800000")
	}
	r := salvaged(t, File("REDIS0009", set("first", "a"), set("first", "a"), set("damaged", "a", "a"), set("last", "a")))
	if expiries := bytes.Count(r.file, []byte("subexpire-key")); len(r.entries) != 2 || expiries != 2 {
		t.Errorf("%q have %d expiries", r.names(), expiries)
	}
}

// Each file has records that parse, and that once made the writing fail, gave an
// output that its server refuses, or were lost.
func TestAnOddRecordCostsAtMostItself(t *testing.T) {
	const noise = "\x5a\x9e\x5b\x9e\x5c\x9e"
	first, last, expiry := Key(0, "first", Str("value")), Key(0, "last", Str("value")), "\xfc"+I64(Far)
	redis88, library := Aux("redis-ver", "8.8.0"), "\xf5"+Str("#!lua name=lib\ncode")
	sharedPending := Key(15, "shared", Len(1), Str(ID(5, 1)), LP("1", "0", "1", "f", "0", "2", "0", "0", "v", "4"), Len(1, 5, 1, 1),
		Str("group"), Len(5, 1, 1), ID(5, 1), I64(0), Len(1, 2), Str("a"), I64(0), Len(1), ID(5, 1), Str("b"), I64(0), Len(1), ID(5, 1))
	for name, c := range map[string]struct {
		file []byte
		kept string
		gaps int
	}{
		"a stream that its server needs rebuilt": {File("REDIS0014", redis88, stream("mendable", 7, 5, 9), stream("descending", 7, 9, 5), last), "mendable last", 1},
		"a stream that is newer than the header": {File("REDIS0009", stream("mendable", 2, 5, 9), stream("descending", 2, 9, 5), last), "mendable last", 1},
		"a stream that can stay as it is":        {File("REDIS0011", stream("descending", 7, 9, 5), last), "descending last", 0},
		"a stream before the version is known":   {[]byte("?????????\xfe\x00\xfb\x01\x00" + first + stream("descending", 7, 9, 5) + Key(28, "array", Len(1, 0, 0, 1), I64(1)) + last + "\xff12345678"), "first array last", 2},
		"a server that is named late":            {File("REDIS0011", "\xfe\x00", redis88, stream("stream", 7, 5, 9)), "stream", 0},
		"a server that is named twice":           {File("REDIS0011", Aux("valkey-ver", "7.2.0"), Aux("valkey-ver", "8.1.0"), "\xf5"+Str("#!js name=lib\ncode")), "lib", 0},
		"a server's name next to damage":         {[]byte("REDIS0011" + Aux("valkey-ver", "8.1.\x9e") + noise + "\xf5" + Str("#!js name=lib\ncode") + "\xff12345678"), "lib", 1},
		"a server that the output cannot name":   {File("REDIS0010", Aux("df-ver", "df-v1.30.0"), Aux("valkey-ver", "9.1.0"), "\xf5"+Str("#!js name=lib\ncode"), first), "first", 0},
		"Valkey's back-length in RDB 11":         {File("REDIS0011", Aux("valkey-ver", "9.1.0"), BoundaryList("list", true), last), "list last", 0},
		"an expiry that no key follows":          {File("REDIS0010", first, expiry, library), "first lib", 0},
		"Dragonfly's stream with two owners":     {DragonflyFile(sharedPending, last), "shared last", 0},
		"Dragonfly's stream that descends":       {DragonflyFile(first, stream("descending", 2, 9, 5), last), "first last", 1},
		"Dragonfly's duplicate member":           {DragonflyFile(first, Key(2, "set", Len(2), Str("a", "a")), last), "first last", 1},
		"a future header before another":         {File("REDIS1000", "text REDIS0000\xfa"), "", 1},
	} {
		t.Run(name, func(t *testing.T) {
			r := salvaged(t, c.file)
			requireLoads(t, r)
			if kept := strings.Join(r.names(), " "); kept != c.kept || r.GapCount != c.gaps {
				t.Errorf("kept %q, want %q and %d gaps: %+v", kept, c.kept, c.gaps, r.Report)
			}
		})
	}
}
