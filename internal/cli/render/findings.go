package render

import (
	"cmp"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/jobs/memmodel"
)

// A finding is something worth acting on.
type finding struct {
	// Bytes is the memory at stake, by which findings are sorted.
	Bytes         uint64
	Title, Advice string
	// Examples are keys, prefixes or settings.
	Examples []string
}

const (
	hugeBytes    = 8 << 20
	hugeElements = 100_000
	maxExamples  = 4
)

func findings(t *keystats.Totals) []finding {
	all := slices.Concat(hugeKeys(t), neverExpiring(t), alreadyExpired(t), nearMisses(t))
	slices.SortStableFunc(all, func(a, b finding) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return all
}

func counted(n uint64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if strings.HasSuffix(noun, "sh") {
		noun += "e"
	}
	return console.Count(n) + " " + noun + "s"
}

func hugeKeys(t *keystats.Totals) []finding {
	f := finding{Advice: "A huge key blocks the server while it is read whole, deleted or moved to another shard. Split it, and remove it with UNLINK."}
	var count uint64
	for i := range t.Largest {
		if r := &t.Largest[i]; r.Bytes >= hugeBytes || r.Elements >= hugeElements {
			count, f.Bytes = count+1, f.Bytes+r.Bytes
			if count <= maxExamples {
				f.Examples = append(f.Examples, fmt.Sprintf("%s (%s)", label(r.Key), console.Bytes(r.Bytes)))
			}
		}
	}
	if count == 0 {
		return nil
	}
	f.Title = fmt.Sprintf("%s in %s", console.Bytes(f.Bytes), counted(count, "huge key"))
	if int(count) == len(t.Largest) && count < t.Total().Keys {
		f.Title = "At least " + f.Title
	}
	return []finding{f}
}

func neverExpiring(t *keystats.Totals) []finding {
	total := t.Total()
	if total.PersistentBytes <= total.MemoryBytes/10 {
		return nil
	}
	f := finding{
		Bytes:  total.PersistentBytes,
		Title:  fmt.Sprintf("%s (%s) never expires", console.Bytes(total.PersistentBytes), console.Share(total.PersistentBytes, total.MemoryBytes)),
		Advice: "Such keys stay until something deletes them, and the volatile eviction policies never pick them. Check that these prefixes are meant to last.",
	}
	prefixes := slices.Clone(t.Prefixes.Root.Children)
	slices.SortStableFunc(prefixes, func(a, b *keystats.Prefix) int { return cmp.Compare(b.PersistentBytes, a.PersistentBytes) })
	for _, p := range prefixes[:min(len(prefixes), maxExamples)] {
		if p.PersistentBytes > 0 {
			f.Examples = append(f.Examples, fmt.Sprintf("%s (%s)", label([]byte(p.Specific().Name)), console.Bytes(p.PersistentBytes)))
		}
	}
	return []finding{f}
}

func alreadyExpired(t *keystats.Totals) []finding {
	expired := t.Where(func(c keystats.Class) bool {
		return c.Bucket == keystats.Expired && !t.Files[c.File].Header.Created.IsZero()
	})
	if expired.MemoryBytes <= t.Total().MemoryBytes/100 {
		return nil
	}
	return []finding{{
		Bytes:  expired.MemoryBytes,
		Title:  fmt.Sprintf("%s in %s had already expired", console.Bytes(expired.MemoryBytes), counted(expired.Keys, "key")),
		Advice: "The server was behind with removing them. A higher active-expire-effort frees such memory sooner, for more CPU time.",
	}}
}

func nearMisses(t *keystats.Totals) (all []finding) {
	packed := t.Files[0].Model.PackedName()
	for _, compact := range slices.SortedFunc(maps.Keys(t.NearMisses), func(a, b keystats.Compact) int {
		return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b))
	}) {
		miss := t.NearMisses[compact]
		all = append(all, finding{
			Bytes:    miss.Saving,
			Title:    fmt.Sprintf("%s to save in %s just over a threshold", console.Bytes(miss.Saving), counted(miss.Keys, compact.Type.String())),
			Advice:   "With this setting they would be stored in the compact encoding from the next restart on. Each access then scans the whole value.",
			Examples: settings(compact, miss, packed),
		})
	}
	return all
}

func settings(compact keystats.Compact, miss *keystats.NearMiss, packed string) (lines []string) {
	roundUp := func(n uint64) uint64 { return 1 << bits.Len64(n-1) }
	if compact.Intset {
		return []string{fmt.Sprintf("%s-max-intset-entries %d", format.TypeSet, roundUp(miss.Elements))}
	}
	if miss.Elements > memmodel.PackedLimit(compact.Type) {
		lines = append(lines, fmt.Sprintf("%s-max-%s-entries %d", compact.Type, packed, roundUp(miss.Elements)))
	}
	if miss.Longest > memmodel.MaxPackedValue {
		lines = append(lines, fmt.Sprintf("%s-max-%s-value %d", compact.Type, packed, roundUp(uint64(miss.Longest))))
	}
	return lines
}
