package keystats

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestFolding(t *testing.T) {
	const uuid = "123e4567-e89b-12d3-a456-426614174000"
	for _, c := range []struct {
		key, want string
		options   PrefixOptions
	}{
		{"user:17:profile:x", "user:*:profile", DefaultPrefixes},
		{"a:-5:{17}", "a:*:{*}", DefaultPrefixes},
		{"a::", "a::", DefaultPrefixes},
		{"feed:deadbeef:abcdef1", "feed:deadbeef:abcdef1", DefaultPrefixes},
		{"abcdef12:deadbeefdeadbeef:-", "*:*:-", DefaultPrefixes},
		{strings.Repeat("x", 256), strings.Repeat("x", 256), DefaultPrefixes},
		{"a:" + strings.Repeat("x", 257) + ":17", "a:*:17", PrefixOptions{Separators: ":", Depth: 3, KeepIDs: true}},
		{"a-" + uuid + ":b", "a-*:b", PrefixOptions{Separators: ":-", Depth: 3}},
		{"a→1→b", "a→*", PrefixOptions{Separators: "→", Depth: 2}},
	} {
		same(t, string(c.options.appendFolded(nil, []byte(c.key))), c.want)
	}
}

func TestDistinctPrefixesRepeatNoFigure(t *testing.T) {
	r := trial{now: files(file(many(long, "cache:page:%d", 3), long("u:1:a"), short("u:2:b"), short("v"), short("v:w"))), Request: Request{Prefixes: &DefaultPrefixes}}
	tree := r.run(t).Prefixes
	same(t, names(tree.Sorted()), "cache cache:page cache:page:* u u:* u:*:a v v:w u:*:b")
	same(t, names(tree.Distinct()), "cache:page:* u:* u:*:a v v:w u:*:b")
}

func skewed(seed uint64) []byte {
	var records strings.Builder
	random := rand.New(rand.NewPCG(seed, 1))
	for i := range 10_000 {
		records.WriteString(short(fmt.Sprintf("p%d:q%d:%d", int(math.Pow(3000, random.Float64()))+int(seed), random.IntN(3), i)))
	}
	return file(records.String())
}

func TestCappedPrefixesKeepTheTotalAndTheirBounds(t *testing.T) {
	for _, before := range [][][]byte{nil, files(skewed(20))} {
		tree := func(maxPrefixes int) *PrefixTree {
			r := trial{before: before, now: files(skewed(0)), Request: Request{Prefixes: &PrefixOptions{Separators: ":", Depth: 3, MaxPrefixes: maxPrefixes}}}
			return r.run(t).Prefixes
		}
		exact, capped := tree(1e6), tree(300)
		if exact.Capped || !capped.Capped || len(capped.all) > 300 || capped.Root.Sum != exact.Root.Sum || capped.Root.Before != exact.Root.Before {
			t.Fatalf("%d of %d prefixes are left, with the total %+v", len(capped.all), len(exact.all), capped.Root.Sum)
		}
		worst := capped.WorstError()
		for name, want := range exact.byName {
			got := capped.byName[name]
			if got == nil {
				got = &Prefix{Missed: worst}
			}
			within := func(want, got, missed uint64) bool { return got <= want && want <= got+missed }
			if !within(want.Keys, got.Keys, got.Missed.Keys) || !within(want.MemoryBytes, got.MemoryBytes, got.Missed.MemoryBytes) ||
				!within(want.Before.MemoryBytes, got.Before.MemoryBytes, got.Missed.MemoryBytes) ||
				got.IsNew() && !want.IsNew() || got.HasVanished() && !want.HasVanished() {
				t.Fatalf("%+v is outside the bounds of %+v", want, got)
			}
		}
	}
}

func TestHideNames(t *testing.T) {
	r := trial{
		before:  files(file(short("gone:bob"))),
		now:     files(file(long("u:1:al"), short("u:2:b"), "\xfe\x01", short("u:1:al"))),
		Request: Request{Top: 2, TopChanged: 4, Prefixes: &DefaultPrefixes},
	}
	totals := r.run(t)
	totals.HideNames()
	same(t, names(totals.Prefixes.Sorted()), "prefix 1 prefix 1.* prefix 1.*.1 prefix 1.*.2 prefix 2 prefix 2.1")
	same(t, keysOf(totals.Largest)+", "+keysOf(totals.Changed), "key 1 key 2, key 1 key 2 key 3 key 4")
}
