package keystats

import (
	"fmt"
	"math"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
)

func TestChangedPrefixes(t *testing.T) {
	r := trial{
		before:  files(file(many(short, "a:%d", 2), many(long, "gone:%d", 5), short("s:x")), file(short("t:x"), short("t:y"))),
		now:     files(file(many(long, "a:%d", 3), short("new"), short("s:x"), short("t:x"), long("t:y"))),
		Request: Request{Prefixes: &DefaultPrefixes},
	}
	totals := r.run(t)
	describe := func(p *Prefix) string { return fmt.Sprint(p.Name, p.Change(), p.IsNew(), p.HasVanished()) }
	changed := totals.Prefixes.DistinctChanges()
	same(t, list(ByChange(changed, 0), describe), "a:*{1 704} false false t:y{0 216} false false new{1 56} true false gone:*{-5 -1360} false true")
	same(t, names(ByChange(changed, 2)), "a:* gone:*")
	same(t, totals.Prefixes.Root.Change(), totals.Total().Since(totals.Before.Total()))
	same(t, totals.Prefixes.Root.Change(), Change{-3, -384})
}

func TestAPrefixThatWasDroppedIsNeitherNewNorVanished(t *testing.T) {
	same(t, (&Prefix{Before: Bound{1, 1}, Missed: Bound{1, 1}}).HasVanished(), false)
	same(t, (&Prefix{Sum: Sum{Keys: 1}, Missed: Bound{1, 1}}).IsNew(), false)
}

func TestMovers(t *testing.T) {
	for _, c := range []struct {
		name, before, now string
		limit             int
		want              string
	}{
		{"one tenant of many", many(short, "t:n%d:x", 50), many(short, "t:n%d:x", 50) + many(long, "t:acme:%d", 9), 3, "t:acme:*"},
		{"many tenants alike", "", many(short, "t:n%d:x", 50), 3, "t"},
		{"a move that cancels", long("t:a:1"), long("t:b:1"), 3, "t:b:* t:a:*"},
		{"no room for the parts", "", long("t:a") + long("t:b") + short("u:1"), 2, "t u:*"},
		{"room for the parts", "", long("t:a") + long("t:b") + short("u:1"), 3, "t:a t:b u:*"},
		{"a prefix with keys of its own", "", long("t") + short("t:a"), 3, "t"},
		{"a small change beside a large one", "", many(long, "t:%d", 50) + short("u:v:1"), 3, "t:* u:v:*"},
		{"no change", short("a"), short("a"), 3, ""},
		{"none wanted", "", short("a"), 0, ""},
	} {
		r := trial{before: files(file(c.before)), now: files(file(c.now)), Request: Request{Prefixes: &DefaultPrefixes}}
		if got := names(r.run(t).Prefixes.Movers(c.limit)); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestChangedKeys(t *testing.T) {
	items := func(n int) string {
		return rdbbytes.Key(1, "list", rdbbytes.Len(uint64(n)), many(func(s string) string { return rdbbytes.Str(s) }, "%d", n))
	}
	before := files(file(short("same"), short("grew"), long("shrank"), short("moved"), short("twice"), items(1)), file(long("gone"), short("db")))
	now := files(file(short("same"), "\xfc"+rdbbytes.I64(-5)+"\xf8\x03"+long("grew"), short("shrank"), short("twice"), items(2)),
		file(short("moved"), short("twice"), "\xfe\x01", short("db")))
	describe := func(r Row) string { return fmt.Sprintf("%s/%d/%s=%d%v", r.File.Name, r.DB, r.Key, r.Bytes, r.Change) }
	for _, c := range []struct {
		by   Measure
		top  int
		want string
	}{
		{ByMemory, math.MaxInt, "new0/0/grew=272{0 216} new0/0/twice=112{1 56} new1/1/db=56{1 56} old1/0/db=0{-1 -56} new0/0/shrank=56{0 -216} old1/0/gone=0{-1 -272}"},
		{ByMemory, 2, "new0/0/grew=272{0 216} old1/0/gone=0{-1 -272}"},
		{ByElements, 9, "new0/0/twice=112{1 56} new0/0/list=64{0 0} new1/1/db=56{1 56} old1/0/gone=0{-1 -272} old1/0/db=0{-1 -56}"},
	} {
		changed := (&trial{before: before, now: now, Request: Request{TopChanged: c.top, By: c.by}}).run(t).Changed
		same(t, list(changed, describe), c.want)
		if r := changed[0]; c.by == ByMemory {
			same(t, fmt.Sprint(r.Type, r.Record.Encoding, " ", r.Usage.Encoding, r.HasExpiry, r.ExpireMS, r.HasIdle, r.IdleSeconds, r.HasFrequency), "string string rawtrue -5 true 3 false")
		}
	}
}

// Keys this long overflow the partitions into the spool, and that into its file.
func TestChangedKeysBeyondMemory(t *testing.T) {
	keys := many(short, "%03000d", 2000)
	r := trial{before: files(file(short("a"), keys)), now: files(file(keys, long("a"))), Request: Request{TopChanged: 100}}
	same(t, keysOf(r.run(t).Changed), "a")
}

func TestAComparisonOfMixedModelsSaysSo(t *testing.T) {
	old, recent := rdbbytes.File("REDIS0010", short("a")), file(short("b"))
	const note = "part of the change comes from measuring for "
	same(t, (&trial{before: files(old), now: files(recent)}).run(t).ModelsNote(), note+"redis-7.0 before and redis-7.2 now")
	same(t, (&trial{before: files(old), now: files(old, recent)}).run(t).ModelsNote(), note+"redis-7.0 before and redis-7.0, redis-7.2 now")
	same(t, (&trial{before: files(recent, old), now: files(old, recent, recent)}).run(t).ModelsNote(), "")
}
