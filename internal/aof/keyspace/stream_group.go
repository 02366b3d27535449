package keyspace

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

type group struct {
	lastID format.StreamID
	// read is -1 where it is not known. Without hasRead a writer derives it.
	read      int64
	hasRead   bool
	pending   map[format.StreamID]*delivery
	consumers dictionary[*consumer]
	// releases counts the entries that were left without a consumer.
	releases uint64
}

// A delivery is a pending entry.
type delivery struct {
	ms    int64
	count uint64
	owner *consumer
	// released orders the deliveries that have no owner.
	released uint64
}

type consumer struct {
	seenMS, activeMS int64
	owned            map[format.StreamID]struct{}
}

func (s *stream) addGroup(name []byte, g *group) bool {
	slot, added := put(&s.groups, name)
	if added {
		slot.value, g.pending = g, map[format.StreamID]*delivery{}
	}
	return added
}

// consumer returns the consumer of that name, whom it adds if need be.
func (g *group) consumer(name []byte, ms int64) *consumer {
	slot, added := put(&g.consumers, name)
	if added {
		slot.value = &consumer{seenMS: ms, activeMS: -1, owned: map[format.StreamID]struct{}{}}
	}
	return slot.value
}

// assign gives a pending entry to a consumer, or with nil to none.
func (g *group) assign(id format.StreamID, d *delivery, to *consumer) {
	if d.owner != nil {
		delete(d.owner.owned, id)
	}
	d.owner, g.pending[id] = to, d
	if to != nil {
		to.owned[id] = struct{}{}
	} else {
		g.releases++
		d.released = g.releases
	}
}

// acknowledge ends a delivery, and reports whether there was one.
func (g *group) acknowledge(id format.StreamID) bool {
	d := g.pending[id]
	if d != nil && d.owner != nil {
		delete(d.owner.owned, id)
	}
	delete(g.pending, id)
	return d != nil
}

func (s *stream) loadGroupPart(kind format.ElementKind, part *format.StreamPart) bool {
	switch g := s.loading.group; kind {
	case format.StreamGroup:
		s.loading.group = &group{lastID: part.ID, read: part.EntriesRead, hasRead: part.HasCounters}
		return s.addGroup(part.Name.Bytes(), s.loading.group)
	case format.StreamPending:
		size := len(g.pending)
		g.pending[part.ID] = &delivery{ms: part.DeliveryMS, count: part.DeliveryCount}
		return len(g.pending) > size
	case format.StreamConsumer:
		size := g.consumers.size
		s.loading.consumer = g.consumer(part.Name.Bytes(), part.SeenMS)
		s.loading.consumer.activeMS = part.SeenMS
		if part.HasCounters {
			s.loading.consumer.activeMS = part.ActiveMS
		}
		return g.consumers.size > size
	case format.StreamUnowned:
		s.loading.consumer = nil
	}
	d := s.loading.group.pending[part.ID]
	if d == nil || d.owner != nil {
		return false
	}
	s.loading.group.assign(part.ID, d, s.loading.consumer)
	return true
}

func (g *group) write(to *sink, name string, s *stream) {
	to.addPart(format.StreamGroup, format.StreamPart{Name: to.text(name), ID: g.lastID, HasCounters: g.hasRead && s.hasCounters, EntriesRead: g.read})
	var unowned []format.StreamID
	for _, id := range slices.SortedFunc(maps.Keys(g.pending), format.StreamID.Compare) {
		d := g.pending[id]
		to.addPart(format.StreamPending, format.StreamPart{ID: id, DeliveryMS: d.ms, DeliveryCount: d.count})
		if d.owner == nil {
			unowned = append(unowned, id)
		}
	}
	for _, name := range g.consumers.sortedNames() {
		c := *find(&g.consumers, name)
		to.addPart(format.StreamConsumer, format.StreamPart{Name: to.text(name), SeenMS: c.seenMS, HasCounters: s.hasActiveTimes, ActiveMS: c.activeMS})
		for _, id := range slices.SortedFunc(maps.Keys(c.owned), format.StreamID.Compare) {
			to.addPart(format.StreamOwned, format.StreamPart{ID: id})
		}
	}
	slices.SortStableFunc(unowned, func(a, b format.StreamID) int { return cmp.Compare(g.pending[a].released, g.pending[b].released) })
	for _, id := range unowned {
		to.addPart(format.StreamUnowned, format.StreamPart{ID: id})
	}
}

// group returns the stream at argument i and the group at the next, or nil.
func (c *call) group(i int) (*stream, *group) {
	name := c.arg(i + 1)
	s := c.stream(i)
	if s == nil {
		return nil, nil
	}
	if g := find(&s.groups, name); g != nil {
		return s, *g
	}
	return s, nil
}

func streamGroup(c *call) {
	s, g := c.group(2)
	switch {
	case c.has(1, "CREATE"):
		createGroup(c, s)
	case c.has(1, "DESTROY"):
		if c.require(s != nil) {
			take(&s.groups, c.Args[3])
		}
	case !c.require(g != nil && len(c.Args) > 4):
	case c.has(1, "SETID"):
		if moved, _ := c.groupPosition(s); !c.failed() {
			g.lastID, g.read, g.hasRead = moved.lastID, moved.read, true
		}
	case c.has(1, "CREATECONSUMER"):
		g.consumer(c.Args[4], 1000*c.Seconds)
	case c.require(c.has(1, "DELCONSUMER")):
		if old, found := take(&g.consumers, c.Args[4]); found {
			for id := range old.value.owned {
				delete(g.pending, id)
			}
		}
	}
}

// groupPosition reads the id and the options of XGROUP CREATE and SETID.
func (c *call) groupPosition(s *stream) (g *group, makesStream bool) {
	g = &group{read: -1, hasRead: true}
	switch id := string(c.arg(4)); {
	case id == "$":
		g.lastID = s.lastID
	case id == "+" && c.has(1, "SETID"):
		g.lastID = format.StreamID{MS: math.MaxUint64, Seq: math.MaxUint64}
	case id != "-":
		g.lastID = c.id(4)
	}
	for i := 5; i < len(c.Args); i++ {
		if c.has(i, "MKSTREAM") {
			makesStream = true
		} else if c.require(c.has(i, "ENTRIESREAD")) {
			i++
			g.read = c.int(i)
		}
	}
	c.require(g.read >= -1)
	if host := c.keyspace.Host; host.Server.Dialect == format.Redis && !host.before(804) && g.read > 0 {
		g.read = int64(min(uint64(g.read), s.added))
	}
	return g, makesStream
}

func createGroup(c *call, s *stream) {
	g, makesStream := c.groupPosition(cmp.Or(s, new(stream)))
	if s == nil && c.require(makesStream) {
		s = valueOf[*stream](c.made(c.Args[2], format.TypeStream))
	}
	if !c.failed() {
		c.require(s.addGroup(c.Args[3], g))
	}
}

func streamAck(c *call) {
	ids := c.ids(3, len(c.Args))
	if _, g := c.group(1); g != nil {
		for _, id := range ids {
			g.acknowledge(id)
		}
	}
}

func streamAckAndDelete(c *call) {
	policy, ids := c.policyAndIDs(3)
	if s, g := c.group(1); g != nil {
		for _, id := range ids {
			if g.acknowledge(id) && s.release(id, policy) {
				s.deleteEntry(id)
			}
		}
	}
}
