package keyspace

import "math"

// A databaseID names a set of keys, which SWAPDB can move to another number and
// a flush ends.
type databaseID struct {
	// born is the number of the flush that started it, or 0 for one of the base.
	born int64
	// db is its first number.
	db int
}

// A lineage says which set of keys stands under each database number.
type lineage struct {
	flushedAll int64
	moved      map[int]databaseID
}

func (l *lineage) at(db int) databaseID {
	if id, found := l.moved[db]; found {
		return id
	}
	return databaseID{l.flushedAll, db}
}

// follow applies FLUSHALL, FLUSHDB or SWAPDB, and reports whether it is valid.
func (l *lineage) follow(c *Command) bool {
	if l.moved == nil {
		l.moved = map[int]databaseID{}
	}
	if c.Spec.Name == "SWAPDB" {
		a, okA := DatabaseNumber(c.Args[1])
		b, okB := DatabaseNumber(c.Args[2])
		if okA && okB {
			l.moved[a], l.moved[b] = l.at(b), l.at(a)
		}
		return okA && okB
	}
	switch {
	case !c.IsFlush():
		return false
	case c.Spec.Name == "FLUSHDB":
		l.moved[c.DB] = databaseID{c.Number, c.DB}
	default:
		l.flushedAll, l.moved = c.Number, nil
	}
	return true
}

// IsFlush reports whether the command is a valid FLUSHALL or FLUSHDB.
func (c *Command) IsFlush() bool {
	return c.Spec.keys == noKeys && (c.Spec.Name == "FLUSHALL" || c.Spec.Name == "FLUSHDB") &&
		(len(c.Args) == 1 || len(c.Args) == 2 && (is(c.Args[1], "ASYNC") || is(c.Args[1], "SYNC")))
}

// DatabaseNumber reads the number of a database. Any is taken, since the server
// that logged it had that many.
func DatabaseNumber(arg []byte) (int, bool) {
	n, ok := integer(arg)
	return int(n), ok && n >= 0 && n <= math.MaxInt32
}

// fates says where each set of keys stands at the end of a log.
type fates struct {
	last    lineage
	numbers map[databaseID]int
}

func newFates(last lineage) fates {
	f := fates{last, map[databaseID]int{}}
	for db, id := range last.moved {
		f.numbers[id] = db
	}
	return f
}

func (f fates) of(id databaseID) (db int, survives bool) {
	if db, found := f.numbers[id]; found {
		return db, true
	}
	return id.db, f.last.at(id.db) == id
}

func changeDatabases(c *call) {
	k := c.keyspace
	before := k.lineage.at(c.DB)
	if !k.lineage.follow(c.Command) {
		c.refuse()
		return
	}
	k.selected = nil
	for id, db := range k.databases {
		if c.Spec.Name == "FLUSHALL" || c.Spec.Name == "FLUSHDB" && id == before {
			db.flushed = true // its keys go when their names come up
			delete(k.databases, id)
		}
	}
}
