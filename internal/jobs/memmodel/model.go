// Package memmodel predicts what MEMORY USAGE key SAMPLES 0 says once a server
// (64-bit, jemalloc, default settings) has loaded a snapshot.
//
// That command reports neither all that a key costs nor the same things in each
// release. The models follow the command, so that they can be checked.
package memmodel

import (
	"fmt"
	"math/bits"

	"github.com/rdbzl/rdbzl/format"
)

// An Allocator is a build of jemalloc. The two differ in their size classes up
// to 64 bytes, and a snapshot does not tell which its server had.
type Allocator string

// The allocators.
const (
	// Bundled comes with the servers' source and their Docker images.
	Bundled Allocator = "bundled"
	// System is the shared library that Debian's and Ubuntu's packages use.
	System Allocator = "system"
)

// A Model is one release's way to hold and count data.
type Model struct {
	format.Target
	Allocator Allocator
	// Note says why this model stands in for another server, if it does.
	Note string

	// The sizes of the server's structs.
	dict, listNode, stream, group, consumer uint64

	// countsBytes is 6.2's habit of counting blobs and embedded strings by their
	// length rather than by their allocation.
	countsBytes bool
	// packsMore is the listpack form of lists and sets, from 7.2. Those
	// releases also size each table before they fill it, and print short scores.
	packsMore bool
	// fieldStrings is 7.4's own string type for hash fields, which can expire.
	fieldStrings bool
	// embedsKeys is Valkey's keys inside their entries, and set members with none.
	embedsKeys bool
}

const (
	objectSize      = 16
	entrySize       = 24
	quicklistSize   = 40
	skiplistSize    = 16 + 32 // the sorted set's own struct and the list's
	pendingSize     = 24
	listpackExSize  = 32
	maxEmbedded     = 44
	maxPackedFields = 512
	maxPackedOther  = 128
	maxIntset       = 512
	maxListNode     = 8192
)

// MaxPackedValue is the longest element of a compact set, sorted set or hash.
const MaxPackedValue = 64

func target(dialect format.Dialect, major, minor, rdb int) format.Target {
	return format.Target{Server: format.Server{Dialect: dialect, Major: major, Minor: minor}, Version: format.RDB(rdb)}
}

// Redis 7.0 has the system allocator because it is, today, mostly Debian 12's
// and Ubuntu 24.04's package.
var models = []Model{
	{Target: target(format.Redis, 6, 2, 9), Allocator: Bundled, dict: 96, listNode: 32, stream: 40, group: 32, consumer: 24, countsBytes: true},
	{Target: target(format.Redis, 7, 0, 10), Allocator: System, dict: 56, listNode: 40, stream: 80, group: 40, consumer: 24},
	{Target: target(format.Redis, 7, 2, 11), Allocator: Bundled, dict: 56, listNode: 40, stream: 80, group: 40, consumer: 32, packsMore: true},
	{Target: target(format.Redis, 7, 4, 12), Allocator: Bundled, dict: 56, listNode: 40, stream: 80, group: 40, consumer: 32, packsMore: true, fieldStrings: true},
	{Target: target(format.Valkey, 8, 0, 11), Allocator: Bundled, dict: 56, listNode: 40, stream: 80, group: 40, consumer: 32, packsMore: true, embedsKeys: true},
}

// For returns the model of a server, or the nearest one with a Note.
func For(server format.Server) Model {
	model := models[0]
	for _, candidate := range models {
		if at := candidate.Server; server.AtLeast(at.Major, at.Minor) && (at.Dialect == format.Redis || server.Dialect == format.Valkey) {
			model = candidate
		}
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

// allocation rounds n up to a size class: steps of one quantum, then four
// classes for each doubling.
func (m *Model) allocation(n uint64) uint64 {
	step := uint64(8)
	if n > 64 {
		step = 1 << (bits.Len64(n-1) - 3)
	} else if n > 8 && m.Allocator == System {
		step = 16
	}
	return (n + step - 1) &^ (step - 1)
}

// blob returns what a ziplist, listpack or intset of n bytes counts for.
func (m *Model) blob(n uint64) uint64 {
	if m.countsBytes {
		return n
	}
	return m.allocation(n)
}

// sdsSize is the size of a string with its header and its final zero.
func sdsSize(length int) uint64 {
	n := uint64(length) + 1
	switch {
	case length > 0 && length < 1<<5:
		return n + 1
	case length < 1<<8:
		return n + 3
	case length < 1<<16:
		return n + 5
	case n <= 1<<32:
		return n + 9
	}
	return n + 17
}

func (m *Model) sds(length int) uint64 { return m.allocation(sdsSize(length)) }

func (m *Model) key(length int) uint64 {
	if m.embedsKeys {
		const valueNextAndHeaderSize = 17
		return m.allocation(valueNextAndHeaderSize + sdsSize(length))
	}
	return entrySize + m.sds(length)
}

func (m *Model) field(length int, expires bool) uint64 {
	if !m.fieldStrings {
		return m.sds(length)
	}
	n := uint64(length) + 1
	switch {
	case length < 1<<5:
		n++
	case length < 1<<16:
		n += 3
	default:
		n += 10
	}
	if expires {
		const expiryAndFlags = 16 + 2
		n += expiryAndFlags
	}
	return m.allocation(n)
}

// skiplistNodes returns the expected size of n nodes and the head. A node has
// one level, and each further one with a chance of a quarter.
func (m *Model) skiplistNodes(n uint64) uint64 {
	const base, perLevel, maxLevel = 24, 16, 32
	mean, chance := 0.0, 0.75
	for level := uint64(1); level <= maxLevel/2; level++ {
		mean += chance * float64(m.allocation(base+perLevel*level))
		chance /= 4
	}
	return m.allocation(base+perLevel*maxLevel) + uint64(mean*float64(n)+0.5)
}
