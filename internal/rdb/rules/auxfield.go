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
	// SlotImport fields are Redis's mark of an unfinished import of cluster slots.
	SlotImport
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

	migrationTask = "cluster-asm-task"
)

// RoleOfRecord is like RoleOf, but also looks at the field's text, which alone
// tells a SlotImport from a Transient field.
func RoleOfRecord(r *format.Record) Role {
	if _, importing := ImportedSlots(r); importing {
		return SlotImport
	}
	return RoleOf(r.Name)
}

// ImportedSlots returns the slots, as in "0-100 200-300", of an aux field that
// marks an unfinished import. Redis 8.4 and later write the field as
// id:source:destination:operation:state:slots, or empty.
func ImportedSlots(r *format.Record) (slots string, importing bool) {
	if len(r.Name) != len(migrationTask) || !strings.EqualFold(string(r.Name), migrationTask) {
		return "", false
	}
	parts := strings.Split(string(r.Data), ":")
	if len(parts) < 6 || parts[3] != "import" || parts[4] == "completed" {
		return "", false
	}
	return parts[5], true
}

// RoleOf returns the role of the field with the given name.
func RoleOf(name []byte) Role {
	switch lower := strings.ToLower(string(name)); lower {
	case RedisVersion, ValkeyVersion, DragonflyVersion, "redis-bits":
		return Producer
	case Created:
		return Time
	case "used-mem", "aof-base", "aof-preamble", "lp-backlen-fixed", "slot-info", "mvcc-tstamp",
		SnapshotID, ShardCount, "shard-id", "table-mem", migrationTask:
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
	case SlotImport:
		return format.LossSlotImport
	case Search:
		return format.LossSearchIndex
	}
	return format.LossAux
}

// IsKeyDBs reports whether only KeyDB writes a field of this name.
func IsKeyDBs(name []byte) bool {
	return string(name) == "mvcc-tstamp" || string(name) == "repl-masters" || string(name) == ExpiringMember
}
