package memmodel

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/ziplist"
)

// A Usage is what one key takes.
type Usage struct {
	// Bytes is what MEMORY USAGE says, and Allocated what the key adds to
	// used_memory, the tables of its database aside.
	Bytes, Allocated uint64
	// Encoding is what OBJECT ENCODING says.
	Encoding string
	// Saving is what a collection that is at most twice over its thresholds
	// would save in the compact encoding. Longest is its longest element.
	Saving  uint64
	Longest int
}

// A Meter measures keys by one model. It is not safe for concurrent use.
type Meter struct {
	*Model
	packed packedSize
	text   []byte
	// nodeMeans caches skiplistNode for short members.
	nodeMeans [128]float64
	expiries  expiries
	stream    streamMeter
}

// Measure reads the value that d is at.
func (m *Meter) Measure(r *format.Record, d *decode.Decoder, u *Usage) (err error) {
	var c cost
	u.Saving, u.Longest = 0, 0
	switch r.Type {
	case format.TypeString:
		c, u.Encoding, err = m.measureString(r, d)
		u.Bytes, u.Allocated = c.counted, c.allocated
		return err
	case format.TypeList:
		c, u.Encoding, err = m.measureList(r.Encoding, d)
	case format.TypeSet, format.TypeZSet, format.TypeHash:
		c, err = m.measureCollection(r, d, u)
	case format.TypeStream:
		u.Encoding = "stream"
		c, err = m.stream.measure(m.Model, d)
	case format.TypeArray:
		u.Encoding = "sliced-array"
		c, err = m.measureArray(d)
	default: // only its own code knows, so its size in the file stands in
		before := d.Size()
		err = d.Skip()
		c, u.Encoding = exactly(uint64(d.Size()-before)), "raw"
	}
	c.add(m.key(r))
	u.Bytes, u.Allocated = c.counted, c.allocated
	return err
}

// loadedSize returns the size of a blob once it is loaded: from 7.0 on, a
// ziplist becomes a listpack of the same entries.
func (m *Meter) loadedSize(blob *format.Blob) uint64 {
	if blob.Kind != format.BlobZiplist || m.usesZiplists() {
		return uint64(len(blob.Bytes))
	}
	m.packed.reset(false)
	for it := ziplist.Iterate(blob.Bytes); it.Next(); {
		m.packed.add(it.Value())
	}
	return m.packed.total
}
