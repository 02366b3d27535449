package keyspace

import (
	"bytes"
	"cmp"
	"math"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
)

// arg returns an argument, and refuses the command if it has too few.
func (c *call) arg(i int) []byte {
	if i >= len(c.Args) {
		c.refuse()
		return nil
	}
	return c.Args[i]
}

// has reports whether argument i is the given word.
func (c *call) has(i int, word string) bool { return i < len(c.Args) && is(c.Args[i], word) }

// integer reads a number as the server did. Before Redis 3.2 that was by strtoll,
// which also takes "007", "+7" and the empty string.
func (c *call) integer(text []byte) (int64, bool) {
	n, ok := integer(text)
	if ok || !c.keyspace.Host.before(302) {
		return n, ok
	}
	n, err := strconv.ParseInt(cmp.Or(string(text), "0"), 10, 64)
	return n, err == nil
}

func (c *call) int(i int) int64 {
	n, ok := c.integer(c.arg(i))
	c.require(ok)
	return n
}

// count reads a number that must not be negative.
func (c *call) count(i int) int64 {
	n := c.int(i)
	c.require(n >= 0)
	return max(n, 0)
}

// float reads a score. Up to the first releases of Redis 4, the empty string is 0.
func (c *call) float(i int) float64 {
	text := c.arg(i)
	if len(text) == 0 {
		c.require(c.keyspace.Host.before(500))
		return 0
	}
	f, used := score.Parse(text)
	c.require(used == len(text) && text[0] > ' ' && !math.IsNaN(f))
	return f
}

// span turns two positions, which count from the end if negative and are both
// included, into the range from, to of a sequence.
func span(first, last int64, size int) (from, to int) {
	if first < 0 {
		first = max(first+int64(size), 0)
	}
	if last < 0 {
		last += int64(size)
	}
	last = min(last, int64(size)-1)
	if first > last {
		return 0, 0
	}
	return int(first), int(last) + 1
}

// is reports whether an argument is the given word, which is in upper case.
func is(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, c := range arg {
		if c != word[i] && (c-'a' >= 26 || c-'a'+'A' != word[i]) {
			return false
		}
	}
	return true
}

// integer reads a number in the one form that servers take.
func integer(arg []byte) (int64, bool) { return format.Bytes(arg).Int() }

// unsigned reads a part of a stream id or an array's index. For these, servers
// also take white space and a plus sign in front.
func unsigned(digits []byte) (n uint64, ok bool) {
	if len(digits) > 0 && digits[0] < '0' {
		digits = bytes.TrimPrefix(bytes.TrimLeft(digits, " \t\n\v\f\r"), []byte("+"))
	}
	for _, c := range digits {
		digit := uint64(c - '0')
		if digit > 9 || n > (math.MaxUint64-digit)/10 {
			return 0, false
		}
		n = 10*n + digit
	}
	return n, len(digits) > 0
}
