package main

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"

	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

// A memoryRow is what the JSON of info, keys and prefixes has in common with the
// results of package snapshot.
type memoryRow struct {
	Key          string `json:"key"`
	Prefix       string `json:"prefix"`
	Memory       int64  `json:"memory_bytes"`
	MemoryChange int64  `json:"memory_bytes_change"`
	KeysChange   int64  `json:"keys_change"`
	Used         int64  `json:"used_memory_bytes"`
}

func memoryRows(t *testing.T, args ...string) (rows []memoryRow) {
	t.Helper()
	for values := json.NewDecoder(bytes.NewReader(must(t, append(args, "--json")...))); values.More(); {
		rows = append(rows, memoryRow{})
		testenv.Check(t, values.Decode(&rows[len(rows)-1]))
	}
	return rows
}

// These commands call the internal job themselves, since they print more than the
// library offers.
func TestTheMemoryCommandsAgreeWithTheLibrary(t *testing.T) {
	old, now := testenv.Fixture("redis-6.2.16/types"), testenv.Fixture("redis-7.4.1/types")
	for _, c := range []struct {
		flags, prefixFlags []string
		options            snapshot.GrowthOptions
	}{
		{},
		{
			[]string{"--allocator", "system", "--exclude", "set:*"}, []string{"--no-fold", "--depth", "2", "--separators", ":_"},
			snapshot.GrowthOptions{MemoryOptions: snapshot.MemoryOptions{Allocator: "system", Filter: snapshot.Filter{Exclude: []string{"set:*"}}}, NoFold: true, Depth: 2, Separators: ":_"},
		},
		{flags: []string{"--target", "valkey-9.0"}, options: snapshot.GrowthOptions{MemoryOptions: snapshot.MemoryOptions{Target: "valkey-9.0"}}},
	} {
		compare := func(want []memoryRow, args ...string) {
			t.Helper()
			got := memoryRows(t, append(args, c.flags...)...)
			if args[0] == "prefixes" { // which also lists the total and what has not changed
				got = slices.DeleteFunc(got[1:], func(r memoryRow) bool { return r.MemoryChange == 0 && r.KeysChange == 0 })
			}
			if !slices.Equal(got, want) {
				t.Errorf("%q with %q gives\n%v, and the library\n%v", args, c.flags, got, want)
			}
		}
		var keys, changedKeys, prefixes []memoryRow
		total, err := snapshot.Memory(t.Context(), snapshot.Files(now), &c.options.MemoryOptions, func(k *snapshot.KeyMemory) error {
			keys = append(keys, memoryRow{Key: escape.String([]byte(k.Name)), Memory: k.MemoryBytes})
			return nil
		})
		testenv.Check(t, err)
		compare(keys, "keys", now)
		compare([]memoryRow{{Memory: total.MemoryBytes, Used: total.UsedMemoryBytes}}, "info", now)

		c.options.Top = 10
		growth, err := snapshot.Growth(t.Context(), snapshot.Files(old), snapshot.Files(now), &c.options)
		testenv.Check(t, err)
		for _, k := range growth.Keys {
			changedKeys = append(changedKeys, memoryRow{Key: escape.String([]byte(k.Name)), Memory: k.MemoryBytes, MemoryChange: k.MemoryBytesChange, KeysChange: k.KeysChange})
		}
		for _, p := range growth.Prefixes {
			prefixes = append(prefixes, memoryRow{Prefix: escape.String([]byte(p.Prefix)), Memory: p.MemoryBytes, MemoryChange: p.MemoryBytesChange, KeysChange: p.KeysChange})
		}
		compare(changedKeys, "keys", now, "--since", old, "--top", "10")
		compare(prefixes, append([]string{"prefixes", now, "--since", old}, c.prefixFlags...)...)
	}
}
