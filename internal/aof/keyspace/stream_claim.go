package keyspace

import (
	"cmp"
	"math"

	"github.com/rdbzl/rdbzl/format"
)

// A claim is an XCLAIM, which is also how servers log that a group has read.
type claim struct {
	ids            []format.StreamID
	ms, count      int64
	forced, justID bool
	lastID         format.StreamID
}

func (c *call) claim() claim {
	o, i := claim{ms: -1, count: -1}, 5
	for ; i < len(c.Args); i++ {
		id, ok := parseID(c.Args[i])
		if !ok {
			break
		}
		o.ids = append(o.ids, id)
	}
	for ; i < len(c.Args); i++ {
		switch {
		case c.has(i, "FORCE"):
			o.forced = true
		case c.has(i, "JUSTID"):
			o.justID = true
		case c.has(i, "TIME"):
			i++
			o.ms = c.int(i)
		case c.has(i, "RETRYCOUNT"):
			i++
			o.count = c.int(i)
		case c.has(i, "LASTID"):
			i++
			o.lastID = c.id(i)
		default:
			c.lose("it depends on the clock, or has an unknown option")
		}
	}
	if c.int(4) > 0 || o.ms < 0 {
		c.lose("it depends on the clock, or has an unknown option")
	}
	return o
}

func streamClaim(c *call) {
	o := c.claim()
	s, g := c.group(1)
	if !c.require(g != nil) {
		return
	}
	if o.lastID.Compare(g.lastID) > 0 {
		g.lastID = o.lastID
	}
	// A loading server gives consumers the time of the load. The log's is truer.
	ms, host := max(o.ms, 1000*c.Seconds), c.keyspace.Host
	if !host.before(702) {
		g.consumer(c.Args[3], ms).seenMS = ms
	}
	for _, id := range o.ids {
		d := g.pending[id]
		switch exists := s.holds(id); {
		case !exists && !host.before(700):
			g.acknowledge(id)
			continue
		case d == nil && (!exists || !o.forced):
			continue
		case d == nil:
			d = &delivery{count: 1}
		}
		d.ms = o.ms
		if o.count >= 0 {
			d.count = uint64(o.count)
		} else if !o.justID {
			d.count++
		}
		g.assign(id, d, g.consumer(c.Args[3], ms))
		d.owner.seenMS, d.owner.activeMS = ms, ms
	}
}

func streamNack(c *call) {
	var ids []format.StreamID
	count, forced := int64(-1), false
	for i := 4; i < len(c.Args); {
		switch {
		case c.has(i, "FORCE"):
			forced, i = true, i+1
		case c.has(i, "RETRYCOUNT"):
			count, i = c.count(i+1), i+2
		default:
			ids, i = c.idList(i)
		}
	}
	silent := c.has(3, "SILENT")
	if count < 0 && c.has(3, "FATAL") {
		count = math.MaxInt64
	}
	s, g := c.group(1)
	if !c.require(g != nil && (silent || c.has(3, "FAIL") || c.has(3, "FATAL"))) {
		return
	}
	for _, id := range ids {
		d := g.pending[id]
		if d == nil && (!forced || !s.holds(id)) {
			continue
		}
		d = cmp.Or(d, new(delivery))
		d.ms = 0
		if count >= 0 {
			d.count = uint64(count)
		} else if silent && d.count > 0 {
			d.count--
		}
		g.assign(id, d, nil)
	}
}
