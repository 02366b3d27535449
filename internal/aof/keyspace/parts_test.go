package keyspace

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rdbzl/rdbzl/format"
)

// Held returns how many keys are in memory, and how many of them are decoded collections.
func (k *Keyspace) Held() (keys, decoded int) {
	for _, e := range k.names.entries() {
		keys++
		if e.collection != nil {
			decoded++
		}
	}
	return keys, decoded
}

func TestEachReleaseInTheTableIsATarget(t *testing.T) {
	for _, spec := range table() {
		for dialect, release := range map[string]int{"redis": spec.since.redis, "valkey": spec.since.valkey} {
			if _, err := format.ParseTarget(fmt.Sprintf("%s-%d.%d", dialect, release/100, release%100)); err != nil && release != never {
				t.Errorf("%s: %v", spec.Name, err)
			}
		}
	}
}

func TestSequenceBehavesLikeASlice(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var s sequence[int]
	var model []int
	for step := range 30_000 {
		value := []int{step, -step, random.IntN(1000)}[random.IntN(3)]
		i, _ := slices.BinarySearch(model, value)
		if got := s.search(func(item *int) bool { return *item >= value }); got != i {
			t.Fatalf("step %d: %d is found at %d, not at %d", step, value, got, i)
		}
		if growing := step < 12_000; random.IntN(8) > 0 == growing || len(model) == 0 {
			s.insert(i, value)
			model = slices.Insert(model, i, value)
		} else {
			i = min(i, len(model)-1)
			if got := s.remove(i); got != model[i] {
				t.Fatalf("step %d: removed %d, not %d", step, got, model[i])
			}
			model = slices.Delete(model, i, i+1)
		}
		if step%3000 == 0 {
			seen := 0
			for i, item := range s.walk(s.size-1, -1) {
				if *item == model[i] && *s.at(i) == model[i] {
					seen++
				}
			}
			if seen != len(model) {
				t.Fatalf("step %d: %d of %d items are right", step, seen, len(model))
			}
		}
	}
}

func TestDictionaryKeepsTheOrderOfArrival(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var d dictionary[int]
	var model []string
	for step := range 5000 {
		name := fmt.Sprint(random.IntN(5 + step%1000/4))
		i := slices.Index(model, name)
		var changed bool
		if random.IntN(2) == 0 {
			_, changed = take(&d, name)
			model, changed = slices.DeleteFunc(model, func(other string) bool { return other == name }), changed == (i >= 0)
		} else {
			_, changed = put(&d, []byte(name))
			if changed {
				model = append(model, name)
			}
			changed = changed == (i < 0)
		}
		var got []string
		for name := range d.all() {
			got = append(got, name)
		}
		if !changed || !slices.Equal(got, model) || d.size != len(model) || d.size > 0 && d.oldest() != model[0] {
			t.Fatalf("step %d: got %v, want %v", step, got, model)
		}
	}
}

func TestExactTrigonometry(t *testing.T) {
	// Each is the nearest float64 to the true value.
	for name, c := range map[string][2]float64{
		"sin 1":    {exactTrigonometry.sin(1), 0.8414709848078965066525023216303},
		"cos 1":    {exactTrigonometry.cos(1), 0.5403023058681397174009366074430},
		"sin 3":    {exactTrigonometry.sin(3), 0.1411200080598672221007448028081},
		"asin 0.5": {exactTrigonometry.asin(0.5), math.Pi / 6},
		"sin 0":    {exactTrigonometry.sin(0), 0},
	} {
		if c[0] != c[1] {
			t.Errorf("%s: got %v, want %v", name, c[0], c[1])
		}
	}
}
