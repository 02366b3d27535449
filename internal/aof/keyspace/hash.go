package keyspace

import (
	"strconv"

	"github.com/rdbzl/rdbzl/format"
)

type hash struct{ dictionary[field] }

type field struct {
	value  string
	expiry expiry
}

func (h *hash) load(e *format.Element) bool {
	s, added := put(&h.dictionary, e.Field.String())
	s.value = field{e.Value.String(), expiry{e.HasExpiry, e.ExpireMS}}
	return added
}

func (h *hash) write(to *sink) {
	for name, f := range h.all() {
		to.add(format.Element{Field: to.text(name), Value: to.text(f.value), HasExpiry: f.expiry.set, ExpireMS: f.expiry.ms})
	}
}

func (h *hash) isEmpty() bool { return h.size == 0 }

func (c *call) hash() *hash { return valueOf[*hash](c.decoded(c.Args[1], format.TypeHash)) }

func (c *call) madeHash() *hash { return valueOf[*hash](c.made(c.Args[1], format.TypeHash)) }

func hashSet(c *call) {
	c.require(len(c.Args)%2 == 0)
	if h := c.madeHash(); h != nil {
		for i := 2; i < len(c.Args); i += 2 {
			s, _ := put(&h.dictionary, c.Args[i])
			s.value = field{value: string(c.Args[i+1])}
		}
	}
}

func hashSetNew(c *call) {
	if h := c.madeHash(); h != nil {
		if s, added := put(&h.dictionary, c.Args[2]); added {
			s.value.value = string(c.Args[3])
		}
	}
}

func hashDelete(c *call) { c.deleteFields(c.Args[2:]) }

func hashGetDelete(c *call) { c.deleteFields(c.fieldList(2, 1, nil)) }

func (c *call) deleteFields(names [][]byte) {
	if h := c.hash(); h != nil {
		for _, name := range names {
			take(&h.dictionary, name)
		}
	}
}

func hashIncrement(c *call) {
	step := c.int(3)
	h := c.madeHash()
	if h == nil {
		return
	}
	s, added := put(&h.dictionary, c.Args[2])
	old, isNumber := c.integer([]byte(s.value.value))
	if sum, fits := add(old, step); c.require((added || isNumber) && fits) {
		s.value.value = strconv.FormatInt(sum, 10)
	}
}

// fieldList returns what follows "FIELDS count", with width arguments for each
// field. Options may stand on either side of it, from argument i on. option
// reads one and returns how many arguments that has, or 0.
func (c *call) fieldList(i, width int, option func(i int) int) (fields [][]byte) {
	for i < len(c.Args) && !c.failed() {
		taken := 0
		if c.has(i, "FIELDS") && fields == nil {
			if count := c.count(i + 1); c.require(count > 0 && count <= int64((len(c.Args)-i-2)/width)) {
				taken = 2 + width*int(count)
				fields = c.Args[i+2 : i+taken]
			}
		} else if option != nil {
			taken = option(i)
		}
		if taken == 0 {
			c.lose("it has an unknown option")
		}
		i += taken
	}
	c.require(fields != nil)
	return fields
}

// fieldTime reads the expiry of a field, of which Redis stores 48 bits.
func (c *call) fieldTime(i int, form timeForm) expiry {
	c.count(i)
	ms := c.time(i, form)
	c.require(ms < 1<<48 || c.keyspace.Host.Version.Dialect == format.Valkey)
	return expiry{true, max(ms, 1)} // a snapshot takes 0 for none, and 1 is as long past
}

func hashExpire(form timeForm) func(*call) {
	return func(c *call) {
		var conditions expiryConditions
		at := c.fieldTime(2, form)
		names := c.fieldList(3, 1, func(i int) int {
			if conditions.read(c.Args[i]) {
				return 1
			}
			return 0
		})
		h := c.hash()
		if h == nil {
			return
		}
		for _, name := range names {
			if f := find(&h.dictionary, name); f != nil && conditions.allow(f.expiry, at.ms) {
				f.expiry = at
			}
		}
	}
}

func hashPersist(c *call) {
	names := c.fieldList(2, 1, nil)
	if h := c.hash(); h != nil {
		for _, name := range names {
			if f := find(&h.dictionary, name); f != nil {
				f.expiry = expiry{}
			}
		}
	}
}

func hashSetExpiring(c *call) {
	var o setOptions
	var ifNoField, ifAllFields bool
	pairs := c.fieldList(2, 2, func(i int) int {
		if form, isTime := timeOption(c.Args[i]); isTime {
			o.expiry = c.fieldTime(i+1, form)
			return 2
		}
		flags := []*bool{&o.keepsExpiry, &ifNoField, &ifAllFields, &o.ifAbsent, &o.ifPresent}
		for k, word := range []string{"KEEPTTL", "FNX", "FXX", "NX", "XX"} {
			if c.has(i, word) {
				*flags[k] = true
				return 1
			}
		}
		return 0
	})
	if !o.allow(c.lookup(c.Args[1])) {
		return
	}
	h := c.madeHash()
	if h == nil {
		return
	}
	for i := 0; i < len(pairs) && (ifNoField || ifAllFields); i += 2 {
		if exists := find(&h.dictionary, pairs[i]) != nil; exists == ifNoField {
			return
		}
	}
	for i := 0; i < len(pairs); i += 2 {
		s, _ := put(&h.dictionary, pairs[i])
		s.value.value = string(pairs[i+1])
		if !o.keepsExpiry {
			s.value.expiry = o.expiry
		}
	}
}
