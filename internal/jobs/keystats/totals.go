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

// Add adds other to s.
func (s *Sum) Add(other *Sum) {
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
	// Top is how many of the largest keys to keep. TopChanged is the same for the
	// keys that Compare finds to have changed most.
	Top, TopChanged int
	By              Measure
	// Prefixes is nil to leave them out.
	Prefixes *PrefixOptions
	// Now stands in for the time of a snapshot that does not record it.
	Now time.Time
}

// Totals is the result of Gather or Compare.
type Totals struct {
	Files      []*File
	Classes    map[Class]*Sum
	NearMisses map[Compact]*NearMiss
	Largest    []Row
	Prefixes   *PrefixTree

	// Before has the files and classes of the older snapshots, and Changed the keys
	// that differ most from theirs. Only Compare sets them.
	Before  *Totals
	Changed []Row

	mutex sync.Mutex
	top   top
}

// Gather reads the inputs in parallel and sums them.
func (j *Job) Gather(inputs []*source.Source, request Request) (*Totals, error) {
	t, err := j.gather(inputs, &pass{Request: request, tree: newPrefixTree(request.Prefixes)})
	if err != nil {
		return nil, err
	}
	j.keep.Finish(j.group)
	return t, nil
}

// A pass is the reading of the inputs, or of those that they are compared with.
type pass struct {
	Request
	isBefore bool
	// tree and join are nil where they are not wanted.
	tree *PrefixTree
	join *keyJoin
}

func (j *Job) gather(inputs []*source.Source, p *pass) (_ *Totals, err error) {
	t := newTotals(p.Request)
	t.Files, err = j.inParallel(inputs, func(file *File, _ *parallel.Turn) Sink {
		g := &gatherer{pass: p, shared: t, own: newTotals(p.Request), nowMS: p.Now.UnixMilli()}
		if !file.Header.Created.IsZero() {
			g.nowMS = file.Header.Created.UnixMilli()
		}
		return g
	})
	if p.tree != nil {
		p.tree.trim()
	}
	t.Largest, t.Prefixes = t.top.result(), p.tree
	return t, err
}

func newTotals(request Request) *Totals {
	return &Totals{Classes: map[Class]*Sum{}, NearMisses: map[Compact]*NearMiss{}, top: top{n: request.Top, by: request.By}}
}

// A gatherer sums one worker's rows, and adds them to the shared sums in runs.
type gatherer struct {
	*pass
	shared, own *Totals
	nowMS       int64
	lastClass   Class
	lastSum     *Sum
	paths       pathList
	keys        keyBatch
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
	g.lastSum.Add(&sum)
	if r.Saving > 0 {
		entry(g.own.NearMisses, Compact{r.Type, r.Longest == 0}).add(NearMiss{1, r.Saving, r.Elements, r.Longest})
	}
	g.own.top.add(r)
	if g.tree != nil {
		g.paths.add(&g.tree.options, r.Key, &sum)
	}
	if g.join != nil {
		g.keys.add(g.join, r, g.isBefore)
	}
	return nil
}

func (g *gatherer) Commit() error {
	t := g.shared
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for class, sum := range g.own.Classes {
		entry(t.Classes, class).Add(sum)
	}
	for compact, miss := range g.own.NearMisses {
		entry(t.NearMisses, compact).add(*miss)
	}
	clear(g.own.Classes)
	clear(g.own.NearMisses)
	g.lastSum = nil
	t.top.take(&g.own.top)
	if g.tree != nil {
		g.tree.take(&g.paths, g.isBefore)
	}
	if g.join != nil {
		return g.join.take(&g.keys)
	}
	return nil
}

// A Group is the sum of the classes that share a label, and of the same in the
// older snapshots.
type Group[K cmp.Ordered] struct {
	Label K
	Sum
	Before Sum
}

// GroupBy sums the classes by label, in the order of the labels. It includes the
// labels that only the older snapshots have.
func GroupBy[K cmp.Ordered](t *Totals, label func(Class) K) []Group[K] {
	byLabel := map[K]*Group[K]{}
	for class, sum := range t.Classes {
		entry(byLabel, label(class)).Add(sum)
	}
	if t.Before != nil {
		for class, sum := range t.Before.Classes {
			entry(byLabel, label(class)).Before.Add(sum)
		}
	}
	groups := make([]Group[K], 0, len(byLabel))
	for _, key := range slices.Sorted(maps.Keys(byLabel)) {
		byLabel[key].Label = key
		groups = append(groups, *byLabel[key])
	}
	return groups
}

// Where sums the classes that pass a test.
func (t *Totals) Where(keep func(Class) bool) (total Sum) {
	for class, sum := range t.Classes {
		if keep(class) {
			total.Add(sum)
		}
	}
	return total
}

// Total sums all keys.
func (t *Totals) Total() Sum { return t.Where(func(Class) bool { return true }) }
