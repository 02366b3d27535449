package memmodel

import (
	"math"
	"math/bits"
)

// A dict follows a server's hash table through a load. A table that grows
// keeps its old buckets until later insertions have moved them, one each, and
// both sets count meanwhile.
type dict struct {
	buckets, oldBuckets, used uint64
	// toMove is how many old buckets can be expected to be left.
	toMove uint64
}

const minBuckets = 4

// occupied returns how many buckets can be expected to hold an entry.
func occupied(buckets, used uint64) float64 {
	return float64(buckets) * (1 - math.Pow(1-1/float64(buckets), float64(used)))
}

func (t *dict) expand(n uint64) {
	buckets := uint64(1) << bits.Len64(max(n, minBuckets)-1)
	if t.oldBuckets != 0 || t.used > n || buckets == t.buckets {
		return
	}
	if t.used > 0 {
		t.oldBuckets, t.toMove = t.buckets, uint64(math.Round(occupied(t.buckets, t.used)))
	}
	t.buckets = buckets
}

// reserve is the expansion that a loader asks for, which skips small tables.
func (t *dict) reserve(n uint64) {
	if n > minBuckets {
		t.expand(n)
	}
}

func (t *dict) add(n uint64) {
	for n > 0 {
		step := uint64(1)
		switch {
		case t.oldBuckets != 0 && t.toMove > 1:
			step = min(n, t.toMove-1)
			t.toMove -= step
		case t.used >= t.buckets:
			t.oldBuckets = 0
			t.expand(t.used + 1)
		default:
			t.oldBuckets, step = 0, min(n, t.buckets-t.used)
		}
		t.used, n = t.used+step, n-step
	}
}

func (t *dict) size() uint64 { return 8 * (t.buckets + t.oldBuckets) }
