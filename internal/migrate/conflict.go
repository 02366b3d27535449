package migrate

import (
	"bytes"
	"fmt"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/auxfield"
	"github.com/rdbzl/rdbzl/internal/fault"
	"github.com/rdbzl/rdbzl/internal/seen"
	"github.com/rdbzl/rdbzl/internal/wire"
)

// A Policy says what happens when two records have one name.
type Policy string

// The policies.
const (
	Fail  Policy = "fail"
	First Policy = "first"
	Last  Policy = "last"
)

// The names of records that are no keys live in databases that cannot exist.
const (
	librariesDB = -1 - iota
	moduleAuxDB
	auxDB
)

// A resolver lets each name through once.
type resolver struct {
	policy Policy
	names  seen.Set
	// later counts, for Last, how many more times a name will come.
	later map[seen.Digest]int
	// contents holds what the records that are no keys said. The shards of a
	// cluster all have the same libraries, and that is no conflict.
	contents map[seen.Digest][]byte
	// dropped counts the conflicts that were settled.
	dropped  uint64
	keptLast bool
}

func newResolver(policy Policy) *resolver {
	return &resolver{policy: policy, later: map[seen.Digest]int{}, contents: map[seen.Digest][]byte{}}
}

func nameOf(r *format.Record) (name seen.Digest, named bool) {
	switch {
	case r.Type.IsKey():
		return seen.Key(r.DB, r.Key), true
	case r.Type == format.TypeFunction:
		return seen.Key(librariesDB, r.Name), true
	case r.Type == format.TypeModuleAux:
		// A module saves once before the keys and once after, and says which
		// in the two bytes after its id.
		phase := r.Data[wire.LengthSize(r.Data[0]):][:2]
		return seen.Key(moduleAuxDB, fmt.Appendf(nil, "%s%s", r.Module.Name(), phase)), true
	case r.Type == format.TypeAux && auxfield.RoleOf(r.Name) != auxfield.MemberExpiry:
		return seen.Key(auxDB, fmt.Appendf(nil, "%q%s", r.Name, r.Data)), true
	}
	return seen.Digest{}, false
}

// preview sees each record in the pass that Last needs beforehand.
func (c *resolver) preview(r *format.Record) {
	if name, named := nameOf(r); named && r.Type != format.TypeAux && !c.names.Add(name) {
		c.later[name]++
	}
}

// admit reports whether r goes into the output.
func (c *resolver) admit(r *format.Record) (bool, error) {
	name, named := nameOf(r)
	if !named {
		return r.Type != format.TypeAux || c.keptLast, nil // KeyDB's member expiry follows its key
	}
	var kept bool
	if c.policy == Last && c.later[name] > 0 {
		c.later[name]--
	} else {
		kept = c.names.Add(name)
	}
	if r.Type.IsKey() {
		c.keptLast = kept
	} else if earlier, known := c.contents[name]; !known {
		c.contents[name] = bytes.Clone(r.Data)
		return kept, nil
	} else if bytes.Equal(earlier, r.Data) {
		return kept, nil
	} else if kept {
		c.dropped++ // the earlier one
	}
	if kept {
		return true, nil
	}
	if c.dropped++; c.policy != Fail {
		return false, nil
	}
	return false, conflict(r)
}

func conflict(r *format.Record) error {
	const advice = "choose one with --on-conflict first or --on-conflict last"
	switch r.Type {
	case format.TypeFunction:
		return fault.At(format.ErrLoss, r.Offset, "conflict: function library %q came before with other code; %s", r.Name, advice)
	case format.TypeModuleAux:
		return fault.At(format.ErrLoss, r.Offset, "conflict: module %s has other aux data in an earlier input; %s", r.Module.Name(), advice)
	}
	return fault.WithKey(fault.At(format.ErrLoss, r.Offset, "conflict: the output already has this key; %s", advice), r.DB, r.Key)
}
