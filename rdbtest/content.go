package rdbtest

import (
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/snapshot"
)

// timeOf takes 0 for no time, which is never a generated one.
func timeOf(ms int64) time.Time {
	if ms == 0 {
		return time.Time{}
	}
	return time.UnixMilli(ms).UTC()
}

func keyOf(k *generate.Key) snapshot.Key {
	return snapshot.Key{DB: k.DB, Name: string(k.Key), Expires: timeOf(k.ExpireMS), Value: valueOf(k)}
}

func valueOf(k *generate.Key) snapshot.Value {
	list, set, scores, hash := snapshot.List{}, snapshot.Set{}, snapshot.SortedSet{}, snapshot.Hash{}
	switch k.Type {
	case format.TypeString:
		return snapshot.String(k.Elements[0].Value.String())
	case format.TypeList:
		for _, e := range k.Elements {
			list = append(list, e.Value.String())
		}
		return list
	case format.TypeSet:
		for _, e := range k.Elements {
			set[e.Value.String()] = true
		}
		return set
	case format.TypeZSet:
		for _, e := range k.Elements {
			scores[e.Value.String()] = e.Score
		}
		return scores
	case format.TypeHash:
		for _, e := range k.Elements {
			hash[e.Field.String()] = snapshot.Field{Value: e.Value.String(), Expires: timeOf(e.ExpireMS)}
		}
		return hash
	case format.TypeArray:
		return arrayOf(k.Elements)
	}
	return streamOf(k)
}

func arrayOf(elements []format.Element) *snapshot.Array {
	array := &snapshot.Array{Items: map[uint64]snapshot.ArrayItem{}}
	for _, e := range elements {
		if e.Kind == format.ArrayCursor {
			array.InsertIndex = new(e.Index)
		} else {
			array.Items[e.Index] = snapshot.ArrayItem{Text: e.Value.String(), Float: e.Score, IsFloat: e.Kind == format.ArrayFloat}
		}
	}
	return array
}

func streamOf(k *generate.Key) *snapshot.Stream {
	stream := &snapshot.Stream{LastID: k.Stream.State.ID}
	for _, e := range k.Elements {
		entry := snapshot.StreamEntry{ID: e.Stream.ID}
		for _, field := range e.Stream.Fields {
			entry.Fields = append(entry.Fields, field.String())
		}
		stream.Entries = append(stream.Entries, entry)
	}
	for i := range k.Stream.Groups {
		stream.Groups = append(stream.Groups, groupOf(&k.Stream.Groups[i]))
	}
	return stream
}

func groupOf(g *layout.Group) snapshot.Group {
	group, owners := snapshot.Group{Name: g.Name.String(), LastID: g.ID}, map[format.StreamID]string{}
	for _, c := range g.Consumers {
		group.Consumers = append(group.Consumers, snapshot.Consumer{Name: c.Name.String(), Seen: timeOf(c.SeenMS)})
		for _, id := range c.Owned {
			owners[id] = c.Name.String()
		}
	}
	for _, p := range g.Pending {
		owner, owned := owners[p.ID]
		group.Pending = append(group.Pending, snapshot.PendingEntry{
			ID: p.ID, Consumer: owner, Unowned: !owned, Delivered: timeOf(p.DeliveryMS), Deliveries: p.DeliveryCount,
		})
	}
	return group
}
