package encode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/listpack"
)

type listState struct {
	nodes    uint64
	nodeOpen bool
}

func (e *Encoder) addListItem(element *format.Element) {
	v := &e.value
	size := element.Value.Len()
	if !e.has.quicklists {
		fits := v.count < maxPackedItems && size <= maxPackedValue
		e.addCollected(element, fits, format.EncodingList, (*Encoder).bodyItem)
		return
	}
	v.count++
	if v.list.nodeOpen && v.packer.size()+size+v.packer.estimatedOverhead(size) > maxListNodeSize {
		e.closeListNode()
	}
	if size > maxListNodeSize && e.needsPlainNode(element.Value) {
		e.bodyLength(wire.NodePlain)
		e.bodyItem(element)
		v.list.nodes++
		return
	}
	if !v.list.nodeOpen {
		e.startBlob()
		v.list.nodeOpen = true
	}
	v.packer.add(element.Value)
}

// needsPlainNode decides for an element that is larger than a node. A plain node
// has no back-length, so both kinds of server load it.
func (e *Encoder) needsPlainNode(v format.Value) bool {
	const largestHeaders = 32 // of a listpack and its one entry
	return e.version.Holds(format.EncodingListQuicklist2) && (e.version.Has(format.FeatureLargePlainNodes) ||
		v.Len() > listpack.MaxSize-largestHeaders || listpack.HasTwoForms(v) && e.target.AvoidsBoundaryEntries())
}

// estimatedOverhead is what a server reckons that an element adds to a node
// beyond its own size, when it decides whether the node is full.
func (p *packer) estimatedOverhead(size int) int {
	switch {
	case p.isListpack:
		return 8
	case size < 64:
		return 2
	case size < 254:
		return 3
	}
	return 7
}

func (e *Encoder) closeListNode() {
	v := &e.value
	if v.packer.isListpack {
		e.bodyLength(wire.NodePacked)
	}
	v.body.Tail = e.appendBlob(v.body.Tail)
	v.list.nodes++
	v.list.nodeOpen = false
}

func (e *Encoder) finishList() {
	switch v := &e.value; {
	case v.plain != 0:
		e.finishPlain()
	case len(v.pending) > 0:
		e.packItems()
		e.finishPacked(format.EncodingListZiplist, 0)
	default:
		if v.list.nodeOpen {
			e.closeListNode()
		}
		v.plain = format.EncodingListQuicklist
		if e.version.Holds(format.EncodingListQuicklist2) {
			v.plain = format.EncodingListQuicklist2
		}
		e.startPlain(v.list.nodes)
		e.writeBody()
	}
}
