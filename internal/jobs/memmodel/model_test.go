package memmodel

import (
	"slices"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func redis(major, minor int) format.Server {
	return format.Server{Dialect: format.Redis, Major: major, Minor: minor}
}

func valkey(major, minor int) format.Server {
	return format.Server{Dialect: format.Valkey, Major: major, Minor: minor}
}

func TestChoiceOfModel(t *testing.T) {
	for _, c := range []struct {
		header    format.Header
		want      format.Server
		allocator Allocator
	}{
		{format.Header{Server: redis(8, 4)}, redis(8, 4), Bundled},
		{format.Header{Server: redis(7, 0)}, redis(7, 0), System},
		{format.Header{Server: valkey(9, 0)}, valkey(9, 0), Bundled},
		{format.Header{Server: redis(4, 0)}, redis(6, 2), Bundled},
		{format.Header{Server: redis(8, 10)}, redis(8, 8), Bundled},
		{format.Header{Server: valkey(7, 2)}, redis(7, 2), Bundled},
		{format.Header{Server: valkey(9, 2)}, valkey(9, 1), Bundled},
		{format.Header{Server: redis(255, 255), Version: format.RDB(13)}, redis(8, 6), Bundled},
		{format.Header{Version: format.RDB(80)}, valkey(9, 0), Bundled},
	} {
		got := ForFile(c.header)
		if standsIn := c.want != c.header.Server; got.Server != c.want || got.Allocator != c.allocator || (got.Note != "") != standsIn {
			t.Errorf("%+v gets %s with %s jemalloc and the note %q", c.header, got.Server, got.Allocator, got.Note)
		}
	}
}

// The size classes are those of jemalloc's manual.
func TestSizeClasses(t *testing.T) {
	for _, c := range []struct{ size, bundled, system uint64 }{
		{1, 8, 8}, {8, 8, 8}, {9, 16, 16}, {17, 24, 32}, {33, 40, 48}, {56, 56, 64}, {65, 80, 80}, {128, 128, 128}, {129, 160, 160},
		{4097, 5120, 5120}, {1<<30 + 1, 5 << 28, 5 << 28},
	} {
		if b, s := (&Model{Allocator: Bundled}).allocation(c.size), (&Model{Allocator: System}).allocation(c.size); b != c.bundled || s != c.system {
			t.Errorf("%d bytes take %d and %d, want %d and %d", c.size, b, s, c.bundled, c.system)
		}
	}
}

func TestRadixTree(t *testing.T) {
	model := For(redis(8, 8))
	for _, c := range []struct {
		keys []string
		want treeSize
	}{
		{nil, treeSize{0, 1, 32 + 8}},
		{[]string{""}, treeSize{1, 1, 32 + 16}},
		{[]string{"abcde", "abcde"}, treeSize{1, 2, 32 + 24 + 16}},
		// The example in the servers' rax.h: "foo", a key at which t and b part,
		// "er", "ar" and two leaves.
		{[]string{"foo", "foobar", "footer"}, treeSize{3, 6, 32 + 16 + 32 + 2*16 + 2*16}},
		{[]string{"a", "b"}, treeSize{2, 3, 32 + 24 + 2*16}},
	} {
		var tree radixTree
		tree.reset(&model, pointerSize)
		for _, key := range c.keys {
			tree.add([]byte(key))
		}
		if got := tree.finish(); got != c.want {
			t.Errorf("%q: got %+v, want %+v", c.keys, got, c.want)
		}
	}
}

// A key's share of used_memory is too small to ask a server for, so these come
// from the structs in the servers' source.
func TestWhatMemoryUsageLeavesOut(t *testing.T) {
	expiry := "\xfc" + rdbbytes.I64(rdbbytes.Far)
	for _, c := range []struct {
		name             string
		server           format.Server
		record           string
		bytes, allocated uint64
	}{
		{"an entry rounded up", redis(7, 0), rdbbytes.Key(0, "k", "\x01v"), 24 + 8 + 32, 32 + 8 + 32},
		{"the entry of an expiry", redis(7, 2), expiry + rdbbytes.Key(0, "k", "\x01v"), 24 + 8 + 24, 24 + 8 + 24 + 24},
		{"the last shared integer", redis(7, 2), rdbbytes.Key(0, "k", "\x049999"), 24 + 8 + 16, 24 + 8},
		{"an integer of its own", redis(7, 2), rdbbytes.Key(0, "k", "\x0510000"), 24 + 8 + 16, 24 + 8 + 16},
		{"a key in the header", redis(8, 2), rdbbytes.Key(0, "counter", "\x011"), 16, 32},
		{"room for an expiry in a long key", redis(8, 2), rdbbytes.Key(0, text(132).String(), "\x011"), 16, 192},
	} {
		keys, _ := measure(t, For(c.server), rdbbytes.File("REDIS0009", c.record))
		if got := keys[0].Usage; got.Bytes != c.bytes || got.Allocated != c.allocated {
			t.Errorf("%s: got %+v, want %d and %d", c.name, got, c.bytes, c.allocated)
		}
	}
}

func TestKeyspace(t *testing.T) {
	dict, wide := For(redis(7, 2)), For(valkey(8, 1))
	if got := dict.Keyspace(1025, 1024, false); got != 8*(2048+1024)+2*56 {
		t.Errorf("the tables of Redis take %d bytes", got)
	}
	// Valkey fills a table to the brim as it grows, but sizes one with room to spare.
	if grown, sized := wide.Keyspace(7000, 0, false), wide.Keyspace(7000, 0, true); grown >= 64*2048 || sized <= 64*2048 {
		t.Errorf("the tables of Valkey take %d bytes when grown and %d when sized", grown, sized)
	}
}

func TestSavingsOfNearMisses(t *testing.T) {
	for _, c := range []struct {
		members, length int
		saves           bool
	}{{128, 64, false}, {129, 10, true}, {256, 10, true}, {257, 10, false}, {3, 128, true}, {3, 129, false}} {
		elements := make([]format.Element, c.members)
		for i := range elements {
			elements[i].Value = format.Bytes(slices.Concat(text(c.length-2).Bytes(), []byte{byte(i >> 8), byte(i)}))
		}
		keys, _ := measure(t, For(redis(7, 2)), written(t, []rdbbytes.Whole{whole(format.TypeSet, "s", false, elements...)}, format.RDB(9)))
		if got := keys[0].Usage; (got.Saving > 0) != c.saves || got.Saving >= got.Bytes || c.saves && got.Longest != c.length {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

// Redis 8.6 says 1,862 bytes for this file of its own.
func TestIdempotentProducers(t *testing.T) {
	keys, _ := measure(t, For(redis(8, 6)), testenv.Read(t, testenv.Shared(t, "recent/redis-8.6/newest.rdb")[0]))
	if len(keys) != 1 || keys[0].Bytes != 1862 {
		t.Errorf("got %+v", keys)
	}
}
