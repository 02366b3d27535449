package keyspace

import (
	"encoding/binary"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// postpone queues a command that concerns only one stored collection, unless
// decoding that would take less room.
func (c *call) postpone() bool {
	const queuedForEachStoredByte = 2
	_, at, _, _ := c.keyRange()
	if c.Spec.keys != firstKey && c.Spec.keys != secondKey || at >= len(c.Args) {
		return false
	}
	e := c.keyspace.names.entry(c.db, c.Args[at])
	c.first, c.firstKnown = e, true
	if e == nil || e.encoding == 0 || e.typ == format.TypeString || rules.IsEncoded(e.typ) || e.lastUse <= c.Number || c.keyspace.slotFlushes != nil {
		return false
	}
	if e.extras == nil {
		e.extras = new(extras)
	}
	if int64(len(e.queue)) > queuedForEachStoredByte*e.size {
		return false
	}
	e.queue.Push(c.Command)
	return true
}

// catchUp applies the commands that wait for a key, which may end or replace it.
func (k *Keyspace) catchUp(e *entry) error {
	db, queue := e.db, e.queue
	e.queue = nil
	var c call
	return queue.Each(func(command *Command) error {
		c = call{Command: command, keyspace: k, db: db, used: c.used[:0]}
		return c.run()
	})
}

func (e *entry) hasQueue() bool { return e.extras != nil && len(e.queue) > 0 }

// A Queue holds copies of commands, packed tightly. Its zero value is empty.
type Queue []byte

// Push adds a command.
func (q *Queue) Push(c *Command) {
	for _, n := range [...]int64{c.Number, int64(c.File), c.Offset, int64(c.DB), c.Seconds, int64(len(c.Args))} {
		*q = binary.AppendUvarint(*q, uint64(n))
	}
	for _, arg := range c.Args {
		*q = append(binary.AppendUvarint(*q, uint64(len(arg))), arg...)
	}
}

// Each lends visit the commands in order.
func (q Queue) Each(visit func(*Command) error) error {
	number := func() int64 {
		n, size := binary.Uvarint(q)
		q = q[size:]
		return int64(n)
	}
	var c Command
	for len(q) > 0 {
		c.Place = Place{Number: number(), File: int(number()), Offset: number()}
		c.DB, c.Seconds, c.Args = int(number()), number(), c.Args[:0]
		for range number() {
			size := number()
			c.Args, q = append(c.Args, q[:size:size]), q[size:]
		}
		c.Spec = Lookup(c.Args[0])
		if err := visit(&c); err != nil {
			return err
		}
	}
	return nil
}
