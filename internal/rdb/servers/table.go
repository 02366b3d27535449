// Package servers is the one table of what each server loads. Package format
// says which type bytes and opcodes each RDB version has; this package adds what
// differs between servers of one version.
package servers

import (
	"math"
	"regexp"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// A row holds from its release series up to the next row of the same dialect.
type row struct {
	since format.Server
	// refused is what the series does not load. doubtful is what some of its
	// builds refuse, or may refuse.
	refused, doubtful rules.Traits
	// lastKnownPatch is the newest patch release whose back-lengths are known.
	// It is anyPatch for a series that will not change them.
	lastKnownPatch  int
	vcs, vectorSets bool
	// engines says that a module can add a function engine beside Lua.
	engines bool
}

const (
	anyPatch = math.MaxInt
	noPatch  = -1

	// everyServer refuses these if it has the encoding at all.
	everyServer   = rules.BadIdempotencySettings | rules.LongInlineString
	streamCounts  = rules.DeadNode | rules.WrongDeletedCount | rules.WrongLength | rules.SharedPending
	streamHistory = rules.AddedBelowLength | rules.ReadPastAdded
)

func redis(major, minor int) format.Server {
	return format.Server{Dialect: format.Redis, Major: major, Minor: minor}
}

func valkey(major, minor int) format.Server {
	return format.Server{Dialect: format.Valkey, Major: major, Minor: minor}
}

var table = []row{
	{since: redis(0, 0), refused: rules.ShortBackLength, lastKnownPatch: anyPatch},
	// Debian's Redis 7.0 has this from a security fix, as other builds may have.
	{since: redis(7, 0), refused: rules.ShortBackLength | rules.SharedPending, lastKnownPatch: anyPatch},
	{since: redis(7, 2), refused: rules.ShortBackLength, lastKnownPatch: anyPatch},
	{since: redis(8, 0), refused: rules.ShortBackLength, lastKnownPatch: anyPatch, vectorSets: true},
	{since: redis(8, 8), refused: rules.UsualBackLength | streamCounts, doubtful: streamHistory, lastKnownPatch: 2, vectorSets: true},
	{since: redis(8, 10), refused: rules.UsualBackLength | streamCounts | streamHistory, doubtful: rules.BackLengths, lastKnownPatch: noPatch, vectorSets: true},

	{since: valkey(0, 0), refused: rules.ShortBackLength, lastKnownPatch: anyPatch},
	{since: valkey(8, 1), refused: rules.ShortBackLength, lastKnownPatch: 7, engines: true},
	{since: valkey(9, 0), refused: rules.ShortBackLength, lastKnownPatch: 4, engines: true},
	{since: valkey(9, 1), refused: rules.UsualBackLength, engines: true},
	{since: valkey(9, 2), refused: rules.UsualBackLength, doubtful: rules.BackLengths, lastKnownPatch: noPatch, engines: true, vcs: true},
}

func rowOf(server format.Server) (found row) {
	for _, r := range table {
		if r.since.Dialect == server.Dialect && server.AtLeast(r.since.Major, r.since.Minor) {
			found = r
		}
	}
	return found
}

// LoadsVersion reports whether the target, with its default settings, takes a
// file whose header has this version.
func (t *Target) LoadsVersion(v format.Version) bool {
	const lastShared = 11 // Valkey refuses the versions that Redis numbered after they parted
	switch {
	case v.Dialect == format.Valkey:
		return t.Server.Dialect == format.Valkey && v.Number <= t.Version.Number
	case t.Server.Dialect == format.Valkey:
		return v.Number <= lastShared
	}
	return v.Number <= t.Version.Number
}

// LoadsOpcode reports whether the target knows an opcode.
func (t *Target) LoadsOpcode(op format.Opcode) bool {
	return t.Version.HoldsOpcode(op) || op == format.OpFunctionRC && t.Server == redis(7, 0) && !t.NumberOnly
}

// LoadsEngine reports whether the target has the engine that a function library
// names. Only the Valkey that wrote a file is taken to have another than Lua.
func (t *Target) LoadsEngine(code []byte) bool {
	return strings.EqualFold(rules.LibraryEngine(code), "lua") || t.Assumed && rowOf(t.Server).engines
}

// LoadsAux reports whether the target takes an aux field. Servers ignore those
// that they do not know.
func (t *Target) LoadsAux(r *format.Record) bool {
	parsesIt := t.Server.Dialect == format.Valkey && t.Server.AtLeast(8, 0) && strings.EqualFold(string(r.Name), "slot-info")
	return !parsesIt || slotInfo.Match(r.Data)
}

var slotInfo = regexp.MustCompile(`^\d+,\d+,\d`)

// LoadsVCS reports whether the target reads Valkey's compressed envelope.
func (t *Target) LoadsVCS() bool { return rowOf(t.Server).vcs }

// LatestFieldExpiryCommand returns the latest time, in Unix milliseconds, that the
// target's HPEXPIREAT takes. Redis loads later ones from a file or a payload.
func (t *Target) LatestFieldExpiryCommand() int64 {
	if t.Server.Dialect == format.Valkey {
		return math.MaxInt64
	}
	return 1<<46 - 1
}
