package keyspace

import (
	"bytes"
	"fmt"
	"math"
	"strconv"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/format"
)

// setOptions are those of SET and MSETEX.
type setOptions struct {
	ifAbsent, ifPresent, get bool
	keepsExpiry              bool
	expiry                   expiry
	// compare is the position of IFEQ or the like, or 0.
	compare int
}

func (c *call) setOptions(from int) (o setOptions) {
	for i := from; i < len(c.Args); i++ {
		form, isTime := timeOption(c.Args[i])
		switch {
		case isTime:
			i++
			c.require(c.int(i) > 0)
			o.expiry = expiry{true, c.time(i, form)}
		case c.has(i, "NX"):
			o.ifAbsent = true
		case c.has(i, "XX"):
			o.ifPresent = true
		case c.has(i, "KEEPTTL"):
			o.keepsExpiry = true
		case c.has(i, "GET"):
			o.get = true
		case c.has(i, "IFEQ"), c.has(i, "IFNE"), c.has(i, "IFDEQ"), c.has(i, "IFDNE"):
			o.compare = i
			i++
			c.arg(i)
		default:
			c.lose("it has an unknown option")
		}
	}
	c.require((!o.ifAbsent || !o.ifPresent) && (!o.keepsExpiry || !o.expiry.set))
	return o
}

func (o *setOptions) allow(old *entry) bool {
	return (!o.ifAbsent || old == nil) && (!o.ifPresent || old != nil)
}

// setText gives a key, whose entry is old or nil, a string.
func (c *call) setText(key []byte, old *entry, text []byte, o setOptions) {
	if c.failed() {
		return
	}
	if old == nil {
		old = new(entry)
		c.putIn(c.db, key, old)
	} else if o.keepsExpiry {
		o.expiry = expiry{old.hasExpiry, old.expireMS}
	}
	buffer := old.text[:0]
	if cap(buffer) > 2*len(text)+64 {
		buffer = nil
	}
	*old = entry{typ: format.TypeString, text: append(buffer, text...), hasExpiry: o.expiry.set, expireMS: o.expiry.ms, binding: old.binding}
}

func set(c *call) {
	key, o := c.Args[1], c.setOptions(3)
	old := c.lookup(key)
	if old != nil && (o.get || o.compare > 0) {
		c.require(old.typ == format.TypeString)
	}
	if !c.failed() && o.allow(old) && (o.compare == 0 || c.comparisonHolds(key, old, o.compare)) {
		c.setText(key, old, c.Args[2], o)
	}
}

// comparisonHolds tests the condition IFEQ, IFNE, IFDEQ or IFDNE at argument i.
func (c *call) comparisonHolds(key []byte, old *entry, i int) bool {
	wantsEqual := c.has(i, "IFEQ") || c.has(i, "IFDEQ")
	switch {
	case old == nil:
		return !wantsEqual
	case c.decode(old, key) == nil:
		return false
	case c.has(i, "IFDEQ"), c.has(i, "IFDNE"):
		return bytes.EqualFold(fmt.Appendf(nil, "%016x", xxh3.Hash(old.text)), c.Args[i+1]) == wantsEqual
	}
	return bytes.Equal(old.text, c.Args[i+1]) == wantsEqual
}

func setExpiring(form timeForm) func(*call) {
	return func(c *call) {
		c.require(c.int(2) > 0)
		o := setOptions{expiry: expiry{true, c.time(2, form)}}
		c.setText(c.Args[1], c.lookup(c.Args[1]), c.Args[3], o)
	}
}

func getSet(c *call) {
	old := c.lookup(c.Args[1])
	c.require(old == nil || old.typ == format.TypeString)
	c.setText(c.Args[1], old, c.Args[2], setOptions{})
}

func getDel(c *call) {
	if e := c.lookup(c.Args[1]); e != nil && c.require(e.typ == format.TypeString) {
		c.remove(c.Args[1])
	}
}

func setMany(ifAbsent bool) func(*call) {
	return func(c *call) {
		if c.require(len(c.Args)%2 == 1) {
			c.setPairs(c.Args[1:], setOptions{ifAbsent: ifAbsent})
		}
	}
}

func setManyExpiring(c *call) {
	if count := c.count(1); c.require(count > 0 && count <= int64(len(c.Args)-2)/2) {
		end := 2 + 2*int(count)
		c.setPairs(c.Args[2:end], c.setOptions(end))
	}
}

// setPairs sets all keys or none.
func (c *call) setPairs(pairs [][]byte, o setOptions) {
	for i := 0; i < len(pairs) && (o.ifAbsent || o.ifPresent); i += 2 {
		if !o.allow(c.lookup(pairs[i])) {
			return
		}
	}
	for i := 0; i < len(pairs); i += 2 {
		c.setText(pairs[i], c.lookup(pairs[i]), pairs[i+1], o)
	}
}

func appendText(c *call) {
	if e := c.made(c.Args[1], format.TypeString); e != nil && c.fits(c.Args[1], uint64(len(e.text))+uint64(len(c.Args[2]))) {
		e.text = append(e.text, c.Args[2]...)
	}
}

func setRange(c *call) {
	offset, patch := c.count(2), c.Args[3]
	if len(patch) == 0 {
		return
	}
	if e := c.grown(c.Args[1], uint64(offset)+uint64(len(patch))); e != nil {
		copy(e.text[offset:], patch)
	}
}

// grown returns a string key that is made or padded with zeros to size bytes.
func (c *call) grown(key []byte, size uint64) *entry {
	if !c.fits(key, size) {
		return nil
	}
	e := c.made(key, format.TypeString)
	if e != nil && len(e.text) < int(size) {
		e.text = append(e.text, make([]byte, int(size)-len(e.text))...)
	}
	return e
}

func increment(sign int64) func(*call) {
	return func(c *call) {
		key, step := c.Args[1], int64(1)
		if len(c.Args) > 2 {
			step = c.int(2)
		}
		c.require(sign > 0 || step != math.MinInt64)
		e := c.decoded(key, format.TypeString)
		if e == nil {
			c.setText(key, nil, strconv.AppendInt(nil, sign*step, 10), setOptions{})
			return
		}
		old, isNumber := c.integer(e.text)
		if sum, fits := add(old, sign*step); c.require(isNumber && fits) {
			e.text = strconv.AppendInt(e.text[:0], sum, 10)
		}
	}
}
