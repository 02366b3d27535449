// Package memmodel predicts the memory of a server (64-bit, jemalloc, default
// settings, no cluster) that has loaded a snapshot.
//
// It gives two figures for each key. One is what MEMORY USAGE key SAMPLES 0
// says. That command reports neither all that a key costs nor the same things in
// each release, and the models follow it so that they can be checked. The other
// is what the server really allocates, which sums to its used_memory.
package memmodel

import (
	"fmt"

	"github.com/rdbzl/rdbzl/format"
)

// A Model is one release's way to hold and count data.
type Model struct {
	format.Target
	Allocator Allocator
	// Note says why this model stands in for another server, if it does.
	Note string

	traits
}

// traits are what the releases differ in. traitsOf says which has which.
type traits struct {
	// packsMore is the listpack form of lists and sets. Those releases also size
	// each table before they fill it, and print short scores.
	packsMore bool
	// plainNodes puts a list item that is too large for a node into one of its own.
	plainNodes  bool
	fieldExpiry bool
	// fieldStrings is a string type for hash fields that has room for an expiry.
	fieldStrings bool

	// keyInEntry keeps a key's name inside its table entry, and keyInObject inside
	// the header of its value, along with its expiry.
	keyInEntry, keyInObject bool
	// valueInField keeps a short hash value in one allocation with its field, and
	// memberInNode a sorted set's member in one with its skiplist node.
	valueInField, memberInNode bool
	// valueOverPointer lets an embedded string overwrite the pointer to it.
	valueOverPointer bool
	// embedsDespiteExpiry leaves the expiry out of the size that decides whether a
	// string is embedded.
	embedsDespiteExpiry bool
	// embedsByTrueSize does not take each key's header for the shortest there.
	embedsByTrueSize bool
	// expiresAfterwards sets the expiry of a loaded key last, in place if it can.
	expiresAfterwards bool
	// sizesForAllFields sizes a hash's table for all fields, not for those to come.
	sizesForAllFields bool
	// cacheLineBuckets is Valkey's hashtable in place of the dict.
	cacheLineBuckets bool

	// countsBlobLengths counts blobs by their length rather than their allocation.
	countsBlobLengths bool
	// countsEmbeddedLengths does the same for embedded strings.
	countsEmbeddedLengths bool
	// tracksSizes keeps a running size in each value, in place of a walk over it.
	tracksSizes bool
	// countsTreeNodes counts a stream's radix trees as allocated, not roughly.
	countsTreeNodes bool
	// linksGroups maps each pending entry to its groups, and pendingByTime keeps a
	// second tree of a group's pending entries.
	linksGroups, pendingByTime bool
	// loadsProducers keeps the ids of a stream's idempotent producers. Later releases
	// drop them on loading once they are too old, by default after 100 seconds.
	loadsProducers bool
	header         headerCount

	sizes structSizes
}

// A headerCount is how MEMORY USAGE counts a value's header with the key in it.
type headerCount uint8

const (
	headerAsAllocated headerCount = iota
	headerWithoutKey
	headerAsRequested
)

// structSizes are the sizes of the server's structs that have changed.
type structSizes struct {
	table, quicklist, listNode, skiplist   uint64
	tree, stream, group, consumer, pending uint64
}

func target(dialect format.Dialect, major, minor, rdb int) format.Target {
	return format.Target{Server: format.Server{Dialect: dialect, Major: major, Minor: minor}, Version: format.RDB(rdb)}
}

// releases has each release's structs, in the order of structSizes.
var releases = []struct {
	format.Target
	sizes structSizes
}{
	{target(format.Redis, 6, 2, 9), structSizes{96, 40, 32, 32, 24, 40, 32, 24, 24}},
	{target(format.Redis, 7, 0, 10), structSizes{56, 40, 40, 32, 24, 80, 40, 24, 24}},
	{target(format.Redis, 7, 2, 11), structSizes{56, 40, 40, 32, 24, 80, 40, 32, 24}},
	{target(format.Redis, 7, 4, 12), structSizes{56, 40, 40, 32, 24, 80, 40, 32, 24}},
	{target(format.Redis, 8, 0, 12), structSizes{56, 40, 40, 32, 24, 80, 40, 32, 24}},
	{target(format.Redis, 8, 2, 12), structSizes{56, 40, 40, 32, 24, 112, 40, 32, 32}},
	{target(format.Redis, 8, 4, 12), structSizes{56, 48, 40, 40, 32, 120, 48, 32, 32}},
	{target(format.Redis, 8, 6, 13), structSizes{56, 48, 40, 40, 32, 160, 56, 32, 64}},
	{target(format.Redis, 8, 8, 14), structSizes{56, 48, 40, 40, 32, 160, 64, 32, 64}},
	{target(format.Valkey, 8, 0, 11), structSizes{56, 40, 40, 32, 24, 80, 40, 32, 24}},
	{target(format.Valkey, 8, 1, 11), structSizes{72, 40, 40, 32, 32, 80, 40, 32, 24}},
	{target(format.Valkey, 9, 0, 80), structSizes{72, 40, 40, 32, 32, 80, 40, 32, 24}},
	{target(format.Valkey, 9, 1, 80), structSizes{80, 40, 40, 0, 32, 80, 40, 32, 24}},
}

func traitsOf(server format.Server, sizes structSizes) traits {
	redis := func(major, minor int) bool { return server.Dialect == format.Redis && server.AtLeast(major, minor) }
	valkey := func(major, minor int) bool { return server.Dialect == format.Valkey && server.AtLeast(major, minor) }
	t := traits{
		packsMore:    server.AtLeast(7, 2),
		plainNodes:   server.AtLeast(7, 4),
		fieldExpiry:  redis(7, 4) || valkey(9, 0),
		fieldStrings: redis(7, 4) && !redis(8, 6),

		keyInEntry:          valkey(8, 0) && !valkey(8, 1),
		keyInObject:         redis(8, 2) || valkey(8, 1),
		valueInField:        redis(8, 6) || valkey(8, 1),
		memberInNode:        redis(8, 6) || valkey(9, 1),
		valueOverPointer:    valkey(9, 1),
		embedsDespiteExpiry: redis(8, 6),
		embedsByTrueSize:    valkey(9, 0),
		expiresAfterwards:   valkey(8, 1),
		sizesForAllFields:   redis(8, 6),
		cacheLineBuckets:    valkey(8, 1),

		countsBlobLengths:     !server.AtLeast(7, 0) || redis(8, 4),
		countsEmbeddedLengths: !server.AtLeast(7, 0),
		tracksSizes:           redis(8, 4),
		countsTreeNodes:       redis(8, 4) || valkey(8, 1),
		linksGroups:           redis(8, 2),
		loadsProducers:        redis(8, 6) && !redis(8, 8),
		pendingByTime:         redis(8, 4) && !redis(8, 6),

		sizes: sizes,
	}
	switch {
	case redis(8, 6):
	case redis(8, 4):
		t.header = headerAsRequested
	case redis(8, 2):
		t.header = headerWithoutKey
	}
	return t
}

// For returns the model of a server, or the nearest one with a Note.
func For(server format.Server) Model {
	nearest := releases[0]
	for _, release := range releases {
		if at := release.Server; server.AtLeast(at.Major, at.Minor) && (at.Dialect == format.Redis || server.Dialect == format.Valkey) {
			nearest = release
		}
	}
	model := Model{Target: nearest.Target, Allocator: Bundled, traits: traitsOf(nearest.Server, nearest.sizes)}
	if model.Server == (format.Server{Dialect: format.Redis, Major: 7}) {
		model.Allocator = System // today that is mostly Debian 12's and Ubuntu 24.04's package
	}
	if model.Server != server {
		model.Note = fmt.Sprintf("there is no memory model of %s; the nearest, %s, is used", server, model.Server)
	}
	return model
}

// ForFile returns the model of the server that wrote a file.
func ForFile(header format.Header) Model {
	// A build from an unstable branch calls itself 255.255.255.
	if server := header.Server; server != (format.Server{}) && server.Major != 255 {
		return For(server)
	}
	model := For(header.Version.Target().Server)
	model.Note = fmt.Sprintf("the file names no release of a server; the memory model nearest to %s, %s, is used", header.Version, model.Server)
	return model
}

// PackedName returns the name of the model's general blob.
func (m *Model) PackedName() string {
	if m.usesZiplists() {
		return "ziplist"
	}
	return "listpack"
}

func (m *Model) usesZiplists() bool { return !m.Server.AtLeast(7, 0) }
