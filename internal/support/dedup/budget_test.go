package dedup_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// sequences are inputs by the number that each digest stands for.
func sequences() map[string][]int {
	random := rand.New(rand.NewPCG(1, 2))
	fill := func(count int, value func(i int) int) []int {
		numbers := make([]int, count)
		for i := range numbers {
			numbers[i] = value(i)
		}
		return numbers
	}
	all := map[string][]int{
		"empty":           nil,
		"one twice":       {7, 7},
		"no duplicate":    fill(5000, func(i int) int { return i }),
		"some":            fill(5000, func(int) int { return random.IntN(50_000) }),
		"one many times":  fill(9000, func(i int) int { return i % 2 * i }),
		"all twice":       fill(12_000, func(i int) int { return i % 6000 }),
		"first and final": append(fill(5000, func(i int) int { return i }), 0, 4999),
	}
	if !testing.Short() { // enough for buckets to be split
		all["split"] = fill(1_200_000, func(int) int { return random.IntN(400_000_000) })
	}
	return all
}

func eachSequence(t *testing.T, test func(t *testing.T, numbers []int, budget int64)) {
	for name, numbers := range sequences() {
		for _, budget := range []int64{0, 1, 64 << 10} {
			if len(numbers) < 1e6 || budget == 1 {
				t.Run(fmt.Sprint(name, "/", budget), func(t *testing.T) { test(t, numbers, budget) })
			}
		}
	}
}

// losersOf returns the positions of all but the first, or the last, of each number.
func losersOf(numbers []int, keepLast bool) (losers []int) {
	winners := make(map[int]int, len(numbers))
	for i, n := range numbers {
		if _, known := winners[n]; !known || keepLast {
			winners[n] = i
		}
	}
	for i, n := range numbers {
		if winners[n] != i {
			losers = append(losers, i)
		}
	}
	return losers
}

func TestScreenSuspectsEachDuplicate(t *testing.T) {
	eachSequence(t, func(t *testing.T, numbers []int, budget int64) {
		screen := dedup.NewScreen(budget)
		defer screen.Close()
		lanes := []*dedup.Lane{screen.NewLane(), screen.NewLane(), screen.NewLane()}
		for i, n := range numbers {
			if i == len(numbers)/2 {
				screen.ReuseLanes()
				lanes[2] = screen.NewLane()
			}
			lanes[i%3].Add(digest(n))
		}
		suspects, err := screen.Suspects(2)
		if err != nil {
			t.Fatal(err)
		}
		repeated := map[int]bool{}
		for _, i := range losersOf(numbers, false) {
			repeated[numbers[i]] = true
			if !suspects.Has(digest(numbers[i])) {
				t.Fatalf("%d is not suspected", numbers[i])
			}
		}
		if all := suspects.Has(digest(-1)); all && (budget == 0 || len(repeated) == 0) || !all && len(suspects) != len(repeated) {
			t.Errorf("%d suspects (everything: %t) for %d duplicates", len(suspects), all, len(repeated))
		}
	})
}

func TestRankingKeepsTheFirstOrTheLast(t *testing.T) {
	eachSequence(t, func(t *testing.T, numbers []int, budget int64) {
		for _, keepLast := range []bool{false, true} {
			ranking := dedup.NewRanking(keepLast, budget)
			defer ranking.Close()
			for _, n := range numbers {
				ranking.Add(digest(n))
			}
			count, err := ranking.Decide()
			var got []int
			for i := 0; i < len(numbers) && err == nil; i++ {
				var wins bool
				wins, err = ranking.Wins()
				if !wins {
					got = append(got, i)
				}
			}
			if want := losersOf(numbers, keepLast); err != nil || !slices.Equal(got, want) || int(count) != len(want) {
				t.Errorf("keepLast %t: %d losers, counted %d, want %d; %v", keepLast, len(got), count, len(want), err)
			}
		}
	})
}

func TestFinderNamesEachDuplicateOnce(t *testing.T) {
	eachSequence(t, func(t *testing.T, numbers []int, budget int64) {
		finder := dedup.NewFinder(budget)
		defer finder.Close()
		var early, late []int
		for i, n := range numbers {
			if finder.Add(digest(n), binary.AppendUvarint(nil, uint64(i))) {
				early = append(early, i)
			}
		}
		err := finder.Finish(func(label []byte) error {
			i, _ := binary.Uvarint(label)
			late = append(late, int(i))
			return nil
		})
		got := slices.Sorted(slices.Values(slices.Concat(early, late)))
		if want := losersOf(numbers, false); err != nil || !slices.Equal(got, want) || !slices.IsSorted(late) {
			t.Errorf("found %d duplicates, want %d; %v", len(got), len(want), err)
		}
		if budget == 0 && len(late) > 0 || budget == 1 && len(early) > 0 {
			t.Errorf("%d were told at once and %d at the end", len(early), len(late))
		}
	})
}

func TestSorterOrdersPositionsThatCrowdOneBucket(t *testing.T) {
	const count = 20_000
	sorter := dedup.NewSorter(1<<34, 2, 1)
	defer sorter.Close()
	for _, position := range rand.New(rand.NewPCG(3, 4)).Perm(count) {
		binary.LittleEndian.PutUint16(sorter.Add(uint64(position)), uint16(position))
	}
	var next uint64
	err := sorter.Each(func(position uint64, payload []byte) error {
		if position != next || len(payload) != 2 || uint64(binary.LittleEndian.Uint16(payload)) != next {
			return fmt.Errorf("position %d with payload %x, want %d", position, payload, next)
		}
		next++
		return nil
	})
	if err != nil || next != count {
		t.Errorf("%d entries; %v", next, err)
	}
}

func TestOnlyDigestsBeyondTheBudgetNeedATemporaryFolder(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	t.Setenv("TMPDIR", missing)
	t.Setenv("TMP", missing)
	for _, budget := range []int64{0, 64 << 10} {
		screen, ranking, finder := dedup.NewScreen(budget), dedup.NewRanking(false, budget), dedup.NewFinder(budget)
		lane := screen.NewLane()
		for i := range 300_000 {
			d := digest(i % 8) // which fills chunks soonest
			lane.Add(d)
			ranking.Add(d)
			finder.Add(digest(i), make([]byte, 8))
		}
		_, screenErr := screen.Suspects(1)
		_, rankingErr := ranking.Decide()
		for i, err := range []error{screenErr, rankingErr, finder.Finish(nil)} {
			if failed := err != nil && strings.Contains(err.Error(), "TMPDIR"); failed != (budget > 0) {
				t.Errorf("budget %d, kind %d: %v", budget, i, err)
			}
		}
	}
}
