package snapshot_test

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

// stringsOfLength returns an input of Redis 7.2 with a string for each name.
func stringsOfLength(input string, length int, names ...string) snapshot.Input {
	var records strings.Builder
	for _, name := range names {
		records.WriteString(rdbbytes.Key(0, name, rdbbytes.Str(strings.Repeat("x", length))))
	}
	return snapshot.FromReader(input, bytes.NewReader(rdbbytes.File("REDIS0011", records.String())))
}

func TestMemoryGivesKeysInOrderAndToKeep(t *testing.T) {
	names := make([]string, 60_000)
	for i := range names {
		names[i] = fmt.Sprintf("%06d", i)
	}
	var keys []*snapshot.KeyMemory
	options := &snapshot.MemoryOptions{Read: snapshot.ReadOptions{Threads: 4}}
	result, err := snapshot.Memory(t.Context(), stringsOfLength("in", 20, names...), options, func(key *snapshot.KeyMemory) error {
		keys = append(keys, key)
		return nil
	})
	testenv.Check(t, err)
	if want := (snapshot.MemoryResult{Keys: 60_000, MemoryBytes: 60_000 * 72, UsedMemoryBytes: 60_000*72 + 8*65_536 + 56}); *result != want || len(keys) != len(names) {
		t.Fatalf("got %+v and %d keys, want %+v", result, len(keys), want)
	}
	for i, key := range keys {
		if *key != (snapshot.KeyMemory{File: "in", Name: names[i], Type: format.TypeString, Encoding: "embstr", Elements: 1, MemoryBytes: 72, FileBytes: 29}) {
			t.Fatalf("key %d is %+v", i, key)
		}
	}

	stop, calls := errors.New("stop"), 0
	_, err = snapshot.Memory(t.Context(), stringsOfLength("in", 20, names...), options, func(*snapshot.KeyMemory) error {
		calls++
		return stop
	})
	if !errors.Is(err, stop) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}

func TestMemoryOptions(t *testing.T) {
	for want, options := range map[int64]*snapshot.MemoryOptions{
		2 * 56: nil, 2 * 64: {Allocator: "system"}, 2 * 24: {Target: "valkey-9.1"}, 56: {Filter: snapshot.Filter{Match: []string{"a"}}},
	} {
		result, err := snapshot.Memory(t.Context(), stringsOfLength("in", 1, "a", "b"), options, nil)
		if err != nil || result.MemoryBytes != want {
			t.Errorf("%+v: got %+v and %v, want %d bytes", options, result, err, want)
		}
	}
}

func TestGrowth(t *testing.T) {
	before, now := stringsOfLength("old", 1, "a/1", "b/1"), snapshot.Join(stringsOfLength("0", 200, "a/1"), stringsOfLength("1", 1, "a/2"))
	got, err := snapshot.Growth(t.Context(), before, now, &snapshot.GrowthOptions{Separators: "/", Depth: 1, Top: 1})
	testenv.Check(t, err)
	want := &snapshot.GrowthResult{
		Before: snapshot.MemoryResult{Keys: 2, MemoryBytes: 112, UsedMemoryBytes: 200},
		Now:    snapshot.MemoryResult{Keys: 2, MemoryBytes: 328, UsedMemoryBytes: 504},
		Prefixes: []snapshot.PrefixGrowth{
			{Prefix: "a", Depth: 1, Keys: 2, MemoryBytes: 328, KeysChange: 1, MemoryBytesChange: 272},
			{Prefix: "b", Depth: 1, KeysChange: -1, MemoryBytesChange: -56},
		},
		Keys: []snapshot.KeyGrowth{{
			KeyMemory:         snapshot.KeyMemory{File: "0", Name: "a/1", Type: format.TypeString, Encoding: "raw", Elements: 1, MemoryBytes: 272, FileBytes: 207},
			MemoryBytesChange: 216,
		}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if _, err := snapshot.Growth(t.Context(), snapshot.Input{}, now, nil); err == nil {
		t.Error("an empty input is accepted")
	}
}
