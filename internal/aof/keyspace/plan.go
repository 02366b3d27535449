package keyspace

import (
	"bytes"
	"slices"

	"github.com/zeebo/xxh3"
)

// A Plan is what a first reading of the commands tells: which keys they touch,
// when each is touched last, and where each database ends up. With it, a replay
// holds only the keys that are still to be used. Its zero value is ready to use.
type Plan struct {
	// lastUse is indexed by the hash of a name, in any database. Two names with
	// one hash only make the replay hold a key that it has no need of.
	lastUse map[uint64]int64
	// lastPrefixUse is the same for the keys that SORT may look up by a pattern.
	lastPrefixUse map[string]int64
	prefixLengths []int

	lineage     lineage
	slotFlushes slotFlushes
	functions   bool
	// Evidence is what the commands tell of the server that logged them.
	Evidence Evidence
}

// Observe takes the next command that is to be applied.
func (p *Plan) Observe(c *Command) {
	p.Evidence.observe(c)
	if c.Spec.apply == nil {
		return
	}
	if p.lastUse == nil {
		p.lastUse, p.lastPrefixUse = map[uint64]int64{}, map[string]int64{}
	}
	for key := range c.Keys() {
		p.lastUse[xxh3.Hash(key)] = c.Number
	}
	if c.Spec.keys != noKeys && c.Spec.keys != storeOption {
		return
	}
	switch c.Spec.Name {
	case "FLUSHALL", "FLUSHDB", "SWAPDB":
		p.lineage.follow(c)
	case "SFLUSH", "TRIMSLOTS", "CLUSTER":
		p.slotFlushes.add(c.flushedSlots(), c.Number)
	case "FUNCTION":
		p.functions = true
	case "SORT":
		for _, prefix := range c.patternPrefixes() {
			p.lastPrefixUse[string(prefix)] = c.Number
			if !slices.Contains(p.prefixLengths, len(prefix)) {
				p.prefixLengths = append(p.prefixLengths, len(prefix))
			}
		}
	}
}

// patternPrefixes returns how the names start that a SORT may look up.
func (c *Command) patternPrefixes() (prefixes [][]byte) {
	for i := 3; i < len(c.Args); i++ {
		if prefix, _, found := bytes.Cut(c.Args[i], []byte("*")); found && (is(c.Args[i-1], "BY") || is(c.Args[i-1], "GET")) {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

// lastUseOf returns the number of the last command that may use a key, or 0.
func (p *Plan) lastUseOf(key []byte) int64 {
	last := p.lastUse[xxh3.Hash(key)]
	for _, length := range p.prefixLengths {
		if length <= len(key) {
			last = max(last, p.lastPrefixUse[string(key[:length])])
		}
	}
	return last
}
