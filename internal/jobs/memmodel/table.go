package memmodel

import "math"

// A table follows a server's hash table through a load. A table that grows
// keeps its old buckets until later insertions have moved them, one each, and
// both sets count meanwhile.
type table struct {
	// wide says that it is Valkey's hashtable, whose buckets are cache lines of
	// seven entries. Otherwise it is a dict, whose buckets are pointers.
	wide                      bool
	buckets, oldBuckets, used uint64
	// toMove is how many old buckets can be expected to be left, and oldUsed how
	// many entries they all held.
	toMove, oldUsed uint64
}

const (
	minBuckets = 4
	entrySize  = 24
	// chainedEntrySize is a dict's entry that has no value.
	chainedEntrySize = 16

	wideBucketSize, wideBucketEntries = 64, 7
)

func (m *Model) newTable() table { return table{wide: m.cacheLineBuckets} }

// occupied returns how many buckets can be expected to hold an entry.
func occupied(buckets, used uint64) float64 {
	return float64(buckets) * (1 - math.Pow(1-1/float64(buckets), float64(used)))
}

func (t *table) capacity() uint64 {
	if t.wide {
		return t.buckets * wideBucketEntries
	}
	return t.buckets
}

func (t *table) expand(n uint64) {
	buckets := powerOfTwo(max(n, minBuckets))
	if t.wide { // which is made about nine tenths full at most
		buckets = powerOfTwo((5*n + 31) / 32)
	}
	if t.oldBuckets != 0 || t.used > n || buckets == t.buckets {
		return
	}
	if t.used > 0 {
		t.oldBuckets, t.oldUsed, t.toMove = t.buckets, t.used, t.buckets
		if !t.wide { // a dict passes over empty buckets
			t.toMove = round(occupied(t.buckets, t.used))
		}
	}
	t.buckets = buckets
}

// reserve is the expansion that a loader asks for, which skips small tables.
func (t *table) reserve(n uint64) {
	if n > minBuckets {
		t.expand(n)
	}
}

func (t *table) add(n uint64) {
	for n > 0 {
		step := uint64(1)
		switch {
		case t.oldBuckets != 0 && t.toMove > 1:
			step = min(n, t.toMove-1)
			t.toMove -= step
		case t.used >= t.capacity():
			t.oldBuckets = 0
			t.expand(t.used + 1)
		default:
			t.oldBuckets, step = 0, min(n, t.capacity()-t.used)
		}
		t.used, n = t.used+step, n-step
	}
}

// buckets is the cost of a table's buckets, without a dict's entries.
func (m *Model) buckets(t *table) cost {
	if !t.wide {
		return exactly(pointerSize * (t.buckets + t.oldBuckets))
	}
	chained := overflowBuckets(t.buckets, t.used)
	if t.oldBuckets != 0 {
		left := float64(t.toMove) / float64(t.oldBuckets)
		chained = left*overflowBuckets(t.oldBuckets, t.oldUsed) + (1-left)*chained
	}
	// A key has a whole number of them, so the nearest is right most often.
	return exactly(wideBucketSize * (t.buckets + t.oldBuckets + round(chained)))
}

// overflowBuckets returns how many further buckets a wide table can be expected
// to chain to its full ones. Each link takes the place of one entry.
func overflowBuckets(buckets, used uint64) float64 {
	const mostInOneBucket = 48 // more has no weight at any fill that a server allows
	links := func(entries uint64) float64 { return float64((max(entries, 2) - 2) / (wideBucketEntries - 1)) }
	if buckets <= 1 || used <= wideBucketEntries {
		return links(used)
	}
	others := float64(buckets - 1)
	mean, chance := 0.0, math.Exp(float64(used)*math.Log1p(-1/float64(buckets)))
	for entries := uint64(1); entries <= min(used, mostInOneBucket); entries++ {
		chance *= float64(used-entries+1) / float64(entries) / others
		mean += chance * links(entries)
	}
	return mean * float64(buckets)
}

// chainedEntries returns what the entries of a dict without values allocate.
// The last one in each bucket needs none.
func chainedEntries(t *table) uint64 {
	return round(chainedEntrySize * (float64(t.used) - occupied(t.buckets, t.used)))
}
