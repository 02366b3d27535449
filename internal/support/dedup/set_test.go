package dedup_test

import (
	"runtime"
	"strconv"
	"testing"

	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

func digest(i int) dedup.Digest {
	return dedup.Key(0, strconv.AppendInt(make([]byte, 0, 20), int64(i), 10))
}

func TestSetKnowsEachDigestThroughGrowthAndReset(t *testing.T) {
	var set dedup.Set
	for _, count := range []int{100_000, 5, 30_000} {
		for round, wantNew := range []bool{true, false} {
			for i := range count {
				if set.Add(digest(i)) != wantNew {
					t.Fatalf("round %d is wrong about %d of %d", round, i, count)
				}
			}
		}
		set.Reset()
	}
	if !set.Add(dedup.Key(0, []byte("7"))) || !set.Add(dedup.Key(1, []byte("7"))) || set.Add(digest(7)) {
		t.Fatal("databases must differ, and keys must not")
	}
}

// All that was ever allocated counts, since garbage raises the peak too.
func TestSetStaysUnder48BytesForEachDigest(t *testing.T) {
	var set dedup.Set
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for i := 1; i <= 500_000; i++ {
		set.Add(digest(i))
		if i%25_000 == 0 {
			runtime.ReadMemStats(&after)
			if each := (after.TotalAlloc - before.TotalAlloc) / uint64(i); each > 48 {
				t.Fatalf("%d bytes for each of %d", each, i)
			}
		}
	}
}
