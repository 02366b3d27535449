package snapshot

import (
	"cmp"
	"context"

	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// GrowthOptions adjust [Growth]. A nil pointer gives the defaults.
type GrowthOptions struct {
	// MemoryOptions apply to the older and the newer input alike.
	MemoryOptions
	// Separators holds the characters that end a segment of a key. The default is ":".
	Separators string
	// Depth is how many segments a prefix may have. The default is 3.
	Depth int
	// NoFold keeps numbers, UUIDs and hex ids in prefixes. Otherwise they become
	// "*", as in "user:*:profile".
	NoFold bool
	// MaxPrefixes is how many prefixes are tracked at a time, which bounds the
	// job's memory. The default is 200,000.
	MaxPrefixes int
	// Top asks for that many of the keys that have changed most. To find them, the
	// job keeps all names in [os.TempDir] while it runs.
	Top int
}

// A GrowthResult says what has changed. In both lists, what grew most comes
// first and what shrank most comes last.
type GrowthResult struct {
	Before, Now MemoryResult
	// Prefixes has those that changed. A key counts for each of its prefixes, such
	// as "user", "user:*" and "user:*:profile".
	Prefixes []PrefixGrowth
	// Keys has the Top keys whose memory changed most, up or down.
	Keys []KeyGrowth
}

// A PrefixGrowth describes the keys that start alike.
type PrefixGrowth struct {
	Prefix string
	// Depth counts its segments.
	Depth int
	// Keys and MemoryBytes are the figures now, and 0 if the prefix has vanished.
	Keys, MemoryBytes             int64
	KeysChange, MemoryBytesChange int64
	// MaxMissedKeys and MaxMissedMemoryBytes bound the error of those figures. They
	// are 0 unless there were more prefixes than MaxPrefixes.
	MaxMissedKeys, MaxMissedMemoryBytes int64
}

// A KeyGrowth describes a key as it is now. One that has vanished has its old
// file and type, and no size.
type KeyGrowth struct {
	KeyMemory
	// KeysChange is 1 for a new key and -1 for one that has vanished.
	KeysChange, MemoryBytesChange int64
}

// Growth tells what has grown and shrunk in memory between two inputs, by prefix
// and by key. It measures as [Memory] does.
func Growth(ctx context.Context, before, now Input, options *GrowthOptions) (*GrowthResult, error) {
	o := orZero(options)
	if min(o.Depth, o.MaxPrefixes, o.Top) < 0 {
		return nil, rdberr.BadOptions("the option Depth, the option MaxPrefixes and the option Top must not be negative")
	}
	group := o.Read.newGroup(ctx)
	defer group.Close()
	job, err := o.start(group)
	if err != nil {
		return nil, err
	}
	older, errOlder := before.addTo(group)
	newer, errNewer := now.addTo(group)
	if err := cmp.Or(errOlder, errNewer); err != nil {
		return nil, err
	}
	defaults := keystats.DefaultPrefixes
	totals, err := job.Compare(older, newer, keystats.Request{TopChanged: o.Top, By: keystats.ByMemory, Prefixes: &keystats.PrefixOptions{
		Separators: cmp.Or(o.Separators, defaults.Separators), Depth: cmp.Or(o.Depth, defaults.Depth), KeepIDs: o.NoFold,
		MaxPrefixes: cmp.Or(o.MaxPrefixes, defaults.MaxPrefixes),
	}})
	if err != nil {
		return nil, publicError(err)
	}
	return growthOf(totals), nil
}

func growthOf(t *keystats.Totals) *GrowthResult {
	sum := func(t *keystats.Totals) MemoryResult {
		total := t.Total()
		return MemoryResult{int64(total.Keys), int64(total.MemoryBytes), int64(keystats.UsedBytes(t.Files))}
	}
	result := &GrowthResult{Before: sum(t.Before), Now: sum(t)}
	for _, p := range keystats.ByChange(t.Prefixes.Sorted(), 0) {
		if change := p.Change(); change != (keystats.Change{}) {
			result.Prefixes = append(result.Prefixes, PrefixGrowth{
				p.Name, p.Depth, int64(p.Keys), int64(p.MemoryBytes), change.KeysChange, change.MemoryChange, int64(p.Missed.Keys), int64(p.Missed.MemoryBytes),
			})
		}
	}
	for i := range t.Changed {
		r := &t.Changed[i]
		result.Keys = append(result.Keys, KeyGrowth{keyMemoryOf(r), r.Change.KeysChange, r.Change.MemoryChange})
	}
	return result
}
