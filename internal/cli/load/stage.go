package load

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/internal/jobs/resp"
)

const (
	// stagingMark is in the name of each temporary key.
	stagingMark = ":rdbzl-loading:"
	// stagingLife is how long a temporary key outlives a load that was cut off.
	stagingLife = time.Hour
	// maxDumped bounds the values that may pass through our memory whole.
	maxDumped = 16 << 20
)

// A staged key is built under a temporary name, so that no client sees a part of
// it and no second run takes a part for the whole.
type staged struct {
	key
	temporary []byte
	bytes     int
	// present says whether the temporary key was there after the last piece. It is
	// not while all fields of a hash have expired.
	present bool
	// skipped is set if the key was on the server before its first piece.
	skipped bool
}

// temporaryName returns a name in the key's slot that is the same in each run, so
// that the next one replaces what this one leaves. It starts like the key, to
// pass the same ACL patterns.
func (d *deployment) temporaryName(name []byte) []byte {
	const longestStart = 200
	start := name[:min(len(name), longestStart):min(len(name), longestStart)]
	stem, slot := fmt.Appendf(start, "%s%016x", stagingMark, xxh3.Hash(name)), d.slotOf(name)
	if d.slotOf(stem) == slot {
		return stem
	}
	if tagged := fmt.Appendf(stem, "{%s}", start); d.slotOf(tagged) == slot {
		return tagged
	}
	// The key is long or has stray braces. Without any, the rest decides the slot.
	stem = bytes.ReplaceAll(stem, []byte("{"), []byte("("))
	for n := int64(0); ; n++ {
		if numbered := strconv.AppendInt(stem, n, 36); d.slotOf(numbered) == slot {
			return numbered
		}
	}
}

func (j *job) deletion(name []byte) command {
	if j.target.Server.AtLeast(4, 0) {
		return command{"UNLINK", name} // which does not block the server
	}
	return command{"DEL", name}
}

// stage queues a piece as a transaction. Each but the last is answered before the
// next is made, since a redirection could otherwise change their order.
func (s *sender) stage(p *resp.Piece, expireMS int64) error {
	if p.First {
		if err := s.startStaging(p, expireMS); err != nil {
			return err
		}
	}
	k, first, last := s.staging, p.First, p.Last
	if k.skipped {
		return nil
	}
	k.bytes += len(p.Commands)
	opening := command{"EXISTS", k.temporary}
	if first {
		opening = s.deletion(k.temporary)
	}
	commands := slices.Concat([]command{opening}, commandsFor(k.temporary, s.keep(p.Commands)), []command{{"PEXPIRE", k.temporary, stagingLife.Milliseconds()}})
	s.queue(k.db, k.name, func(r *request) error { return s.settlePiece(k, r, first, last) }, commands...)
	if last {
		return nil
	}
	return s.flush()
}

func (s *sender) startStaging(p *resp.Piece, expireMS int64) error {
	name := bytes.Clone(p.Record.Key)
	k := &staged{key: key{p.Record.DB, name, expireMS}, temporary: s.to.temporaryName(name)}
	s.staging = k
	if s.Existing != Skip || p.Last {
		return nil
	}
	s.queue(k.db, k.name, func(r *request) error { // a big key is not worth building in vain
		k.skipped = r.reply.number() > 0
		if k.skipped {
			s.counts.skipped.Add(1)
			s.queue(k.db, k.name, func(*request) error { return nil }, s.deletion(k.temporary)) // at worst it expires
		}
		return nil // if it has failed, the pieces tell why
	}, command{"EXISTS", k.name})
	return s.flush()
}

func (s *sender) settlePiece(k *staged, r *request, first, last bool) error {
	s.leftovers.add(k)
	for _, item := range r.reply.items() {
		r.err = cmp.Or(r.err, item.err())
	}
	switch {
	case r.err != nil:
		return s.refused(r, k.name)
	case !first && k.present != (r.reply.item(0).number() > 0):
		return k.vanished()
	}
	k.present = r.reply.item(-1).number() > 0
	if last && k.present {
		s.publish(k, k.bytes <= maxDumped && s.restoring)
	} else if last {
		s.leftovers.remove(k)
		s.counts.expired.Add(1)
	}
	return nil
}

func (k *staged) vanished() error {
	return fmt.Errorf("the server dropped the unfinished value of the key %s; it may be full and evicting keys", keyName(k.db, k.name))
}

// publish gives a complete value its expiry and its name. While its slot moves,
// a cluster refuses commands with two keys of which one is missing. mayDump then
// lets the value take a way that needs one key at a time.
func (s *sender) publish(k *staged, mayDump bool) {
	expiry, rename := command{"PERSIST", k.temporary}, command{"RENAMENX", k.temporary, k.name}
	if k.expireMS != 0 {
		expiry = command{"PEXPIREAT", k.temporary, k.expireMS}
	}
	if s.Existing == Replace {
		rename[0] = "RENAME"
	}
	s.queue(k.db, k.name, func(r *request) error {
		if code(r.err) == "TRYAGAIN" && mayDump {
			s.publishByDump(k)
			return nil
		}
		renamed := r.reply.item(1)
		if r.err == nil {
			s.leftovers.remove(k)
		}
		switch {
		case r.err == nil && r.reply.item(0).number() == 0:
			return k.vanished()
		case renamed.err() != nil && k.expireMS != 0 && strings.Contains(renamed.err().Error(), "no such key"):
			s.counts.expired.Add(1)
			return nil
		}
		r.err = cmp.Or(r.err, renamed.err())
		return s.conclude(k.key, r, r.err == nil && s.Existing != Replace && renamed.number() == 0)
	}, expiry, rename, s.deletion(k.temporary)).impatient = mayDump
}

func (s *sender) publishByDump(k *staged) {
	s.queue(k.db, k.name, func(r *request) error {
		payload := r.reply.item(0)
		r.err = cmp.Or(r.err, payload.err())
		switch {
		case r.err != nil:
			return s.refused(r, k.name)
		case payload.isNil():
			return k.vanished()
		}
		s.leftovers.remove(k)
		s.restore(k.key, []byte(payload.text()))
		return nil
	}, command{"DUMP", k.temporary}, s.deletion(k.temporary))
}

// leftovers are the temporary keys that may be on the server.
type leftovers struct {
	mutex sync.Mutex
	keys  map[*staged]bool
}

func (l *leftovers) add(k *staged) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.keys == nil {
		l.keys = map[*staged]bool{}
	}
	l.keys[k] = true
}

func (l *leftovers) remove(k *staged) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	delete(l.keys, k)
}

// removeLeftovers tries once to delete them after a failure, and returns how many
// may remain until they expire.
func (j *job) removeLeftovers() (remaining int) {
	var requests []*request
	for k := range j.leftovers.keys {
		requests = append(requests, &request{db: k.db, slot: j.to.slotOf(k.name), commands: []command{j.deletion(k.temporary)}})
	}
	j.to.exchange(j.ctx, requests, 0)
	for _, r := range requests {
		if r.err != nil {
			remaining++
		}
	}
	return remaining
}
