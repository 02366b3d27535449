package migrate

import (
	"bytes"
	"fmt"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Policy says what happens when two records have one name.
type Policy string

// The policies.
const (
	Fail  Policy = "fail"
	First Policy = "first"
	Last  Policy = "last"
)

// A resolver lets each name through once.
type resolver struct {
	policy Policy
	names  dedup.Set
	// later counts, for Last, how many more times a name will come.
	later map[dedup.Digest]int
	// contents holds what the records that are no keys said. The shards of a
	// cluster all have the same libraries, and that is no conflict.
	contents map[dedup.Digest][]byte
	// dropped counts the conflicts that were settled.
	dropped  uint64
	keptLast bool
}

func newResolver(policy Policy) *resolver {
	return &resolver{policy: policy, later: map[dedup.Digest]int{}, contents: map[dedup.Digest][]byte{}}
}

// nameOf also names each aux field, by all that it says, so that a merge does
// not repeat it.
func nameOf(r *format.Record) (dedup.Digest, bool) {
	if r.Type == format.TypeAux && rules.RoleOf(r.Name) != rules.MemberExpiry {
		return dedup.Key(dedup.AuxDB, fmt.Appendf(nil, "%q%s", r.Name, r.Data)), true
	}
	db, name, named := dedup.Name(r)
	return dedup.Key(db, name), named
}

// isEmpty reads past r's value, and reports whether it is a key with no elements.
// Servers skip those, so they take part in no conflict.
func isEmpty(r *format.Record, d *decode.Decoder) (bool, error) {
	err := d.Skip()
	return err == nil && r.Type.IsKey() && d.Empty(), err
}

// preview sees each record in the pass that Last needs beforehand.
func (c *resolver) preview(r *format.Record, d *decode.Decoder) error {
	empty, err := isEmpty(r, d)
	if name, named := nameOf(r); named && !empty && r.Type != format.TypeAux && !c.names.Add(name) {
		c.later[name]++
	}
	return err
}

// settle gives r to write if it wins its name.
func (c *resolver) settle(r *format.Record, d *decode.Decoder, write handler) error {
	name, named := nameOf(r)
	if !named && r.Type == format.TypeAux && !c.keptLast { // KeyDB's member expiry follows its key
		return nil
	} else if !named {
		return write(r, d)
	}
	outranked := c.later[name] > 0
	wins := !outranked && c.names.Add(name)
	if r.Type.IsKey() {
		c.keptLast = wins
	}
	if wins {
		if err := write(r, d); err != nil {
			return err
		}
	}
	empty, err := isEmpty(r, d)
	if empty && wins {
		c.names.Forget(name)
	}
	if empty || err != nil {
		return err
	}
	if outranked {
		c.later[name]--
	}
	if !c.clashes(name, r, wins) {
		return nil
	}
	c.dropped++
	if c.policy == Fail {
		return conflict(r)
	}
	return nil
}

// clashes reports whether r shows that something is dropped under its name.
func (c *resolver) clashes(name dedup.Digest, r *format.Record, wins bool) bool {
	if r.Type.IsKey() {
		return !wins
	}
	earlier, known := c.contents[name]
	if !known {
		c.contents[name] = bytes.Clone(r.Data)
	}
	return known && !bytes.Equal(earlier, r.Data)
}

func conflict(r *format.Record) error {
	const advice = "keep one by setting the option OnConflict to first or last"
	switch r.Type {
	case format.TypeFunction:
		return rdberr.At(format.ErrLoss, r.Offset, "conflict: function library %q came before with other code; %s", r.Name, advice)
	case format.TypeModuleAux:
		return rdberr.At(format.ErrLoss, r.Offset, "conflict: module %s has other aux data in an earlier input; %s", r.Module.Name(), advice)
	}
	return rdberr.WithKey(rdberr.At(format.ErrLoss, r.Offset, "conflict: the output already has this key; %s", advice), r.DB, r.Key)
}
