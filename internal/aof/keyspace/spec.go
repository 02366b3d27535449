package keyspace

import (
	"bytes"
	"iter"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

// A Spec is a row of the table of commands.
type Spec struct {
	// Name is empty for a command that is not in the table.
	Name string
	// arity counts the arguments and the name. Below 0 it is the least count.
	arity int
	keys  keyPlaces
	since since
	// apply is nil for a command that cannot be applied.
	apply func(*call)
}

// since has the first releases of Redis and of Valkey that know a command, as
// 100 times the major number plus the minor number, or never.
type since struct{ redis, valkey int }

const never = 1 << 20

// both is for the commands that Valkey inherited.
func both(redis int) since { return since{redis, 702} }

func redisOnly(redis int) since { return since{redis, never} }

// ofModule is for commands that no server has by itself.
var ofModule = since{never, never}

func releaseOf(server format.Server) int { return 100*server.Major + min(server.Minor, 99) }

// keyPlaces says which arguments name keys.
type keyPlaces uint8

const (
	noKeys       keyPlaces = iota
	firstKey               // APPEND key value
	secondKey              // XGROUP CREATE key ...
	twoKeys                // RENAME key key
	allKeys                // DEL key...
	laterKeys              // BITOP AND key...
	keyPairs               // MSET (key value)...
	counted                // EVAL script count key...
	countedPairs           // MSETEX count (key value)... options
	storeCounted           // ZUNIONSTORE key count key...
	storeOption            // SORT key ... STORE key
	movedKey               // MOVE key db, which is one name in two databases
)

var (
	specs         = map[string]*Spec{}
	unknownSpec   = &Spec{arity: -1, since: ofModule}
	keyModuleSpec = &Spec{arity: -1, keys: firstKey, since: ofModule}
)

// keyModules are the modules whose commands start with a key.
var keyModules = []string{"JSON", "BF", "CF", "CMS", "TOPK", "TDIGEST", "TS", "GRAPH"}

// The table is indexed here because its functions lead back to Lookup.
func init() {
	for _, spec := range table() {
		specs[spec.Name] = &spec
	}
}

// Lookup returns the Spec of a command name in any case. It is never nil.
func Lookup(name []byte) *Spec {
	if spec := specs[string(name)]; spec != nil {
		return spec
	}
	var buffer [24]byte
	upper := buffer[:copy(buffer[:], name)]
	for i, c := range upper {
		if c-'a' < 26 {
			upper[i] = c - 'a' + 'A'
		}
	}
	if spec := specs[string(upper)]; spec != nil {
		return spec
	}
	if module, _, dotted := bytes.Cut(upper, []byte(".")); dotted && slices.Contains(keyModules, string(module)) {
		return keyModuleSpec
	}
	return unknownSpec
}

// Accepts reports whether the command can have count arguments, with its name.
func (s *Spec) Accepts(count int) bool { return count == s.arity || s.arity < 0 && count >= -s.arity }

// IsBuiltIn reports whether any server knows the command without a module.
func (s *Spec) IsBuiltIn() bool { return s.since != ofModule }

// KnownTo reports whether a server knows the command without a module.
func (s *Spec) KnownTo(server format.Server) bool {
	if server.Dialect == format.Valkey {
		return releaseOf(server) >= s.since.valkey
	}
	return releaseOf(server) >= s.since.redis
}

// Keys yields the names of the keys that the command reads or writes, as far as
// its arguments tell.
func (c *Command) Keys() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		first, from, to, step := c.keyRange()
		if first && !yield(c.Args[1]) {
			return
		}
		for i := from; i < min(to, len(c.Args)); i += step {
			if c.Spec.keys == storeOption && !is(c.Args[i-1], "STORE") && !is(c.Args[i-1], "STOREDIST") {
				continue
			}
			if !yield(c.Args[i]) {
				return
			}
		}
	}
}

// keyRange says whether the first argument is a key, and which later ones are.
func (c *Command) keyRange() (first bool, from, to, step int) {
	end := len(c.Args)
	count := func(i int) int {
		n, _ := integer(c.Args[i])
		return int(min(max(n, 0), int64(end)))
	}
	switch c.Spec.keys {
	case firstKey, movedKey:
		return false, 1, 2, 1
	case secondKey:
		return false, 2, 3, 1
	case twoKeys:
		return false, 1, 3, 1
	case allKeys:
		return false, 1, end, 1
	case laterKeys:
		return false, 2, end, 1
	case keyPairs:
		return false, 1, end, 2
	case counted:
		return false, 3, 3 + count(2), 1
	case countedPairs:
		return false, 2, 2 + 2*count(1), 2
	case storeCounted:
		return true, 3, 3 + count(2), 1
	case storeOption:
		return true, 3, end, 1
	}
	return false, 0, 0, 1
}
