package memmodel

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// maxListNode is the default size of a quicklist's node.
const maxListNode = 8192

// nodes sums the nodes of a quicklist.
type nodes struct {
	count uint64
	blobs cost
	// packable says that the last node could stand alone as a listpack.
	packable bool
}

func (m *Meter) addNode(n *nodes, size uint64, packed bool) {
	n.count, n.blobs, n.packable = n.count+1, n.blobs.plus(m.blob(size)), packed && size <= maxListNode
}

func (m *Meter) measureList(encoding format.Encoding, d *decode.Decoder) (c cost, loaded string, err error) {
	var n nodes
	if (encoding == format.EncodingListQuicklist || encoding == format.EncodingListQuicklist2) && m.Version.Holds(encoding) {
		err = m.loadNodes(d, &n)
	} else {
		err = m.pushItems(d, &n)
	}
	if m.packsMore && n.count == 1 && n.packable && encoding != format.EncodingListZiplist {
		return n.blobs, "listpack", err
	}
	return m.part(m.sizes.quicklist).plus(m.part(m.sizes.listNode).times(n.count)).plus(n.blobs), "quicklist", err
}

// loadNodes keeps the file's nodes.
func (m *Meter) loadNodes(d *decode.Decoder, n *nodes) error {
	for {
		blob, err := d.NextBlob()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if blob.Elements > 0 {
			m.addNode(n, m.loadedSize(blob), blob.Kind != format.BlobPlain)
		}
	}
}

// pushItems fills nodes one element at a time.
func (m *Meter) pushItems(d *decode.Decoder, n *nodes) error {
	overhead := uint64(8)
	if m.usesZiplists() {
		overhead = 2
	}
	open := false
	err := d.Each(func(e *format.Element) error {
		size := uint64(e.Value.Len())
		if open && m.packed.total+size+overhead > maxListNode {
			m.addNode(n, m.packed.total, true)
			open = false
		}
		if size > maxListNode && m.plainNodes {
			m.addNode(n, size, false)
			return nil
		}
		if !open {
			m.packed.reset(m.usesZiplists())
			open = true
		}
		m.packed.add(e.Value)
		return nil
	})
	if open {
		m.addNode(n, m.packed.total, true)
	}
	return err
}
