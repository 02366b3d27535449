package rdbtest

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/snapshot"
)

// How much of a difference is spelled out.
const (
	shownKeys  = 20
	shownParts = 10
)

// Compare returns nil if two snapshots have the same content, whatever their
// versions, encodings and order of keys. Otherwise its error names the keys that
// differ and, within them, the fields, members or entries. It is [snapshot.Diff],
// so it streams, and takes an AOF or a folder of shards.
func Compare(got, want snapshot.Input) error {
	result, err := snapshot.Diff(context.Background(), got, want, &snapshot.DiffOptions{Details: shownParts})
	if err != nil || result.Equal() {
		return err
	}
	return fmt.Errorf("the snapshots differ (A is got, B is want):\n%s", result)
}

// Holds returns nil if got has exactly the wanted keys, in any order, with their
// expiries and values. It compares what the exported fields of a [snapshot.Key]
// show, with times to the millisecond. Otherwise its error says what differs.
func Holds(got snapshot.Input, want ...snapshot.Key) error { return compareKeys(got, want, true) }

// Contains is like [Holds], but lets got have other keys too.
func Contains(got snapshot.Input, want ...snapshot.Key) error { return compareKeys(got, want, false) }

type keyID struct {
	db   int
	name string
}

func (id keyID) String() string { return fmt.Sprintf("db %d, key %s", id.db, quoted(id.name)) }

// A report gathers the keys that differ.
type report struct {
	text strings.Builder
	keys int
}

func (r *report) add(id keyID, how string) {
	r.keys++
	if r.keys <= shownKeys {
		fmt.Fprintf(&r.text, "\n%s: %s", id, how)
	}
}

func compareKeys(got snapshot.Input, want []snapshot.Key, exactly bool) error {
	wanted, seen, options := map[keyID]snapshot.Key{}, map[keyID]bool{}, new(snapshot.KeysOptions)
	for _, key := range want {
		id := keyID{key.DB, key.Name}
		if _, twice := wanted[id]; twice || key.Value == nil {
			return fmt.Errorf("%s is wanted twice, or without a value", id)
		}
		wanted[id] = key
		if !exactly { // so that no other value is read whole
			options.Filter.Key = append(options.Filter.Key, key.Name)
		}
	}
	var r report
	for key, err := range snapshot.Keys(context.Background(), got, options) {
		if err != nil {
			return err
		}
		id := keyID{key.DB, key.Name}
		switch other, isWanted := wanted[id]; {
		case !isWanted && exactly:
			r.add(id, "got a "+key.Value.Type().String()+" that is not wanted")
		case isWanted && seen[id]:
			r.add(id, "got it twice")
		case isWanted:
			seen[id] = true
			if how := difference(key, other); how != "" {
				r.add(id, how)
			}
		}
	}
	for _, key := range want {
		if id := (keyID{key.DB, key.Name}); !seen[id] {
			r.add(id, "missing")
		}
	}
	switch {
	case r.keys > shownKeys:
		return fmt.Errorf("the snapshot differs in %d keys, among them:%s", r.keys, r.text.String())
	case r.keys > 0:
		return fmt.Errorf("the snapshot differs:%s", r.text.String())
	}
	return nil
}

// difference says how two keys of one name differ, or returns "".
func difference(got, want snapshot.Key) string {
	if got.Value.Type() != want.Value.Type() {
		return fmt.Sprintf("got a %s, want a %s", got.Value.Type(), want.Value.Type())
	}
	a, b := partsOf(got), partsOf(want)
	if maps.Equal(a, b) {
		return ""
	}
	labels := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	labels = slices.DeleteFunc(labels, func(l label) bool { return a[l] == b[l] })
	slices.SortFunc(labels, label.compare)
	labels = slices.Compact(labels)
	text := "differs"
	for _, l := range labels[:min(len(labels), shownParts)] {
		gotText, wantText := contrast(a[l], b[l])
		text += fmt.Sprintf("\n  %s: got %s, want %s", l, gotText, wantText)
	}
	if len(labels) > shownParts {
		text += fmt.Sprintf("\n  and %d more", len(labels)-shownParts)
	}
	return text
}
