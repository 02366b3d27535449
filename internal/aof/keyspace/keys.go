package keyspace

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

func del(c *call) {
	for _, key := range c.Args[1:] {
		c.remove(key)
	}
}

func rename(replaces bool) func(*call) {
	return func(c *call) {
		from, to := c.Args[1], c.Args[2]
		e := c.lookup(from)
		if c.require(e != nil) && !bytes.Equal(from, to) && (c.lookup(to) == nil || replaces) {
			c.keyspace.forget(e)
			c.putIn(c.db, to, e)
		}
	}
}

// databaseAt returns the database that argument i names.
func (c *call) databaseAt(i int) *database {
	db, ok := DatabaseNumber(c.arg(i))
	if !c.require(ok) {
		return c.db
	}
	return c.keyspace.database(db)
}

func move(c *call) {
	key, to, replaces := c.Args[1], c.databaseAt(2), c.has(3, "REPLACE")
	c.require(to != c.db && (len(c.Args) == 3 || len(c.Args) == 4 && replaces))
	if e := c.lookup(key); e != nil && (c.lookupIn(to, key) == nil || replaces) {
		c.keyspace.forget(e)
		c.putIn(to, key, e)
	}
}

func copyKey(c *call) {
	from, to, db, replaces := c.Args[1], c.Args[2], c.db, false
	for i := 3; i < len(c.Args); i++ {
		if c.has(i, "REPLACE") {
			replaces = true
		} else if c.require(c.has(i, "DB")) {
			i++
			db = c.databaseAt(i)
		}
	}
	c.require(db != c.db || !bytes.Equal(from, to))
	e := c.lookup(from)
	if e == nil || c.lookupIn(db, to) != nil && !replaces {
		return
	}
	if e.extras != nil && e.record != nil && len(e.record.Metadata) > 0 {
		c.lose("only its module can copy a key's metadata")
		return
	}
	twin := new(*e) // a stored value never changes, so two keys can share it
	twin.text, twin.extras = slices.Clone(e.text), nil
	if e.collection != nil {
		stored, err := c.keyspace.store(e.typ, func(to *encode.Encoder) error { return c.keyspace.encode(to, new(format.Record), e) })
		if err != nil {
			c.stop(err)
			return
		}
		twin = stored
		twin.hasExpiry, twin.expireMS = e.hasExpiry, e.expireMS
	}
	c.putIn(db, to, twin)
}

func restore(c *call) {
	key, form, replaces := c.Args[1], inMilliseconds, false
	for i := 4; i < len(c.Args); i++ {
		switch {
		case c.has(i, "REPLACE"):
			replaces = true
		case c.has(i, "ABSTTL"):
			form = atMillisecond
		case c.require(c.has(i, "IDLETIME") || c.has(i, "FREQ")):
			i++
			c.count(i)
		}
	}
	var at expiry
	if c.count(2) > 0 {
		at = expiry{true, c.time(2, form)}
	}
	if !c.require(c.lookup(key) == nil || replaces) {
		return
	}
	c.readPayload(c.Args[3], func(r *format.Record, d *decode.Decoder) error {
		if !r.Type.IsKey() {
			return rdberr.New(format.ErrInvalid, "the payload holds no key")
		}
		metadata := slices.Clone(r.Metadata)
		r.Metadata = nil
		e, err := c.keyspace.store(r.Type, func(to *encode.Encoder) error { return to.Copy(r, d) })
		if err != nil {
			return err
		}
		if len(metadata) > 0 {
			e.extras = &extras{record: &format.Record{Metadata: metadata}}
		}
		e.hasExpiry, e.expireMS = at.set, at.ms
		c.putIn(c.db, key, e)
		return nil
	})
}

// readPayload gives visit the records of a DUMP payload. A server logs only a
// payload that it has accepted, so one that cannot be read is lost data.
func (c *call) readPayload(payload []byte, visit func(*format.Record, *decode.Decoder) error) {
	d, err := decode.NewPayload(payload, decode.Options{Limits: c.keyspace.Limits, Strictness: decode.Thorough})
	for err == nil {
		var r *format.Record
		r, err = d.Next()
		if err == nil {
			err = visit(r, d)
		}
	}
	switch {
	case err == io.EOF:
	case rdberr.As(err) == nil, errors.Is(err, format.ErrLimit):
		c.stop(err)
	default:
		c.lose("its payload is damaged or cannot be read")
	}
}
