package load

import (
	"bytes"
	"cmp"
	"fmt"
)

// A batch is sent once it has this many keys or bytes.
const (
	maxBatchKeys  = 4096
	maxBatchBytes = 512 << 10
	// maxGroupKeys bounds the keys of one MSETNX or EXISTS.
	maxGroupKeys = 256
)

// A batch is the requests that one worker has not sent yet.
type batch struct {
	*job
	requests []*request
	// group is plain strings, or names, that wait to go as one command.
	group group
	// arena holds the arguments until their replies have come.
	arena []byte
	// keys and bytes count what has been queued, for the limits and the progress.
	keys, bytes int
}

// A group is keys of one database, each with the same number of arguments.
type group struct {
	db        int
	arguments []any
	keys      int
	// queue makes the requests for it.
	queue func(db int, arguments []any)
}

// keep returns a copy of lent bytes.
func (b *batch) keep(lent []byte) []byte {
	if b.arena == nil {
		b.arena = make([]byte, 0, maxBatchBytes+2*pieceSize)
	}
	if len(lent) > cap(b.arena)-len(b.arena) {
		return bytes.Clone(lent)
	}
	start := len(b.arena)
	b.arena = append(b.arena, lent...)
	return b.arena[start:len(b.arena):len(b.arena)]
}

func (b *batch) queue(db int, key []byte, settle func(*request) error, commands ...command) *request {
	r := &request{db: db, slot: b.to.slotOf(key), commands: commands, settle: settle}
	b.requests = append(b.requests, r)
	return r
}

// addToGroup adds one key's arguments. Their first place is left for the name of
// the command.
func (b *batch) addToGroup(db int, arguments ...any) {
	if b.group.db != db || b.group.keys == maxGroupKeys {
		b.endGroup()
	}
	if b.group.keys == 0 {
		b.group.db, b.group.arguments = db, make([]any, 1, 1+maxGroupKeys*len(arguments))
	}
	b.group.arguments = append(b.group.arguments, arguments...)
	b.group.keys++
}

func (b *batch) endGroup() {
	if b.group.keys > 0 {
		b.group.queue(b.group.db, b.group.arguments)
	}
	b.group.keys = 0
}

func (b *batch) flushIfFull(limit limits) error {
	if b.keys < limit.keys && b.bytes < limit.bytes {
		return nil
	}
	return b.flush()
}

// flush sends all that is queued, and what follows from the replies. Every reply
// is settled, also after one that ends the job, so that the counts are true.
func (b *batch) flush() error {
	b.endGroup()
	err := b.failure()
	if err == nil {
		err = b.pace.wait(b.interruption, b.keys, b.bytes)
	}
	for len(b.requests) > 0 && err == nil {
		requests := b.requests
		b.requests = nil
		b.to.exchange(b.ctx, requests, b.to.timeout)
		for _, r := range requests {
			err = cmp.Or(err, r.settle(r))
		}
	}
	if err != nil {
		return b.fail(err)
	}
	b.pace.advance(b.bytes)
	b.arena, b.keys, b.bytes = b.arena[:0], 0, 0
	return nil
}

// refused is the error for a request about one key.
func (b *batch) refused(r *request, key []byte) error {
	return fmt.Errorf("at the key %s: %w", keyName(r.db, key), b.to.explain(r.node, r.err))
}

func keyName(db int, key []byte) string {
	if db == 0 {
		return fmt.Sprintf("%.120q", key)
	}
	return fmt.Sprintf("%.120q in db %d", key, db)
}
