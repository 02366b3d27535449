package rules

import (
	"strings"

	"github.com/rdbzl/rdbzl/format"
)

// A Role is what an aux field is for.
type Role uint8

// The roles.
const (
	// Unknown fields may be somebody's data, and are kept.
	Unknown Role = iota
	// Producer fields name the server that wrote the file.
	Producer
	// Time is when it did.
	Time
	// Transient fields describe that very file or the server's state then, and
	// would mislead in any other: a replica could resume from a wrong offset.
	Transient
	// Script fields hold a cached Lua script.
	Script
	// Search fields define one of Dragonfly's search indexes.
	Search
	// MemberExpiry fields give KeyDB's expiry of a member of the key before.
	MemberExpiry
)

// The names that have a meaning to the reader.
const (
	RedisVersion     = "redis-ver"
	ValkeyVersion    = "valkey-ver"
	DragonflyVersion = "df-ver"
	Created          = "ctime"
	ShardCount       = "shard-count"
	SnapshotID       = "snapshot-id"
	ExpiringMember   = "keydb-subexpire-key"
)

// RoleOf returns the role of the field with the given name.
func RoleOf(name []byte) Role {
	switch lower := strings.ToLower(string(name)); lower {
	case RedisVersion, ValkeyVersion, DragonflyVersion, "redis-bits":
		return Producer
	case Created:
		return Time
	case "used-mem", "aof-base", "aof-preamble", "lp-backlen-fixed", "slot-info", "mvcc-tstamp",
		SnapshotID, ShardCount, "shard-id", "table-mem":
		return Transient
	case "lua":
		return Script
	case "search-index", "search-synonyms":
		return Search
	case ExpiringMember, "keydb-subexpire-when":
		return MemberExpiry
	default:
		for _, prefix := range []string{"repl-", "big-", "bigdb-", "gtid"} {
			if strings.HasPrefix(lower, prefix) {
				return Transient
			}
		}
		if strings.Contains(lower, "__lua_script__") {
			return Script
		}
	}
	return Unknown
}

// IsContent reports whether such a field belongs to the data, rather than
// describing the file.
func (r Role) IsContent() bool { return r != Producer && r != Time && r != Transient }

// Loss returns what it means to drop such a field.
func (r Role) Loss() format.LossKind {
	switch r {
	case Script:
		return format.LossScript
	case Search:
		return format.LossSearchIndex
	}
	return format.LossAux
}
