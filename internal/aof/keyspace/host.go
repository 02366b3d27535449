package keyspace

import (
	"github.com/rdbzl/rdbzl/format"
)

// A Host is the server whose loading a replay follows.
type Host struct {
	Server  format.Server
	Version format.Version
	// Ambiguous says that Valkey may have logged it too, and would not load Version.
	Ambiguous bool
	// known is unset where Server is only the oldest that is possible.
	known bool
	// relativeSet is as in Evidence.
	relativeSet bool
}

// before reports whether the server may be a Redis before the given release.
func (h Host) before(release int) bool {
	return h.Server.Dialect == format.Redis && releaseOf(h.Server) < release
}

// surelyBefore is like before, but takes a server that is not named to be new
// unless its log shows that it is old.
func (h Host) surelyBefore(release int) bool {
	return h.before(release) && (h.known || h.relativeSet && h.before(400))
}

// mayTakeNegativeOffsets reports whether the server may be one that counts a
// negative offset of LIMIT from the end, which it does only for a sorted set that
// it keeps in a skip list. The other servers find nothing.
func (h Host) mayTakeNegativeOffsets() bool {
	return h.Server.Dialect == format.Valkey || h.before(804) && !h.surelyBefore(704)
}
