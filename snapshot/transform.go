package snapshot

import (
	"time"
)

// A Transform changes keys on their way. The zero Transform changes nothing.
type Transform struct {
	// RenamePrefix replaces prefixes of keys. The first that fits a key is used.
	RenamePrefix []Rename
	// MoveDB maps databases to others, all at once, so that two can be swapped.
	MoveDB map[int]int
	// DropExpiry makes keys and hash fields persistent.
	DropExpiry bool
	// ShiftExpiry is added to each expiry.
	ShiftExpiry time.Duration
	// ShiftExpiryTo, if set, replaces ShiftExpiry with the time from the
	// snapshot's creation until then, so that each key has as long to live as it had.
	ShiftExpiryTo time.Time
	// StripModules drops the values, key metadata and aux data of modules.
	StripModules bool
}

// A Rename replaces the prefix From with To.
type Rename = struct{ From, To string }
