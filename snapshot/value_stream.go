package snapshot

import (
	"time"

	"github.com/rdbzl/rdbzl/format"
)

// A Stream is a stream with its consumer groups. One that was read also keeps
// its counters and idempotent producers, and they are written with it.
type Stream struct {
	// Entries must have ascending ids. Removing the first ones counts as XTRIM, and
	// removing others as XDEL.
	Entries []StreamEntry
	// LastID is the last id given out. If that of an entry is later, it counts.
	LastID format.StreamID
	Groups []Group

	// state is the StreamState that was read, if it had counters, and idempotency
	// is the elements that followed the groups.
	state       *format.StreamPart
	idempotency []*format.Element
	// idsRead has the ids of the entries that were read.
	idsRead []format.StreamID
}

// A StreamEntry is one message of a [Stream].
type StreamEntry struct {
	ID format.StreamID
	// Fields alternates names and values. A name may repeat.
	Fields []string
}

// A Group is a consumer group.
type Group struct {
	Name string
	// LastID is that of the last entry delivered.
	LastID    format.StreamID
	Pending   []PendingEntry
	Consumers []Consumer

	// entriesRead is nil where it must be derived. It holds for readUpTo only.
	entriesRead *int64
	readUpTo    format.StreamID
}

// A PendingEntry was delivered to a group and not yet acknowledged.
type PendingEntry struct {
	ID format.StreamID
	// Consumer names its owner, who is added to the group if need be. With
	// Unowned set, it has none (Redis 8.8).
	Consumer   string
	Unowned    bool
	Delivered  time.Time
	Deliveries uint64

	// released orders the unowned entries, which a server hands out in that order.
	released int
}

// A Consumer is a member of a [Group].
type Consumer struct {
	Name string
	Seen time.Time

	activeMS *int64
}

// Type returns [format.TypeStream].
func (*Stream) Type() format.Type { return format.TypeStream }

func (*Stream) isEmpty() bool { return false }
