package keyspace

import (
	"github.com/rdbzl/rdbzl/internal/rdb/keyslot"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// flushedSlots returns the cluster slots that a command empties, as pairs of
// first and last, or nil.
func (c *Command) flushedSlots() (ranges [][2]int) {
	args := c.Args[1:]
	if last := len(args) - 1; last >= 0 && (is(args[last], "SYNC") || is(args[last], "ASYNC")) {
		args = args[:last]
	}
	switch name := c.Spec.Name; {
	case name == "TRIMSLOTS" && is(args[0], "RANGES"):
		args = args[2:]
	case name == "CLUSTER" && len(args) == 2 && is(args[0], "FLUSHSLOT"):
		args = [][]byte{args[1], args[1]}
	case name != "SFLUSH":
		return nil
	}
	for ; len(args) >= 2; args = args[2:] {
		first, okFirst := integer(args[0])
		last, okLast := integer(args[1])
		if !okFirst || !okLast || first < 0 || first > last || last >= wire.Slots {
			return nil
		}
		ranges = append(ranges, [2]int{int(first), int(last)})
	}
	if len(args) > 0 {
		return nil
	}
	return ranges
}

// flushSlots only has to be valid here. A key is dropped when it is next looked
// at, which spares a search through all keys.
func flushSlots(c *call) {
	ranges := c.flushedSlots()
	if ranges == nil {
		c.refuse()
		return
	}
	c.keyspace.slotFlushes.add(ranges, c.Number)
}

// cluster applies CLUSTER FLUSHSLOT. The other forms change no keys.
func cluster(c *call) {
	if is(c.Args[1], "FLUSHSLOT") {
		flushSlots(c)
	}
}

// slotFlushes has the number of the last command that emptied each slot. It is
// nil until there is one.
type slotFlushes []int64

func (s *slotFlushes) add(ranges [][2]int, number int64) {
	for _, span := range ranges {
		if *s == nil {
			*s = make(slotFlushes, wire.Slots)
		}
		for slot := span[0]; slot <= span[1]; slot++ {
			(*s)[slot] = number
		}
	}
}

// after reports whether key's slot is emptied after the given command.
func (s slotFlushes) after(key []byte, number int64) bool {
	return s != nil && s[keyslot.Of(key)] > number
}
