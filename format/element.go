package format

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// An Element is one piece of a value, the same whatever the value's encoding.
//
//	string          one element: Value
//	list            Value
//	set             Value, and in Dragonfly's files an expiry
//	zset            Value and Score
//	hash            Field, Value and perhaps an expiry
//	array           Index and Value; see also ArrayCursor and ArrayFloat
//	stream          Kind and Stream
//	module, opaque  Value: the next run of the value's encoded bytes
type Element struct {
	Kind ElementKind
	// HasExpiry says whether ExpireMS, in Unix milliseconds, is set.
	HasExpiry bool
	ExpireMS  int64
	Field     Value
	Value     Value
	Score     float64
	Index     uint64
	Stream    *StreamPart
}

// Clone returns a copy that shares no memory with e, to keep a lent element.
func (e *Element) Clone() *Element {
	c := *e
	c.Field, c.Value = e.Field.Clone(), e.Value.Clone()
	if e.Stream != nil {
		part := *e.Stream
		part.Name, part.Fields = part.Name.Clone(), slices.Clone(part.Fields)
		for i, field := range part.Fields {
			part.Fields[i] = field.Clone()
		}
		c.Stream = &part
	}
	return &c
}

// An ElementKind tells apart the elements of a stream or an array. Later
// releases may add kinds.
type ElementKind uint8

// The kinds of element. Those of a stream come in this order, and each uses
// the fields of [StreamPart] named here:
//
//	StreamEntry...
//	StreamState
//	(StreamGroup StreamPending... (StreamConsumer StreamOwned...)... StreamUnowned...)...
//	[StreamIdempotency (StreamProducer StreamProduced...)... StreamIdempotencyTotals]
const (
	// Item is an ordinary element.
	Item ElementKind = iota
	// StreamEntry is an entry that is not deleted: ID, Fields.
	StreamEntry
	// StreamState has ID (the last one given out), Length and, if HasCounters
	// is set, FirstID, MaxDeletedID and EntriesAdded.
	StreamState
	// StreamGroup starts a consumer group: Name, ID (the last one delivered)
	// and, if HasCounters is set, EntriesRead.
	StreamGroup
	// StreamPending is an entry that was delivered to the group and not
	// acknowledged: ID, DeliveryMS, DeliveryCount.
	StreamPending
	// StreamConsumer starts a consumer: Name, SeenMS and, if HasCounters is set,
	// ActiveMS.
	StreamConsumer
	// StreamOwned is the ID of a pending entry that the consumer holds.
	StreamOwned
	// StreamUnowned is the ID of a pending entry that no consumer holds (RDB 14).
	StreamUnowned
	// StreamIdempotency has DurationSeconds and MaxEntries (RDB 13).
	StreamIdempotency
	// StreamProducer starts an idempotent producer: Name.
	StreamProducer
	// StreamProduced ties a producer's own id, Name, to an entry's ID.
	StreamProduced
	// StreamIdempotencyTotals has IDsAdded and Duplicates.
	StreamIdempotencyTotals
	// ArrayCursor is an array's insert position, in Index. It comes first.
	ArrayCursor
	// ArrayFloat is an array item that is stored as a number, in Score.
	ArrayFloat
)

// A StreamPart holds the data of a stream's element. Each [ElementKind] names
// the fields that it uses; the others mean nothing.
type StreamPart struct {
	ID StreamID
	// Fields alternates names and values. A name may repeat.
	Fields []Value
	Name   Value

	// HasCounters is unset where the file's version lacks the newer fields. A
	// writer then derives them as a loading server would.
	HasCounters           bool
	Length, EntriesAdded  uint64
	FirstID, MaxDeletedID StreamID
	// EntriesRead is -1 where the server does not know it.
	EntriesRead int64

	DeliveryMS    int64
	DeliveryCount uint64
	// ActiveMS is -1 for a consumer that has never read an entry.
	SeenMS, ActiveMS int64

	DurationSeconds, MaxEntries uint64
	IDsAdded, Duplicates        uint64
}

// A StreamID identifies a stream entry.
type StreamID struct{ MS, Seq uint64 }

// ParseStreamID reads "ms-seq", or "ms" for sequence number 0.
func ParseStreamID(text string) (StreamID, error) {
	ms, seq, found := strings.Cut(text, "-")
	if !found {
		seq = "0"
	}
	var id StreamID
	var errMS, errSeq error
	id.MS, errMS = strconv.ParseUint(ms, 10, 64)
	id.Seq, errSeq = strconv.ParseUint(seq, 10, 64)
	if errMS != nil || errSeq != nil {
		return StreamID{}, fmt.Errorf("%.60q is no stream id: write it as in 1700000000000-0", text)
	}
	return id, nil
}

// Compare returns -1, 0 or 1 as id is before, equal to or after other.
func (id StreamID) Compare(other StreamID) int {
	if id.MS != other.MS {
		return cmp.Compare(id.MS, other.MS)
	}
	return cmp.Compare(id.Seq, other.Seq)
}

// AppendTo appends "ms-seq" to dst.
func (id StreamID) AppendTo(dst []byte) []byte {
	dst = append(strconv.AppendUint(dst, id.MS, 10), '-')
	return strconv.AppendUint(dst, id.Seq, 10)
}

// String returns "ms-seq".
func (id StreamID) String() string { return string(id.AppendTo(nil)) }
