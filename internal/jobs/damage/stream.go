package damage

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

func inStream(field, description string, checked format.Server, apply func(*layout.Key, *generate.Dice) bool) Fault {
	return inKey("stream-"+field, description, checked, ofType(format.TypeStream), apply)
}

var streamFaults = []Fault{
	inStream("node-id", "the id of a stream's node has 15 bytes", since(5, 0), shortNodeID),
	inStream("node-count", "a stream's node counts an entry that it does not have", sanitized, inStreamNode(func(n *layout.Node, fields []layout.Field) {
		fields[1] = layout.Number(int64(len(n.Entries) - n.Live() + 1))
	})),
	inStream("master-end", "the master fields of a stream's node do not end in 0", sanitized, inStreamNode(func(n *layout.Node, fields []layout.Field) {
		const counts = 3 // of live entries, deleted entries and master fields
		fields[counts+len(n.Fields)] = layout.Number(1)
	})),
	inStream("entry-count", "a stream entry records a wrong number of parts", sanitized, inStreamNode(func(_ *layout.Node, fields []layout.Field) {
		parts, _ := fields[len(fields)-1].Value.Int()
		fields[len(fields)-1] = layout.Number(parts + 1)
	})),
	inStream("duplicate-group", "two consumer groups have the same name", since(5, 0), func(key *layout.Key, _ *generate.Dice) bool {
		stream := key.Value.Stream
		if stream == nil || len(stream.Groups) < 2 {
			return false
		}
		stream.Groups[1].Name = stream.Groups[0].Name
		return true
	}),
	inStream("duplicate-consumer", "two consumers of a group have the same name", since(7, 0), inGroup(func(g *layout.Group) bool {
		if len(g.Consumers) > 1 {
			g.Consumers[1].Name = g.Consumers[0].Name
		}
		return len(g.Consumers) > 1
	})),
	inStream("not-pending", "a consumer holds an entry that is not pending in its group", since(5, 0), inGroup(func(g *layout.Group) bool {
		owner := slices.IndexFunc(g.Consumers, func(c layout.Consumer) bool { return len(c.Owned) > 0 })
		if owner >= 0 {
			g.Consumers[owner].Owned[0] = format.StreamID{} // which no entry can have
		}
		return owner >= 0
	})),
}

func shortNodeID(key *layout.Key, _ *generate.Dice) bool {
	if key.Value.Stream == nil || len(key.Value.Nodes) == 0 {
		return false
	}
	raw := rawValue(key)
	id := wire.LengthSize(raw[0])
	key.Value.Head = slices.Replace(raw, id, id+2, wire.StreamIDSize-1)
	return true
}

func inStreamNode(change func(*layout.Node, []layout.Field)) func(*layout.Key, *generate.Dice) bool {
	return func(key *layout.Key, dice *generate.Dice) bool {
		if key.Value.Stream == nil || len(key.Value.Nodes) == 0 {
			return false
		}
		node := &key.Value.Nodes[dice.Below(len(key.Value.Nodes))]
		flat := *node
		flat.IsStream, flat.Fields = false, node.StreamFields()
		change(node, flat.Fields)
		node.Bytes = flat.AppendBlob(nil)
		return true
	}
}

func inGroup(change func(*layout.Group) bool) func(*layout.Key, *generate.Dice) bool {
	return func(key *layout.Key, dice *generate.Dice) bool {
		stream := key.Value.Stream
		return stream != nil && slices.ContainsFunc(rotated(len(stream.Groups), dice), func(i int) bool { return change(&stream.Groups[i]) })
	}
}
