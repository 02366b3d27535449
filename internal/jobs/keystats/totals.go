package keystats

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// A Sum adds up keys. Its JSON form is part of the contract.
type Sum struct {
	Keys        uint64 `json:"keys"`
	Elements    uint64 `json:"elements"`
	FileBytes   uint64 `json:"file_bytes"`
	MemoryBytes uint64 `json:"memory_bytes"`
	// PersistentKeys and PersistentBytes are the part that never expires.
	PersistentKeys  uint64 `json:"persistent_keys"`
	PersistentBytes uint64 `json:"persistent_memory_bytes"`
}

func sumOf(r *Row) Sum {
	s := Sum{Keys: 1, Elements: r.Elements, FileBytes: uint64(r.FileBytes), MemoryBytes: r.Bytes}
	if !r.HasExpiry {
		s.PersistentKeys, s.PersistentBytes = 1, r.Bytes
	}
	return s
}

func (s *Sum) add(other *Sum) {
	s.Keys += other.Keys
	s.Elements += other.Elements
	s.FileBytes += other.FileBytes
	s.MemoryBytes += other.MemoryBytes
	s.PersistentKeys += other.PersistentKeys
	s.PersistentBytes += other.PersistentBytes
}

// ExpiryBuckets names the spans from the snapshot's time to a key's expiry.
var ExpiryBuckets = [...]string{"expired", "within 1 hour", "within 1 day", "within 7 days", "within 30 days", "later", "never"}

// The buckets that findings look at.
const (
	Expired = 0
	Never   = len(ExpiryBuckets) - 1
)

var bucketEnds = [...]time.Duration{-time.Millisecond, time.Hour, 24 * time.Hour, 7 * 24 * time.Hour, 30 * 24 * time.Hour}

func bucketOf(r *Row, nowMS int64) int {
	if !r.HasExpiry {
		return Never
	}
	for i, end := range bucketEnds {
		if r.ExpireMS <= nowMS+end.Milliseconds() {
			return i
		}
	}
	return len(bucketEnds)
}

// A Class is the keys that agree in all that is summed apart.
type Class struct {
	File     int
	DB       int
	Type     format.Type
	Encoding string
	Module   format.ModuleID
	Bucket   int
}

// A NearMiss sums the collections of one kind that are just too large for
// their compact encoding.
type NearMiss struct {
	Keys, Saving uint64
	// Elements and Longest are the most that any of them has.
	Elements uint64
	Longest  int
}

func (n *NearMiss) add(other NearMiss) {
	*n = NearMiss{n.Keys + other.Keys, n.Saving + other.Saving, max(n.Elements, other.Elements), max(n.Longest, other.Longest)}
}

// A Compact is a compact encoding: the intset, or a type's ziplist or listpack.
type Compact struct {
	Type   format.Type
	Intset bool
}

// A Request says what to gather beside the sums.
type Request struct {
	Top int
	By  Measure
	// Prefixes is nil to leave them out.
	Prefixes *PrefixOptions
	// Now stands in for the time of a snapshot that does not record it.
	Now time.Time
}

// Totals is the result of Gather.
type Totals struct {
	Files      []*File
	Classes    map[Class]*Sum
	NearMisses map[Compact]*NearMiss
	Largest    []Row
	Prefixes   *PrefixTree

	mutex sync.Mutex
	top   top
}

// Gather reads the inputs in parallel and sums them.
func (o *Options) Gather(inputs []*source.Source, request Request) (_ *Totals, err error) {
	t := newTotals(request)
	if request.Prefixes != nil {
		t.Prefixes = newPrefixTree(*request.Prefixes)
	}
	t.Files, err = o.inParallel(inputs, func(file *File, _ *parallel.Turn) Sink {
		g := &gatherer{shared: t, own: newTotals(request), nowMS: request.Now.UnixMilli()}
		if !file.Header.Created.IsZero() {
			g.nowMS = file.Header.Created.UnixMilli()
		}
		return g
	})
	t.Largest = t.top.result()
	return t, err
}

func newTotals(request Request) *Totals {
	return &Totals{Classes: map[Class]*Sum{}, NearMisses: map[Compact]*NearMiss{}, top: top{n: request.Top, by: request.By}}
}

// A gatherer sums one worker's rows, and adds them to the shared sums in runs.
type gatherer struct {
	shared, own *Totals
	nowMS       int64
	lastClass   Class
	lastSum     *Sum
	paths       pathList
	_           parallel.Padding
}

func entry[K comparable, V any](m map[K]*V, key K) *V {
	if m[key] == nil {
		m[key] = new(V)
	}
	return m[key]
}

func (g *gatherer) Add(r *Row) error {
	sum := sumOf(r)
	class := Class{r.File.Index, r.DB, r.Type, r.Usage.Encoding, r.Module, bucketOf(r, g.nowMS)}
	if g.lastSum == nil || class != g.lastClass {
		g.lastClass, g.lastSum = class, entry(g.own.Classes, class)
	}
	g.lastSum.add(&sum)
	if r.Saving > 0 {
		entry(g.own.NearMisses, Compact{r.Type, r.Longest == 0}).add(NearMiss{1, r.Saving, r.Elements, r.Longest})
	}
	g.own.top.add(r)
	if g.shared.Prefixes != nil {
		g.paths.add(&g.shared.Prefixes.options, r.Key, &sum)
	}
	return nil
}

func (g *gatherer) Commit() error {
	t := g.shared
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for class, sum := range g.own.Classes {
		entry(t.Classes, class).add(sum)
	}
	for compact, miss := range g.own.NearMisses {
		entry(t.NearMisses, compact).add(*miss)
	}
	clear(g.own.Classes)
	clear(g.own.NearMisses)
	g.lastSum = nil
	t.top.take(&g.own.top)
	if t.Prefixes != nil {
		t.Prefixes.take(&g.paths)
	}
	return nil
}

// A Group is the sum of the classes that share a label.
type Group[K cmp.Ordered] struct {
	Label K
	Sum
}

// GroupBy sums the classes by label, in the order of the labels.
func GroupBy[K cmp.Ordered](t *Totals, label func(Class) K) []Group[K] {
	sums := map[K]*Sum{}
	for class, sum := range t.Classes {
		entry(sums, label(class)).add(sum)
	}
	groups := make([]Group[K], 0, len(sums))
	for _, key := range slices.Sorted(maps.Keys(sums)) {
		groups = append(groups, Group[K]{key, *sums[key]})
	}
	return groups
}

// LargestFirst sorts groups by their memory.
func LargestFirst[K cmp.Ordered](groups []Group[K]) []Group[K] {
	slices.SortStableFunc(groups, func(a, b Group[K]) int { return cmp.Compare(b.MemoryBytes, a.MemoryBytes) })
	return groups
}

// Where sums the classes that pass a test.
func (t *Totals) Where(keep func(Class) bool) (total Sum) {
	for class, sum := range t.Classes {
		if keep(class) {
			total.add(sum)
		}
	}
	return total
}

// Total sums all keys.
func (t *Totals) Total() Sum { return t.Where(func(Class) bool { return true }) }
