package migrate

import (
	"bytes"
	"fmt"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/recordname"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// recordConflicts is the state for the records that are no keys. They are few,
// so it is all in memory, and a worker waits for its turn to use it.
type recordConflicts struct {
	// left counts, for Last, how many more times a name will come.
	left map[dedup.Digest]int
	// first holds what the first record of each name said. The shards of a
	// cluster all have the same libraries, and that is no conflict.
	first map[dedup.Digest][]byte
}

func newRecordConflicts() recordConflicts {
	return recordConflicts{left: map[dedup.Digest]int{}, first: map[dedup.Digest][]byte{}}
}

// nameOf returns the name under which r may be written once. What cannot clash
// is named by all that it says, so that a merge only does not repeat it.
func (c *conflicts) nameOf(r *format.Record) (name dedup.Digest, named, canClash bool) {
	_, lost := encode.LostModule(c.job.Target, r)
	if r.Type == format.TypeAux || lost {
		role := rules.RoleOfRecord(r)
		repeats := role == rules.Transient || role == rules.MemberExpiry
		if repeats || len(c.job.inputs) == 1 {
			return name, false, false
		}
		return dedup.Key(recordname.AuxDB, fmt.Appendf(nil, "%q%s", r.Name, r.Data)), true, false
	}
	db, text, named := recordname.Of(r)
	return dedup.Key(db, text), named, named
}

// previewRecord sees each record in the pass that Last needs beforehand.
func (c *conflicts) previewRecord(r *format.Record, turn *parallel.Turn) error {
	name, _, canClash := c.nameOf(r)
	if !canClash {
		return nil
	}
	err := turn.Wait()
	if err == nil {
		c.records.left[name]++
	}
	return err
}

func (c *conflicts) recordWins(r *format.Record, turn *parallel.Turn) (bool, error) {
	name, named, canClash := c.nameOf(r)
	if !named {
		return true, nil
	}
	if err := turn.Wait(); err != nil {
		return false, err
	}
	first, known := c.records.first[name]
	switch {
	case !known && canClash:
		c.records.first[name] = bytes.Clone(r.Data)
	case !known:
		c.records.first[name] = nil
	case canClash && !bytes.Equal(first, r.Data):
		if !c.job.OnConflict.drops() {
			return false, recordConflict(r)
		}
		c.dropped++
	}
	if canClash && c.job.OnConflict == Last {
		c.records.left[name]--
		return c.records.left[name] == 0, nil
	}
	return !known, nil
}

func recordConflict(r *format.Record) error {
	if r.Type == format.TypeFunction {
		return rdberr.At(format.ErrLoss, r.Offset, "conflict: function library %q came before with other code; %s", r.Name, conflictAdvice)
	}
	return rdberr.At(format.ErrLoss, r.Offset, "conflict: module %s has other aux data in an earlier input; %s", r.Module.Name(), conflictAdvice)
}
