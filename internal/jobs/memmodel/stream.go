package memmodel

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// A streamMeter measures one stream at a time, and keeps its buffers.
type streamMeter struct {
	*Model
	total cost
	// ids is the tree being filled: of the nodes, or of the pending entries of a
	// group or a consumer. Each group and consumer ends the one before.
	ids, groups, consumers radixTree
	// byTime has the current group's pending entries, and linked those of all.
	byTime, linked unsortedTree
	name           []byte
}

func (s *streamMeter) measure(model *Model, d *decode.Decoder) (cost, error) {
	s.Model, s.total = model, model.part(model.sizes.stream)
	s.ids.reset(model, pointerSize)
	s.groups.reset(model, pointerSize)
	s.consumers.reset(model, pointerSize)
	s.byTime.reset()
	s.linked.reset()
	for {
		node, err := d.NextNode()
		if err == io.EOF {
			break
		} else if err != nil {
			return cost{}, err
		}
		s.addID(node.Master)
		if s.tracksSizes {
			s.total.add(s.requested(uint64(len(node.Bytes))))
		} else {
			s.total.add(s.whole(uint64(len(node.Bytes))))
		}
	}
	err := d.Each(s.addPart)
	s.endIDs()
	s.endGroup()
	if s.groups.keys > 0 {
		s.addSideTree(s.groups.finish())
	}
	if s.linked.count > 0 {
		const listSize, listNodeSize = 48, 24
		links := s.linked.count
		size := s.linked.finish(&s.ids, pointerSize)
		s.addSideTree(size)
		s.total.allocated += size.keys*s.allocation(listSize) + links*s.allocation(listNodeSize)
	}
	return s.total, err
}

func (s *streamMeter) addPart(e *format.Element) error {
	switch e.Kind {
	case format.StreamGroup:
		s.endIDs()
		s.endGroup()
		s.name = e.Stream.Name.AppendTo(s.name[:0])
		s.groups.add(s.name)
		s.total.add(s.part(s.sizes.group))
	case format.StreamConsumer:
		s.endIDs()
		s.name = e.Stream.Name.AppendTo(s.name[:0])
		s.consumers.add(s.name)
		name := s.sds(len(s.name))
		if !s.tracksSizes {
			name.counted = uint64(len(s.name))
		}
		s.total.add(s.part(s.sizes.consumer).plus(name))
	case format.StreamPending:
		s.total.add(s.part(s.sizes.pending))
		s.addID(e.Stream.ID)
		if s.linksGroups {
			s.linked.add(0, e.Stream.ID)
		}
		if s.pendingByTime {
			s.byTime.add(e.Stream.DeliveryMS, e.Stream.ID)
		}
	case format.StreamOwned:
		s.addID(e.Stream.ID)
	case format.StreamProducer:
		s.addProducerPart(producerSize, s.sizes.table)
	case format.StreamProduced:
		s.addProducerPart(producedSize+uint64(e.Stream.Name.Len()), entrySize)
	}
	return nil
}

const producerSize, producedSize = 24, 32

// addProducerPart adds a struct of an idempotent producer, and its share of the
// producer's table.
func (s *streamMeter) addProducerPart(size, inTable uint64) {
	if s.loadsProducers {
		s.total.add(s.whole(size).plus(s.whole(inTable).uncounted()))
	}
}

func (s *streamMeter) addID(id format.StreamID) {
	s.name = appendID(s.name[:0], id)
	s.ids.add(s.name)
}

func appendID(dst []byte, id format.StreamID) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(dst, id.MS), id.Seq)
}

func (s *streamMeter) endIDs() {
	size := s.ids.finish()
	c := exactly(size.bytes)
	if !s.countsTreeNodes {
		const roughNodeSize = 4 + 30*8 // the server's own guess
		c.counted = size.keys*wire.StreamIDSize + size.nodes*roughNodeSize
	}
	s.total.add(c)
}

// endGroup must follow endIDs, since it borrows that tree.
func (s *streamMeter) endGroup() {
	if s.groups.keys == 0 {
		return
	}
	s.addSideTree(s.consumers.finish())
	if s.pendingByTime {
		s.addSideTree(s.byTime.finish(&s.ids, 0))
	}
}

// addSideTree adds a tree that only a running size takes in.
func (s *streamMeter) addSideTree(size treeSize) {
	c := exactly(size.bytes)
	if !s.tracksSizes {
		c = c.uncounted()
	}
	s.total.add(c)
}

// An unsortedTree sizes a tree of ids, each perhaps after a time, that the file
// does not give in order.
type unsortedTree struct {
	count  uint64
	sample [][8 + wire.StreamIDSize]byte
}

func (t *unsortedTree) reset() { t.count, t.sample = 0, t.sample[:0] }

func (t *unsortedTree) add(ms int64, id format.StreamID) {
	t.count++
	if len(t.sample) < maxSample {
		t.sample = append(t.sample, [8 + wire.StreamIDSize]byte{})
		appendID(binary.BigEndian.AppendUint64(t.sample[len(t.sample)-1][:0], uint64(ms)), id)
	}
}

// finish sizes the tree with the help of an empty one. A tree without data is
// the one whose keys start with the time.
func (t *unsortedTree) finish(scratch *radixTree, dataSize uint64) treeSize {
	slices.SortFunc(t.sample, func(a, b [8 + wire.StreamIDSize]byte) int { return bytes.Compare(a[:], b[:]) })
	start := 8
	if dataSize == 0 {
		start = 0
	}
	scratch.reset(scratch.model, dataSize)
	for i := range t.sample {
		scratch.add(t.sample[i][start:])
	}
	size := scratch.finish()
	scratch.reset(scratch.model, pointerSize)
	if sampled := uint64(len(t.sample)); t.count > sampled {
		scale := float64(t.count) / float64(sampled)
		size.keys, size.bytes = round(scale*float64(size.keys)), round(scale*float64(size.bytes))
	}
	t.reset()
	return size
}
