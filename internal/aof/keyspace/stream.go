package keyspace

import (
	"bytes"

	"github.com/rdbzl/rdbzl/format"
)

type stream struct {
	entries sequence[streamEntry]

	lastID, maxDeletedID format.StreamID
	added                uint64
	// hasCounters says that the server keeps added, maxDeletedID and the like.
	hasCounters, hasActiveTimes bool

	groups      dictionary[*group]
	idempotency *idempotency

	// loading is what the elements being loaded belong to.
	loading struct {
		node     *streamNode
		group    *group
		consumer *consumer
		producer *producer
	}
}

func newStream(host Host) *stream {
	s := &stream{hasCounters: host.Version.Holds(format.EncodingStream2), hasActiveTimes: host.Version.Holds(format.EncodingStream3)}
	if host.Version.Holds(format.EncodingStream4) {
		s.idempotency = newIdempotency()
	}
	return s
}

func (s *stream) load(e *format.Element) bool {
	switch part := e.Stream; e.Kind {
	case format.StreamEntry:
		if s.entries.size > 0 && part.ID.Compare(s.lastEntryID()) <= 0 {
			return false
		}
		s.entries.push(streamEntry{part.ID, packFields(part.Fields), s.loading.node})
		s.loading.node.lastID = part.ID
	case format.StreamState:
		s.lastID, s.added = part.ID, uint64(s.entries.size)
		if part.HasCounters {
			s.maxDeletedID, s.added = part.MaxDeletedID, part.EntriesAdded
		}
	case format.StreamIdempotency, format.StreamProducer, format.StreamProduced, format.StreamIdempotencyTotals:
		s.loadIdempotency(e.Kind, part)
	default:
		return s.loadGroupPart(e.Kind, part)
	}
	return true
}

func (s *stream) write(to *sink) {
	var fields []format.Value
	state := format.StreamPart{ID: s.lastID, Length: uint64(s.entries.size), HasCounters: s.hasCounters, MaxDeletedID: s.maxDeletedID, EntriesAdded: s.added}
	for i, entry := range s.entries.from(0) {
		if i == 0 {
			state.FirstID = entry.id
		}
		fields = unpackFields(fields[:0], entry.fields)
		to.addPart(format.StreamEntry, format.StreamPart{ID: entry.id, Fields: fields})
	}
	to.addPart(format.StreamState, state)
	for _, name := range s.groups.sortedNames() {
		(*find(&s.groups, name)).write(to, name, s)
	}
	if s.idempotency != nil {
		s.idempotency.write(to)
	}
}

// isEmpty is false, since a stream stays when its entries are gone.
func (s *stream) isEmpty() bool { return false }

func (s *stream) lastEntryID() format.StreamID { return s.entries.at(s.entries.size - 1).id }

func (s *stream) seek(id format.StreamID) (i int, found bool) {
	i = s.entries.search(func(e *streamEntry) bool { return e.id.Compare(id) >= 0 })
	return i, i < s.entries.size && s.entries.at(i).id == id
}

func (s *stream) holds(id format.StreamID) bool {
	_, found := s.seek(id)
	return found
}

func (s *stream) removeAt(i int) { s.entries.remove(i).node.live-- }

func (s *stream) deleteEntry(id format.StreamID) {
	if i, found := s.seek(id); found {
		s.removeAt(i)
		if id.Compare(s.maxDeletedID) > 0 {
			s.maxDeletedID = id
		}
	}
}

func (c *call) stream(i int) *stream { return valueOf[*stream](c.decoded(c.arg(i), format.TypeStream)) }

// parseID reads "ms-seq" or "ms".
func parseID(text []byte) (id format.StreamID, ok bool) {
	ms, seq, hasSeq := bytes.Cut(text, []byte("-"))
	id.MS, ok = unsigned(ms)
	if ok && hasSeq {
		id.Seq, ok = unsigned(seq)
	}
	return id, ok
}

func (c *call) id(i int) format.StreamID {
	id, ok := parseID(c.arg(i))
	c.require(ok)
	return id
}

// ids reads the arguments from one position up to, but not at, another.
func (c *call) ids(from, to int) []format.StreamID {
	ids := make([]format.StreamID, to-from)
	for i := range ids {
		ids[i] = c.id(from + i)
	}
	return ids
}

// idList reads "IDS count id..." at i, and returns the position after it.
func (c *call) idList(i int) (ids []format.StreamID, next int) {
	count := c.count(i + 1)
	if !c.require(c.has(i, "IDS") && count > 0 && count <= int64(len(c.Args)-i-2)) {
		return nil, len(c.Args)
	}
	next = i + 2 + int(count)
	return c.ids(i+2, next), next
}

func streamAdd(c *call) {
	o := parseStreamOptions(c.Args, true)
	fields := c.Args[min(o.next+1, len(c.Args)):]
	if !c.require(o.valid && len(fields) > 0 && len(fields)%2 == 0) {
		return
	}
	ms, nextSeq := bytes.CutSuffix(c.Args[o.next], []byte("-*"))
	id, hasID := parseID(ms)
	s := c.stream(1)
	switch {
	case string(ms) == "*" && o.producer != nil && s != nil && s.idempotency != nil: // a duplicate, which is logged as it was sent
		s.idempotency.duplicates++
		return
	case string(ms) == "*":
		c.lose("its id comes from the clock")
	case s == nil && o.noNewStream:
		return
	}
	var lastID format.StreamID
	if s != nil {
		lastID = s.lastID
	}
	if nextSeq && id.MS == lastID.MS {
		id.Seq = lastID.Seq + 1
	}
	c.require(hasID && id.Compare(lastID) > 0)
	if s == nil {
		s = valueOf[*stream](c.made(c.Args[1], format.TypeStream))
	}
	if c.failed() {
		return
	}
	s.append(id, fields, &c.keyspace.streamScratch)
	if o.producer != nil && s.idempotency != nil {
		s.idempotency.record(o.producer, o.producedID(fields), id)
	}
	s.trim(o)
}

func streamTrim(c *call) {
	o := parseStreamOptions(c.Args, false)
	c.require(o.valid && o.trims)
	if s := c.stream(1); s != nil {
		s.trim(o)
	}
}

func streamDelete(c *call) {
	ids := c.ids(2, len(c.Args))
	if s := c.stream(1); s != nil {
		for _, id := range ids {
			s.deleteEntry(id)
		}
	}
}

// policyAndIDs reads the arguments of XDELEX and XACKDEL, from i on.
func (c *call) policyAndIDs(i int) (policy deletePolicy, ids []format.StreamID) {
	for i < len(c.Args) {
		if policy.read(c.Args[i]) {
			i++
		} else {
			ids, i = c.idList(i)
		}
	}
	c.require(ids != nil)
	return policy, ids
}

func streamDeleteWithPolicy(c *call) {
	policy, ids := c.policyAndIDs(2)
	if s := c.stream(1); s != nil {
		for _, id := range ids {
			if s.release(id, policy) {
				s.deleteEntry(id)
			}
		}
	}
}

func streamSetID(c *call) {
	id, added := c.id(2), int64(-1)
	var maxDeleted format.StreamID
	for i := 3; i < len(c.Args); i += 2 {
		if c.has(i, "ENTRIESADDED") {
			added = c.count(i + 1)
		} else if c.require(c.has(i, "MAXDELETEDID")) {
			maxDeleted = c.id(i + 1)
		}
	}
	s := c.stream(1)
	if !c.require(s != nil && id.Compare(maxDeleted) >= 0) {
		return
	}
	c.require(c.keyspace.Host.before(702) || id.Compare(s.maxDeletedID) >= 0)
	if !c.require(s.entries.size == 0 || id.Compare(s.lastEntryID()) >= 0 && (added < 0 || added >= int64(s.entries.size))) {
		return
	}
	s.lastID = id
	if added >= 0 {
		s.added = uint64(added)
	}
	if maxDeleted != (format.StreamID{}) {
		s.maxDeletedID = maxDeleted
	}
}
