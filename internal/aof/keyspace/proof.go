package keyspace

import (
	"slices"
	"strings"

	"github.com/zeebo/xxh3"
)

// Names is a set of keys, held as hashes.
type Names map[uint64]struct{}

// Add adds a key.
func (n Names) Add(db int, key []byte) { n[xxh3.HashSeed(key, uint64(db))] = struct{}{} }

// A Proof follows which keys have a known value in a log with gaps. A lost
// command may have changed any key, so after a gap a key is known again only once
// a command has replaced or deleted it. Until then it keeps its earlier value,
// and commands that build on it are left out, as they would make up a value that
// it never had.
type Proof struct {
	lineage lineage
	// doubting is unset while all keys are known. Then, the databases that were
	// flushed after the command numbered since are known, and the keys in saved.
	doubting bool
	since    int64
	last     int64
	saved    Names
	// exceptions overrides that for single keys.
	exceptions map[provenKey]bool
}

type provenKey struct {
	db   databaseID
	name string
}

// NewProof starts at the base. saved is nil if that is whole, and otherwise has
// the keys that are left of it.
func NewProof(saved Names) *Proof {
	return &Proof{doubting: saved != nil, saved: saved, exceptions: map[provenKey]bool{}}
}

// Forget takes note of a gap.
func (p *Proof) Forget() {
	p.doubting, p.since, p.saved = true, p.last, nil
	clear(p.exceptions)
}

func (p *Proof) knows(db databaseID, key []byte) bool {
	if known, found := p.exceptions[provenKey{db, string(key)}]; found {
		return known
	}
	_, saved := p.saved[xxh3.HashSeed(key, uint64(db.db))]
	return saved || db.born > p.since
}

// Admit returns the command to apply for c, or nil if its effect is not certain.
// knowsDB is unset where a lost SELECT may stand before it.
func (p *Proof) Admit(c *Command, knowsDB bool) *Command {
	p.last = c.Number
	switch name := c.Spec.Name; {
	case !knowsDB && (name == "FLUSHDB" || c.Spec.keys != noKeys):
		p.Forget() // it has changed some database, even one that was just flushed
		return nil
	case name == "FLUSHALL" || name == "FLUSHDB" || name == "SWAPDB":
		p.lineage.follow(c)
		return c
	case c.Spec.keys == noKeys, !p.doubting:
		return c
	}
	db, reads, certain := p.lineage.at(c.DB), c.sources(), c
	other, reachesOther := c.otherDatabase()
	if reads == 0 {
		certain = c.unconditional()
	}
	known, i := len(c.patternPrefixes()) == 0 || c.Spec.Name != "SORT", 0
	for key := range c.Keys() {
		known = known && (reads&(1<<min(i, 1)) == 0 || p.knows(db, key))
		i++
	}
	if reachesOther {
		name := c.Args[1]
		if c.Spec.Name == "COPY" {
			name = c.Args[2]
		}
		known = known && p.knows(p.lineage.at(other), name)
		p.exceptions[provenKey{p.lineage.at(other), string(name)}] = known
	}
	for key := range c.Keys() {
		p.exceptions[provenKey{db, string(key)}] = known
	}
	if !known {
		return nil
	}
	return certain
}

// Which of its keys a command reads, as opposed to only replacing them.
const readsFirst, readsLater = 1, 2

func (c *Command) sources() int {
	switch name := c.Spec.Name; name {
	case "DEL", "UNLINK", "SETEX", "PSETEX", "GETSET", "SETNX", "MSET", "MSETNX", "RESTORE", "RESTORE-ASKING":
		return 0
	case "SET":
		if slices.ContainsFunc(c.Args[3:], func(arg []byte) bool { return is(arg, "KEEPTTL") }) {
			return readsFirst
		}
		return 0
	case "RENAME":
		return readsFirst
	default:
		if name == "BITOP" || strings.HasSuffix(name, "STORE") {
			return readsLater
		}
	}
	return readsFirst | readsLater
}

// unconditional returns a command that reads no key without its conditions. A
// server logs it only if they held.
func (c *Command) unconditional() *Command {
	plain := *c
	switch c.Spec.Name {
	case "SETNX", "MSETNX", "GETSET":
		plain.Args = slices.Concat([][]byte{[]byte("MSET")}, c.Args[1:])
	case "RESTORE", "RESTORE-ASKING":
		plain.Args = slices.Concat(c.Args, [][]byte{[]byte("REPLACE")})
	case "SET":
		plain.Args = slices.Clone(c.Args[:3])
		for i := 3; i+1 < len(c.Args); i++ {
			if _, isTime := timeOption(c.Args[i]); isTime {
				plain.Args = append(plain.Args, c.Args[i:i+2]...)
			} else if len(c.Args[i]) > len("GET") { // IFEQ and the like, with their operand
				i++
			}
		}
	}
	plain.Spec = Lookup(plain.Args[0])
	return &plain
}

// otherDatabase returns the database that a MOVE or COPY names.
func (c *Command) otherDatabase() (db int, found bool) {
	if c.Spec.Name == "MOVE" {
		return DatabaseNumber(c.Args[2])
	}
	for i := 3; c.Spec.Name == "COPY" && i+1 < len(c.Args); i++ {
		if is(c.Args[i], "DB") {
			return DatabaseNumber(c.Args[i+1])
		}
	}
	return 0, false
}
