package decode

import (
	"maps"
	"sync"

	"github.com/rdbzl/rdbzl/format"
)

// A Census lists what a snapshot has been seen to use that shows in no record.
type Census struct {
	// Opcodes gives the offset at which each opcode first stands.
	Opcodes map[format.Opcode]int64
	// LastDB is the highest database that is selected, with or without keys, and
	// LastDBOffset is where that first happens.
	LastDB       int
	LastDBOffset int64
	// keyDB is set by a type or an aux field that only KeyDB writes.
	keyDB bool
}

// A sharedCensus is the Census of a file's Decoder and its forks, which add to
// it in any order. A nil one takes nothing.
type sharedCensus struct {
	mutex sync.Mutex
	Census
}

func (c *sharedCensus) update(change func(*Census)) {
	if c != nil {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		change(&c.Census)
	}
}

// Census returns what has been seen so far, by d and its forks.
func (d *Decoder) Census() (seen Census) {
	d.census.update(func(c *Census) {
		seen = *c
		seen.Opcodes = maps.Clone(c.Opcodes)
	})
	return seen
}

// countOpcode is called for the first of each opcode that this Decoder meets.
func (d *Decoder) countOpcode(op format.Opcode, offset int64) {
	d.record.counted |= 1 << op
	d.census.update(func(c *Census) {
		if first, seen := c.Opcodes[op]; !seen || offset < first {
			c.Opcodes[op] = offset
		}
	})
}

func (d *Decoder) countDB(db int, offset int64) {
	d.census.update(func(c *Census) {
		if db > c.LastDB || db == c.LastDB && offset < c.LastDBOffset {
			c.LastDB, c.LastDBOffset = db, offset
		}
	})
}

func (d *fieldDecoder) sawKeyDB() { d.census.update(func(c *Census) { c.keyDB = true }) }
