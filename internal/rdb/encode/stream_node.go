package encode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/listpack"
)

// nodeBuilder builds the listpack of a stream node; package decode gives its
// layout. The node starts with its counts, so all after them is built first.
type nodeBuilder struct {
	rest         listpack.Builder
	buf          []byte
	master       format.StreamID
	masterFields []format.Value
	entries      int64
}

// countsSize is what a node's two counts take, being at most 100.
const countsSize = 4

func (e *Encoder) addEntry(entry *format.StreamPart) {
	v, s := &e.value, &e.value.stream
	switch {
	case len(entry.Fields) == 0 || len(entry.Fields)%2 != 0:
		e.invalid("stream entry %s has %d names and values, which is no positive even number", entry.ID, len(entry.Fields))
		return
	case v.count > 0 && entry.ID.Compare(s.lastID) <= 0:
		e.invalid("stream entry %s follows %s, but ids must ascend", entry.ID, s.lastID)
	case v.count == 0:
		s.firstID = entry.ID
	}
	v.count, s.lastID = v.count+1, entry.ID
	size := countsSize + s.node.rest.BlobLen()
	for _, field := range entry.Fields {
		length := field.Len()
		size += length
		s.hasBoundaryEntry = s.hasBoundaryEntry || length > maxStreamNode && listpack.HasTwoForms(field)
	}
	if size >= maxStreamNode || s.node.entries == maxStreamEntries {
		e.closeStreamNode()
	}
	if s.node.entries == 0 {
		e.openStreamNode(entry)
	}
	s.node.add(entry)
}

func (e *Encoder) openStreamNode(first *format.StreamPart) {
	v, n := &e.value, &e.value.stream.node
	n.rest.Reset(n.buf[:0])
	n.master, n.masterFields, v.arena = first.ID, n.masterFields[:0], v.arena[:0]
	n.rest.Append(format.Int(int64(len(first.Fields) / 2)))
	for i := 0; i < len(first.Fields); i += 2 {
		n.masterFields = append(n.masterFields, v.copyOf(first.Fields[i]))
		n.rest.Append(first.Fields[i])
	}
	n.rest.Append(format.Int(0))
}

func (n *nodeBuilder) add(entry *format.StreamPart) {
	same := len(entry.Fields) == 2*len(n.masterFields)
	for i := 0; same && i < len(n.masterFields); i++ {
		same = n.masterFields[i].Equal(entry.Fields[2*i])
	}
	var flags int64
	if same {
		flags = wire.EntrySameFields
	}
	before := n.rest.Len()
	n.rest.Append(format.Int(flags))
	n.rest.Append(format.Int(int64(entry.ID.MS - n.master.MS)))
	n.rest.Append(format.Int(int64(entry.ID.Seq - n.master.Seq)))
	if !same {
		n.rest.Append(format.Int(int64(len(entry.Fields) / 2)))
	}
	for i, field := range entry.Fields {
		if !same || i%2 == 1 {
			n.rest.Append(field)
		}
	}
	n.rest.Append(format.Int(int64(n.rest.Len() - before)))
	n.entries++
}

func (e *Encoder) closeStreamNode() {
	v, n := &e.value, &e.value.stream.node
	if n.entries == 0 {
		return
	}
	var err error
	n.buf, err = n.rest.Finish()
	if err != nil {
		e.failKey(err)
	}
	v.packer.isListpack = true
	whole := &v.packer.listpack
	whole.Variant = e.backLengths
	whole.Reset(e.scratch.blob[:0])
	whole.Append(format.Int(n.entries))
	whole.Append(format.Int(0))
	for it := listpack.Iterate(n.buf); it.Next(); {
		whole.Append(it.Value())
	}
	e.bodyLength(wire.StreamIDSize)
	v.body.Tail = e.appendBlob(wire.AppendStreamID(v.body.Tail, n.master))
	n.entries = 0
	v.stream.nodes++
}
