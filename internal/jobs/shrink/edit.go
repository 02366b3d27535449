package shrink

import (
	"cmp"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
)

// An editor changes the inside of the keys that are left.
type editor struct {
	*shrinker
	keys []*editedKey
}

type editedKey struct {
	*layout.Key
	piece *layout.Piece
	// spelled is the Key as it was parsed. While it still spells so, the piece
	// keeps its own bytes, which may have forms that a Key cannot hold.
	spelled  []byte
	original layout.Piece
	// lengthError is by how much a stream's recorded length is off.
	lengthError uint64
}

func (s *shrinker) editKeys() {
	e := editor{shrinker: s}
	pieces := slices.DeleteFunc(pointersTo(s.file.Pieces), func(p *layout.Piece) bool { return p.Kind != layout.Keys && p.Kind != layout.Damaged })
	for _, piece := range largest(pieces, func(p *layout.Piece) int { return cmp.Or(len(p.Edited), int(p.End-p.Start)) }) {
		if s.err != nil {
			return
		}
		var raw []byte
		raw, s.err = s.file.Read(*piece)
		if key := layout.ParseKey(s.file.Version, raw); key != nil {
			edited := &editedKey{Key: key, piece: piece, spelled: key.AppendTo(nil), original: *piece}
			if stream := key.Value.Stream; stream != nil {
				edited.lengthError = stream.State.Length - liveEntries(&key.Value)
			}
			e.keys = append(e.keys, edited)
		}
	}
	for _, key := range e.keys {
		e.dropElements(key)
	}
	e.shortenTexts()
	e.spell() // which takes back the last candidate, if it was refused
}

// largest returns all items if they are few, else some of the largest: a failure
// that needs so many needs their number, and not what each holds.
func largest[T any](items []T, size func(T) int) []T {
	const some = 16
	if len(items) <= thoroughItems {
		return items
	}
	return slices.SortedStableFunc(slices.Values(items), func(a, b T) int { return cmp.Compare(size(b), size(a)) })[:some]
}

func liveEntries(v *layout.Value) (live uint64) {
	for i := range v.Nodes {
		live += uint64(v.Nodes[i].Live())
	}
	return live
}

// spell brings the pieces up to date with the keys.
func (e *editor) spell() {
	for _, key := range e.keys {
		if stream := key.Value.Stream; stream != nil {
			stream.State.Length = liveEntries(&key.Value) + key.lengthError
		}
		*key.piece = key.original
		if spelled := key.AppendTo(nil); !slices.Equal(spelled, key.spelled) {
			key.piece.Edited = spelled
		}
	}
}

// try accepts no edit that gives the check something new to note, such as an
// empty key.
func (e *editor) try() bool {
	e.spell()
	return e.tryIf(func(v verdict) bool { return isSubset(v.notes, e.best.notes) })
}

// dropRows drops as many runs of width items from a slot as it can, leaving at
// least the given number of runs.
func dropRows[T any](e *editor, slot *[]T, width, least int) {
	reduce(slices.Collect(slices.Chunk(*slot, width)), thoroughItems, func(kept [][]T) bool {
		return len(kept) >= least && change(e.shrinker, slot, append([]T{}, slices.Concat(kept...)...), e.try)
	})
}

func (e *editor) dropElements(key *editedKey) {
	v, shape := &key.Value, layout.ShapeOf(key.Value.Encoding)
	dropRows(e, &key.Prefixes, 1, 0)
	if v.Stream != nil {
		e.dropStreamParts(v)
		return
	}
	dropRows(e, &v.Nodes, 1, 1)
	for _, node := range largest(pointersTo(v.Nodes), func(n *layout.Node) int { return len(n.Fields) }) {
		dropRows(e, &node.Fields, shape.Width, 1)
	}
}

func pointersTo[T any](items []T) []*T {
	pointers := make([]*T, len(items))
	for i := range items {
		pointers[i] = &items[i]
	}
	return pointers
}

func (e *editor) dropStreamParts(v *layout.Value) {
	dropRows(e, &v.Stream.Groups, 1, 0)
	dropRows(e, &v.Stream.Producers, 1, 0)
	dropRows(e, &v.Nodes, 1, 0)
	for _, group := range pointersTo(v.Stream.Groups) {
		reduce(group.Pending, thoroughItems, func(kept []format.StreamPart) bool {
			return change(e.shrinker, group, group.WithPending(kept), e.try)
		})
		dropRows(e, &group.Consumers, 1, 0)
	}
	for _, producer := range pointersTo(v.Stream.Producers) {
		dropRows(e, &producer.Produced, 1, 1)
	}
	for _, node := range largest(pointersTo(v.Nodes), func(n *layout.Node) int { return len(n.Entries) }) {
		dropRows(e, &node.Entries, 1, 1)
		e.dropMasterFields(node)
		for _, entry := range pointersTo(node.Entries) {
			if !entry.SameFields {
				dropRows(e, &entry.Fields, 2, 1)
			}
		}
	}
}

// dropMasterFields drops them together with their values in each entry.
func (e *editor) dropMasterFields(node *layout.Node) {
	whole := *node
	columns := make([]int, len(whole.Fields))
	for i := range columns {
		columns[i] = i
	}
	reduce(columns, thoroughItems, func(kept []int) bool {
		only := func(fields []layout.Field) (chosen []layout.Field) {
			for _, i := range kept {
				chosen = append(chosen, fields[i])
			}
			return chosen
		}
		narrow := whole
		narrow.Fields, narrow.Entries = only(whole.Fields), slices.Clone(whole.Entries)
		for _, entry := range pointersTo(narrow.Entries) {
			if entry.SameFields {
				entry.Fields = only(entry.Fields)
			}
		}
		return len(kept) > 0 && change(e.shrinker, node, narrow, e.try)
	})
}

// texts returns the user's strings in a key that are not empty, its name last.
func (k *editedKey) texts() (texts []*format.Value) {
	add := func(fields []layout.Field, width, count int) {
		for i := range fields {
			if fields[i].Form != layout.Verbatim && i%width < count {
				texts = append(texts, &fields[i].Value)
			}
		}
	}
	shape := layout.ShapeOf(k.Value.Encoding)
	for _, node := range k.Value.Nodes {
		if node.Kind != format.BlobIntset {
			add(node.Fields, shape.Width, cmp.Or(shape.Texts, shape.Width))
		}
		for _, entry := range node.Entries {
			add(entry.Fields, 1, 1)
		}
	}
	if stream := k.Value.Stream; stream != nil {
		for _, group := range pointersTo(stream.Groups) {
			texts = append(texts, &group.Name)
			for _, consumer := range pointersTo(group.Consumers) {
				texts = append(texts, &consumer.Name)
			}
		}
	}
	return slices.DeleteFunc(append(texts, &k.Name.Value), func(v *format.Value) bool { return v.Len() == 0 })
}

// A text is a string that may be shortened.
type text struct {
	slot  *format.Value
	whole format.Value
	// least is the length that it keeps. A key keeps one byte of its name, since
	// an empty name is an oddity of its own.
	least int
}

func (e *editor) shortenTexts() {
	var texts []text
	for _, key := range e.keys {
		for _, slot := range key.texts() {
			t := text{slot: slot, whole: *slot}
			if slot == &key.Name.Value {
				t.least = 1
			}
			if slot.Len() > t.least {
				texts = append(texts, t)
			}
		}
	}
	// First cut as many as possible at a stroke, then each of the rest bit by bit.
	keepOnly := func(kept []text) {
		for _, t := range texts {
			*t.slot = format.Bytes(t.whole.Bytes()[:t.least])
		}
		for _, t := range kept {
			*t.slot = t.whole
		}
	}
	needed := reduce(texts, thoroughItems, func(kept []text) bool {
		keepOnly(kept)
		return e.err == nil && e.try()
	})
	keepOnly(needed)
	for _, t := range largest(needed, func(t text) int { return t.whole.Len() }) {
		reduce(t.whole.Bytes(), thoroughBytes, func(kept []byte) bool {
			return len(kept) >= t.least && change(e.shrinker, t.slot, format.Bytes(kept), e.try)
		})
	}
}
