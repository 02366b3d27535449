// Package dedup finds duplicate keys and members by their hashes.
//
// A Set is in memory and answers at once. Screen, Finder, Ranking, Table and
// Sorter are for all the keys of a job: each stays within a memory budget, and
// moves the rest to a temporary file in partitions.
package dedup

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/zeebo/xxh3"
)

// A Digest is 96 bits of a hash. Among ten billion keys, the
// chance that any two share one is less than one in a billion.
type Digest struct{ page, slot, rest uint32 }

// DigestSize is the size of a Digest in bytes.
const DigestSize = 12

// Put writes d to the start of dst.
func (d Digest) Put(dst []byte) {
	binary.LittleEndian.PutUint32(dst, d.rest)
	binary.LittleEndian.PutUint32(dst[4:], d.slot)
	binary.LittleEndian.PutUint32(dst[8:], d.page)
}

// DigestAt is the reverse of Put.
func DigestAt(src []byte) Digest {
	return Digest{rest: binary.LittleEndian.Uint32(src), slot: binary.LittleEndian.Uint32(src[4:]), page: binary.LittleEndian.Uint32(src[8:])}
}

// Bits returns 32 bits of d, for a caller's own table.
func (d Digest) Bits() uint32 { return d.slot }

// seed differs in each run, so that no file can be made to collide.
var seed = rand.Uint64() //nolint:gosec // the runtime seeds it from the system

// Key returns the digest of a key in a database.
func Key(db int, key []byte) Digest {
	hash := xxh3.Hash128Seed(key, seed)
	const oddMultiplier = 0x9E3779B97F4A7C15 // so that each database gives another digest
	wide := hash.Lo + uint64(db)*oddMultiplier
	return Digest{uint32(wide >> 32), uint32(wide), uint32(hash.Hi)}
}
