package keyspace

import (
	"errors"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A call is one command at work. It keeps its first failure, after which it
// finds no keys and makes none. So a command reads its arguments, then looks up
// its keys, and only has to test for nil.
type call struct {
	*Command
	keyspace *Keyspace
	db       *database
	// used lists the keys that were found or made.
	used []*entry
	// first is the entry of a command's only key, if firstKnown, until a lookup uses it.
	first      *entry
	firstKnown bool

	// refused says that the server answers with an error, and changes nothing.
	refused bool
	// lost says why the outcome cannot be known.
	lost string
	err  error
}

func (c *call) run() error {
	c.Spec.apply(c)
	for _, e := range c.used {
		if e.db != nil && e.collection != nil && e.collection.isEmpty() {
			c.keyspace.forget(e)
		}
	}
	switch {
	case c.err != nil:
		return c.place(c.err)
	case c.lost != "":
		c.keyspace.OnLoss(c.Command, c.lost)
	case c.refused:
		c.keyspace.OnRefusal(c.Command)
	}
	return nil
}

// place ties a fault in the data to this command.
func (c *call) place(err error) error {
	if _, placed := errors.AsType[*CommandError](err); placed || rdberr.As(err) == nil {
		return err
	}
	return &CommandError{c.Place, rdberr.As(err)}
}

func (c *call) failed() bool { return c.refused || c.lost != "" || c.err != nil }

func (c *call) refuse() { c.refused = true }

// require refuses the command unless ok, and reports whether it may go on.
func (c *call) require(ok bool) bool {
	c.refused = c.refused || !ok
	return !c.failed()
}

func (c *call) lose(why string) {
	if !c.failed() {
		c.lost = why
	}
}

func (c *call) stop(err error) {
	if c.err == nil {
		c.err = err
	}
}

// lookup returns the entry of a key in any state, or nil.
func (c *call) lookup(key []byte) *entry { return c.lookupIn(c.db, key) }

func (c *call) lookupIn(db *database, key []byte) *entry {
	if c.failed() {
		return nil
	}
	e := c.first
	if !c.firstKnown {
		e = c.keyspace.names.entry(db, key)
	}
	c.firstKnown = false
	if e != nil && e.hasQueue() {
		c.stop(c.keyspace.catchUp(e))
		e = c.keyspace.names.entry(db, key)
	}
	if e != nil && c.keyspace.slotFlushes.after(key, e.born) {
		c.keyspace.forget(e)
		e = nil
	}
	if e == nil || c.failed() {
		return nil
	}
	c.used = append(c.used, e)
	return e
}

// decoded returns the entry of a key, or nil. A key of another type refuses the
// command.
func (c *call) decoded(key []byte, t format.Type) *entry {
	e := c.lookup(key)
	if e == nil || !c.require(e.typ == t) {
		return nil
	}
	return c.decode(e, key)
}

func (c *call) decode(e *entry, key []byte) *entry {
	if e.encoding != 0 {
		c.stop(c.keyspace.decode(e, c.DB, key))
	}
	if c.failed() {
		return nil
	}
	return e
}

// made is like decoded, but adds an empty value if there is none.
func (c *call) made(key []byte, t format.Type) *entry {
	e := c.decoded(key, t)
	if e != nil || c.failed() {
		return e
	}
	e = &entry{typ: t}
	if t != format.TypeString {
		e.collection = c.keyspace.newCollection(t)
	}
	c.putIn(c.db, key, e)
	return e
}

// replace puts e in the place of whatever a key holds.
func (c *call) replace(key []byte, e *entry) {
	c.lookup(key) // so that the commands that wait for it are counted
	c.putIn(c.db, key, e)
}

func (c *call) putIn(db *database, key []byte, e *entry) {
	if !c.failed() {
		c.keyspace.bind(db, key, e, c.Number)
		c.used = append(c.used, e)
	}
}

func (c *call) remove(key []byte) {
	if e := c.lookup(key); e != nil {
		c.keyspace.forget(e)
	}
}

// valueOf returns the collection of an entry, or nil for nil.
func valueOf[T collection](e *entry) (none T) {
	if e == nil {
		return none
	}
	return e.collection.(T)
}

// fits reports whether a string may grow to size bytes. An offset in a command
// is a claim like a length, and comes under the same limit.
func (c *call) fits(key []byte, size uint64) bool {
	switch limit := min(c.keyspace.Limits.MaxString, math.MaxInt); {
	case size <= uint64(limit) || c.failed():
	case c.keyspace.Salvaging:
		c.lose("it would make a string over the limit MaxString")
	default:
		c.stop(rdberr.WithKey(rdberr.New(format.ErrLimit, "%s would make a string of %d bytes, more than the limit MaxString of %d", c.Spec.Name, size, limit), c.DB, key))
	}
	return !c.failed()
}
