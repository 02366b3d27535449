package memmodel

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// nodes sums the nodes of a quicklist.
type nodes struct {
	count, bytes uint64
	// packable says that the last node could stand alone as a listpack.
	packable bool
}

func (m *Meter) addNode(n *nodes, size uint64, packed bool) {
	n.count, n.bytes, n.packable = n.count+1, n.bytes+m.blob(size), packed && size <= maxListNode
}

func (m *Meter) measureList(encoding format.Encoding, d *decode.Decoder, u *Usage) (err error) {
	var n nodes
	if (encoding == format.EncodingListQuicklist || encoding == format.EncodingListQuicklist2) && m.Version.Holds(encoding) {
		err = m.loadNodes(d, &n)
	} else {
		err = m.pushItems(d, &n)
	}
	if m.packsMore && n.count == 1 && n.packable && encoding != format.EncodingListZiplist {
		u.Bytes, u.Encoding = n.bytes, "listpack"
	} else {
		u.Bytes, u.Encoding = quicklistSize+n.count*m.listNode+n.bytes, "quicklist"
	}
	return err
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
		if size > maxListNode && (m.fieldStrings || m.embedsKeys) { // from 7.4 on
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
