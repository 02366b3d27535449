package load

import (
	"fmt"

	"github.com/rdbzl/rdbzl/internal/jobs/resp"
)

// A sender writes keys, each of them whole or not at all: by one SET or RESTORE,
// or else under a temporary name that is changed when the value is complete.
type sender struct {
	batch
	limit limits
	// staging is the key whose pieces are coming.
	staging *staged
	seen    uint64
}

// A key is one that is on its way.
type key struct {
	db   int
	name []byte
	// expireMS is 0 for a key without an expiry. The others lie ahead.
	expireMS int64
}

func (j *job) newSender() *sender {
	s := &sender{batch: batch{job: j}, limit: j.pace.limits()}
	s.group.queue = s.setGroup
	return s
}

func (s *sender) piece(p *resp.Piece, expireMS int64) error {
	if !p.Record.Type.IsKey() { // the libraries have gone ahead
		return nil
	}
	s.bytes += len(p.Commands)
	if p.First {
		s.keys++
		s.seen++
	}
	if !p.First || !p.Last || p.Count > 1 || !s.whole(p, expireMS) {
		if err := s.stage(p, expireMS); err != nil {
			return err
		}
	}
	return s.flushIfFull(s.limit)
}

// whole queues a piece of one command if that can also set the expiry and refuse
// a key that exists.
func (s *sender) whole(p *resp.Piece, expireMS int64) bool {
	verb, rest := cutArgument(p.Commands)
	server := s.target.Server
	isSet := string(verb) == "SET" && (expireMS == 0 || server.AtLeast(6, 2))
	if !isSet && (string(verb) != "RESTORE" || !server.AtLeast(5, 0)) {
		return false
	}
	name, rest := cutArgument(s.keep(rest))
	value, rest := cutArgument(rest)
	k := key{p.Record.DB, name, expireMS}
	switch {
	case !isSet:
		payload, _ := cutArgument(rest)
		s.restore(k, payload)
	case expireMS == 0 && s.grouping.Load():
		s.addToGroup(k.db, name, value)
	default:
		s.set(k, value)
	}
	return true
}

func (s *sender) set(k key, value []byte) {
	c := append(make(command, 0, 6), "SET", k.name, value)
	if s.Existing != Replace {
		c = append(c, "NX")
	}
	if k.expireMS != 0 {
		c = append(c, "PXAT", k.expireMS)
	}
	s.queue(k.db, k.name, func(r *request) error { return s.conclude(k, r, r.err == nil && r.reply.isNil()) }, c)
}

func (s *sender) restore(k key, payload []byte) {
	c := append(make(command, 0, 6), "RESTORE", k.name, k.expireMS, payload)
	if s.Existing == Replace {
		c = append(c, "REPLACE")
	}
	if k.expireMS != 0 {
		c = append(c, "ABSTTL")
	}
	s.queue(k.db, k.name, func(r *request) error { return s.conclude(k, r, code(r.err) == "BUSYKEY") }, c)
}

// setGroup sets many strings at once, which spares the server most of its work.
// If it sets none, they go one by one to learn why.
func (s *sender) setGroup(db int, c command) {
	c[0] = "MSETNX"
	if s.Existing == Replace {
		c[0] = "MSET"
	}
	s.queue(db, nil, func(r *request) error {
		count := uint64(len(c) / 2)
		switch {
		case r.inDoubt():
			s.counts.inDoubt.Add(count)
			return s.to.explain(r.node, r.err)
		case r.reply.number() == 1 || r.reply.text() == "OK":
			s.counts.loaded.Add(count)
			return nil
		case r.err != nil: // such as a proxy's, for keys of several shards
			s.grouping.Store(false)
		}
		for i := 1; i < len(c); i += 2 {
			name, _ := c[i].([]byte)
			value, _ := c[i+1].([]byte)
			s.set(key{db: db, name: name}, value)
		}
		return nil
	}, c)
}

// conclude counts the request that would make a key appear.
func (s *sender) conclude(k key, r *request, existed bool) error {
	switch {
	case existed:
		return s.exists(k)
	case r.inDoubt():
		s.counts.inDoubt.Add(1)
	case r.err == nil:
		s.counts.loaded.Add(1)
		return nil
	}
	return s.refused(r, k.name)
}

func (s *sender) exists(k key) error {
	if s.Existing == Skip {
		s.counts.skipped.Add(1)
		return nil
	}
	return &RefusedError{fmt.Sprintf("the key %s has appeared on the server since the check, and was left as it is", keyName(k.db, k.name))}
}

func (s *sender) expiredKey() {} // the first pass has counted it

func (s *sender) finish() error {
	s.counts.seen.Add(s.seen)
	return s.flush()
}
