package keyspace

import (
	"bytes"
	"slices"
)

// A Plan is what a first reading of the commands tells: which keys they touch,
// when each is touched last, and where each database ends up. With it, a replay
// holds only the keys that are still to be used. Its zero value is ready to use,
// and serves one Keyspace.
type Plan struct {
	names nameTable
	// lastPrefixUse has the last use of the keys that SORT may look up by a pattern.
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
	for key := range c.Keys() {
		p.names.add(key).lastUse = c.Number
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
		if p.lastPrefixUse == nil {
			p.lastPrefixUse = map[string]int64{}
		}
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

// lastPatternUse returns the number of the last SORT that may look a key up, or 0.
func (p *Plan) lastPatternUse(key []byte) (last int64) {
	for _, length := range p.prefixLengths {
		if length <= len(key) {
			last = max(last, p.lastPrefixUse[string(key[:length])])
		}
	}
	return last
}
