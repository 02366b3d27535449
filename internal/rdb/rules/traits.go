package rules

import "math/bits"

// Traits is a set of the properties of a value that some servers load and
// others refuse. The decoder finds them, and package servers says who refuses
// which.
type Traits uint16

// The traits. A boundary entry is a listpack entry of one of the three sizes
// whose back-length has two forms.
const (
	// UsualBackLength is a boundary entry with the longer form.
	UsualBackLength Traits = 1 << iota
	// ShortBackLength is a boundary entry with the shorter form.
	ShortBackLength
	// DeadNode is a stream node that counts no live entries.
	DeadNode
	// WrongDeletedCount is a stream node that miscounts its deleted entries.
	WrongDeletedCount
	// WrongLength is a stream whose length is not the sum of its nodes' counts.
	WrongLength
	// AddedBelowLength is a count of entries added that is below the stream's
	// length, or negative as a signed number.
	AddedBelowLength
	// ReadPastAdded is a group that has read more entries than were added, or a
	// negative number other than -1.
	ReadPastAdded
	// SharedPending is a pending entry that two consumers hold.
	SharedPending
	// BadIdempotencySettings are outside the bounds below.
	BadIdempotencySettings
	// LongInlineString is an array item that is too long for its tag.
	LongInlineString

	// BackLengths are the two traits of a boundary entry.
	BackLengths = UsualBackLength | ShortBackLength
)

// The bounds behind the traits. Both idempotency settings start at 1.
const (
	MaxIdempotencySeconds = 86400
	MaxIdempotencyEntries = 10000
	MaxInlineString       = 7
)

var traitTexts = [...]string{
	"a listpack entry of 16383, 2097151 or 268435455 bytes has the longer form of back-length",
	"a listpack entry of 16383, 2097151 or 268435455 bytes has the shorter form of back-length",
	"a node of the stream has no live entries",
	"a node of the stream has a wrong count of deleted entries",
	"the stream's length differs from the counts in its nodes",
	"the stream's count of entries added is below its length or out of range",
	"a consumer group has read more entries than were added to the stream",
	"a pending entry of the stream belongs to two consumers",
	"the stream's idempotency settings are out of range",
	"an item of the array is tagged as a short string but has more than 7 bytes",
}

// String describes the first trait in the set, as a clause.
func (t Traits) String() string {
	if t == 0 {
		return "nothing is unusual"
	}
	return traitTexts[bits.TrailingZeros16(uint16(t))]
}

// IdempotencyInRange reports whether servers take these settings of a stream.
func IdempotencyInRange(seconds, entries uint64) bool {
	return seconds >= 1 && seconds <= MaxIdempotencySeconds && entries >= 1 && entries <= MaxIdempotencyEntries
}
