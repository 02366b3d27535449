package memmodel

import (
	"io"
	"math/bits"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A radixTree counts the nodes of a server's tree of ascending stream ids,
// without building it. The tree has a leaf for each id, a node for each byte at
// which ids part, and one for each run of bytes between those.
type radixTree struct {
	ids, nodes uint64
	last       format.StreamID
	// forks has a bit for each byte of the last id at which an earlier one parts.
	forks uint32
}

func (t *radixTree) add(id format.StreamID) {
	if t.ids > 0 && id != t.last {
		shared := bits.LeadingZeros64(id.MS^t.last.MS) / 8
		if shared == 8 {
			shared += bits.LeadingZeros64(id.Seq^t.last.Seq) / 8
		}
		t.closeBelow(shared)
		if t.forks>>shared&1 == 0 {
			t.forks |= 1 << shared
			t.nodes++
		}
	}
	t.ids, t.nodes, t.last = t.ids+1, t.nodes+1, id
}

// closeBelow counts the runs on the last id's path below the byte at depth,
// which no later id can split.
func (t *radixTree) closeBelow(depth int) {
	for below := wire.StreamIDSize; ; {
		fork := max(bits.Len32(t.forks)-1, depth)
		if below > fork+1 {
			t.nodes++
		}
		if fork == depth {
			return
		}
		t.forks, below = t.forks&^(1<<fork), fork
	}
}

// finish returns the server's own rough figure for the tree, and empties it.
func (t *radixTree) finish() uint64 {
	const perNode = 4 + 30*8
	t.closeBelow(-1)
	if t.ids == 0 {
		t.nodes = 1
	}
	size := t.ids*wire.StreamIDSize + t.nodes*perNode
	*t = radixTree{}
	return size
}

func (m *Meter) measureStream(d *decode.Decoder, u *Usage) error {
	u.Bytes, u.Encoding = m.stream, "stream"
	var tree radixTree
	for {
		node, err := d.NextNode()
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		}
		tree.add(node.Master)
		u.Bytes += m.allocation(uint64(len(node.Bytes)))
	}
	// Each group and consumer starts a tree, and so ends the one before.
	err := d.Each(func(e *format.Element) error {
		switch e.Kind {
		case format.StreamGroup:
			u.Bytes += tree.finish() + m.group
		case format.StreamConsumer:
			u.Bytes += tree.finish() + m.consumer + uint64(e.Stream.Name.Len())
		case format.StreamPending:
			u.Bytes += pendingSize
			tree.add(e.Stream.ID)
		case format.StreamOwned:
			tree.add(e.Stream.ID)
		}
		return nil
	})
	u.Bytes += tree.finish()
	return err
}
