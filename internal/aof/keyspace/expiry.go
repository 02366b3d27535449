package keyspace

import "math"

// A timeForm says how an argument gives a time.
type timeForm struct {
	unitMS   int64
	relative bool
}

var (
	inSeconds      = timeForm{1000, true}
	inMilliseconds = timeForm{1, true}
	atSecond       = timeForm{1000, false}
	atMillisecond  = timeForm{1, false}
)

// timeOption returns the form that a word such as PXAT announces.
func timeOption(word []byte) (timeForm, bool) {
	switch {
	case is(word, "PXAT"):
		return atMillisecond, true
	case is(word, "EXAT"):
		return atSecond, true
	case is(word, "PX"):
		return inMilliseconds, true
	}
	return inSeconds, is(word, "EX")
}

// time reads argument i as Unix milliseconds.
func (c *call) time(i int, form timeForm) int64 {
	n := c.int(i)
	c.require(n <= math.MaxInt64/form.unitMS && n >= math.MinInt64/form.unitMS)
	if !form.relative {
		return n * form.unitMS
	}
	c.keyspace.UsedClock = true
	ms, ok := add(n*form.unitMS, c.keyspace.Now.UnixMilli())
	c.require(ok)
	return ms
}

// add reports whether the sum fits.
func add(a, b int64) (int64, bool) {
	sum := a + b
	return sum, sum > a == (b > 0)
}

// An expiry is a time in Unix milliseconds, if it is set.
type expiry struct {
	set bool
	ms  int64
}

// expiryConditions are the options NX, XX, GT and LT.
type expiryConditions struct{ none, some, later, sooner bool }

// read takes a word if it is one of them.
func (o *expiryConditions) read(word []byte) bool {
	switch {
	case is(word, "NX"):
		o.none = true
	case is(word, "XX"):
		o.some = true
	case is(word, "GT"):
		o.later = true
	case is(word, "LT"):
		o.sooner = true
	default:
		return false
	}
	return true
}

func (o expiryConditions) valid() bool {
	return (!o.none || !o.some && !o.later && !o.sooner) && (!o.later || !o.sooner)
}

// allow reports whether ms may replace old. No expiry counts as the latest.
func (o expiryConditions) allow(old expiry, ms int64) bool {
	if !old.set {
		return !o.some && !o.later
	}
	return !o.none && (!o.later || ms > old.ms) && (!o.sooner || ms < old.ms)
}

func expire(form timeForm) func(*call) {
	return func(c *call) {
		var conditions expiryConditions
		for _, word := range c.Args[3:] {
			c.require(conditions.read(word))
		}
		c.require(conditions.valid())
		ms := c.time(2, form)
		if e := c.lookup(c.Args[1]); e != nil && conditions.allow(expiry{e.hasExpiry, e.expireMS}, ms) {
			e.hasExpiry, e.expireMS = true, ms
		}
	}
}

func persist(c *call) {
	if e := c.lookup(c.Args[1]); e != nil {
		e.hasExpiry, e.expireMS = false, 0
	}
}
