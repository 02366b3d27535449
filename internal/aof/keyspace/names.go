package keyspace

import (
	"hash/maphash"
	"math/bits"
)

// A nameTable has a place for each name that the log uses. The survey fills in
// when it is last used, and the replay hangs its entries there, so that a command
// finds both with one miss of the cache. Its zero value is empty.
type nameTable struct {
	// places has a power of two of them, and is probed linearly.
	places []namePlace
	used   int
}

// A namePlace is shared by all databases. It is free while hash is 0. Two names
// with one hash would only make the replay hold a key longer than it needs to.
type namePlace struct {
	hash    uint64
	lastUse int64
	entries *entry
}

var nameSeed = maphash.MakeSeed()

func hashName(key []byte) uint64 { return maphash.Bytes(nameSeed, key) | 1 }

func (t *nameTable) probe(hash uint64) *namePlace {
	mask := len(t.places) - 1
	for i := int(hash >> bits.LeadingZeros64(uint64(mask))); ; i = (i + 1) & mask {
		if p := &t.places[i]; p.hash == hash || p.hash == 0 {
			return p
		}
	}
}

// find returns the place of a name, or a free one, until the next add.
func (t *nameTable) find(key []byte) *namePlace {
	if t.places == nil {
		t.grow()
	}
	return t.probe(hashName(key))
}

// add is like find, but takes a free place for the name.
func (t *nameTable) add(key []byte) *namePlace {
	if 4*t.used >= 3*len(t.places) {
		t.grow()
	}
	hash := hashName(key)
	p := t.probe(hash)
	if p.hash == 0 {
		p.hash, t.used = hash, t.used+1
	}
	return p
}

func (t *nameTable) grow() {
	old := t.places
	t.places = make([]namePlace, max(2*len(old), 16))
	for _, p := range old {
		if p.hash != 0 {
			*t.probe(p.hash) = p
		}
	}
}

// A binding says which key an entry is.
type binding struct {
	// db is nil once it is none.
	db   *database
	name string
	// next is the same name in another database.
	next *entry
	// born and lastUse are the numbers of commands.
	born, lastUse int64
}

// entry returns the entry of a key, or nil.
func (t *nameTable) entry(db *database, key []byte) *entry {
	for link := &t.find(key).entries; *link != nil; {
		switch e := *link; {
		case e.db.flushed:
			*link, e.db = e.next, nil
		case e.db == db && e.name == string(key):
			return e
		default:
			link = &e.next
		}
	}
	return nil
}

// bind makes e, which must be unbound, the entry of a key in place of any other.
func (k *Keyspace) bind(db *database, key []byte, e *entry, born int64) {
	if old := k.names.entry(db, key); old != nil {
		k.names.unbind(old, key)
	}
	p := k.names.add(key)
	e.binding = binding{db, string(key), p.entries, born, max(p.lastUse, k.plan.lastPatternUse(key))}
	p.entries = e
}

// unbind removes the key that e is.
func (t *nameTable) unbind(e *entry, key []byte) {
	link := &t.find(key).entries
	for *link != e {
		link = &(*link).next
	}
	*link, e.db, e.next = e.next, nil, nil
}

// entries returns the keys that are left, in no order.
func (t *nameTable) entries() (all []*entry) {
	for i := range t.places {
		for e := t.places[i].entries; e != nil; e = e.next {
			if !e.db.flushed {
				all = append(all, e)
			}
		}
	}
	return all
}
