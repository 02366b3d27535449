package shrink

import "slices"

// Up to these sizes, every single item is tried. A failure that needs more than
// that mostly needs only their number, and would take a run for each to confirm.
const (
	thoroughItems = 512
	thoroughBytes = 16
)

// reduce returns the fewest items that it finds for which accept holds, trying
// ever smaller chunks as in delta debugging. Each call of accept that returns
// true makes its argument the best so far.
func reduce[T any](items []T, thorough int, accept func(kept []T) bool) []T {
	if len(items) == 0 || accept(nil) {
		return nil
	}
	for size := len(items); size > 1; {
		size = (min(size, len(items)) + 1) / 2
		items = dropChunks(items, size, thorough, accept)
	}
	return items
}

func dropChunks[T any](items []T, size, thorough int, accept func([]T) bool) []T {
	const patience = 3 // refusals in a row, after which ever more chunks are passed over
	refusals := 0
	for start := 0; start < len(items) && size < len(items); {
		if kept := slices.Concat(items[:start], items[min(start+size, len(items)):]); accept(kept) {
			items, refusals = kept, 0
			continue
		}
		refusals++
		if len(items) > thorough && refusals > patience {
			start += min(size<<min(2*(refusals-patience), 12), len(items))
		} else {
			start += size
		}
	}
	return items
}
