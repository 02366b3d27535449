package keyspace

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/listpack"
)

type streamEntry struct {
	id format.StreamID
	// fields has each name and value after its length.
	fields []byte
	node   *streamNode
}

// A streamNode stands for the listpack in which a server would keep some
// entries. Trimming with ~ or ACKED stops at the end of one.
type streamNode struct {
	firstID, lastID format.StreamID
	// names are those of the first entry, which later ones need not repeat.
	names []format.Value
	// total counts deleted entries too.
	live, total int
	bytes       int
}

// The defaults of stream-node-max-bytes and stream-node-max-entries.
const mostNodeBytes, mostNodeEntries = 4096, 100

// streamScratch is the memory that adding an entry reuses.
type streamScratch struct {
	fields []format.Value
	sizer  listpack.Builder
	buffer []byte
}

func packFields(fields []format.Value) []byte {
	size := 0
	for _, f := range fields {
		size += 1 + f.Len()
	}
	packed := make([]byte, 0, size)
	for _, f := range fields {
		packed = f.AppendTo(binary.AppendUvarint(packed, uint64(f.Len())))
	}
	return packed
}

func unpackFields(fields []format.Value, packed []byte) []format.Value {
	for len(packed) > 0 {
		size, start := binary.Uvarint(packed)
		end := start + int(size)
		fields, packed = append(fields, format.Bytes(packed[start:end])), packed[end:]
	}
	return fields
}

// loadNodes reads the entries of a stored stream, one node at a time.
func (s *stream) loadNodes(d *decode.Decoder, load func(*format.Element) error) error {
	for {
		blob, err := d.NextNode()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		s.loading.node = nodeOf(blob)
		d.RewindBlob()
		for range s.loading.node.live {
			element, err := d.NextElement()
			if err == nil {
				err = load(element)
			}
			if err != nil {
				return err
			}
		}
	}
}

// nodeOf reads the head of a valid node: live and deleted counts, then names.
func nodeOf(blob *format.Blob) *streamNode {
	items := listpack.Iterate(blob.Bytes)
	number := func() int {
		items.Next()
		n, _ := items.Value().Int()
		return int(n)
	}
	node := &streamNode{firstID: blob.Master, live: blob.Elements, total: number() + number(), bytes: len(blob.Bytes)}
	for count := number(); count > 0 && items.Next(); count-- {
		node.names = append(node.names, items.Value().Clone())
	}
	return node
}

// append adds an entry after all others.
func (s *stream) append(id format.StreamID, args [][]byte, scratch *streamScratch) {
	fields, textSize := scratch.fields[:0], 0
	for _, arg := range args {
		fields, textSize = append(fields, format.Bytes(arg)), textSize+len(arg)
	}
	scratch.fields = fields
	var node *streamNode
	if s.entries.size > 0 {
		node = s.entries.at(s.entries.size - 1).node
	}
	if node == nil || node.bytes+textSize >= mostNodeBytes || node.total >= mostNodeEntries {
		node = &streamNode{firstID: id}
		for pair := range slices.Chunk(fields, 2) {
			node.names = append(node.names, pair[0].Clone())
		}
	}
	node.count(id, fields, scratch)
	s.entries.push(streamEntry{id, packFields(fields), node})
	s.lastID, s.added = id, s.added+1
}

// count adds what an entry takes in the node's listpack.
func (n *streamNode) count(id format.StreamID, fields []format.Value, scratch *streamScratch) {
	sizer := &scratch.sizer
	sizer.Reset(scratch.buffer[:0])
	numbers := func(numbers ...int64) {
		for _, number := range numbers {
			sizer.Append(format.Int(number))
		}
	}
	pairs, counted := int64(len(fields)/2), sizer.BlobLen()
	if n.total == 0 {
		counted = 0
		numbers(1, 0, pairs, 0)
		for _, name := range n.names {
			sizer.Append(name)
		}
	}
	sameNames := len(n.names) == int(pairs)
	for i := 0; sameNames && i < len(n.names); i++ {
		sameNames = n.names[i].Equal(fields[2*i])
	}
	numbers(0, int64(id.MS-n.firstID.MS), int64(id.Seq-n.firstID.Seq))
	if sameNames {
		numbers(pairs + 3)
	} else {
		numbers(pairs, 2*pairs+4)
	}
	for i, f := range fields {
		if i%2 == 1 || !sameNames {
			sizer.Append(f)
		}
	}
	n.bytes, n.live, n.total, n.lastID = n.bytes+sizer.BlobLen()-counted, n.live+1, n.total+1, id
	scratch.buffer, _ = sizer.Finish() // only its memory is wanted
}
