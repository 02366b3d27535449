package memmodel

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/ziplist"
)

// A Usage is what one key takes.
type Usage struct {
	Bytes uint64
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
}

// Measure reads the value that d is at.
func (m *Meter) Measure(r *format.Record, d *decode.Decoder, u *Usage) (err error) {
	*u = Usage{}
	switch r.Type {
	case format.TypeString:
		err = m.measureString(d, u)
	case format.TypeList:
		err = m.measureList(r.Encoding, d, u)
	case format.TypeSet, format.TypeZSet, format.TypeHash:
		err = m.measureCollection(r, d, u)
	case format.TypeStream:
		err = m.measureStream(d, u)
	default: // only its own code knows, so its size in the file stands in
		before := d.Size()
		err = d.Skip()
		u.Bytes, u.Encoding = uint64(d.Size()-before), "raw"
	}
	u.Bytes += objectSize + m.key(len(r.Key))
	return err
}

func (m *Meter) measureString(d *decode.Decoder, u *Usage) error {
	length, short, err := d.SkipString()
	const embeddedHeader = 3
	switch _, isInt := short.Int(); {
	case isInt:
		u.Encoding = "int"
	case length > maxEmbedded:
		u.Bytes, u.Encoding = m.sds(length), "raw"
	case m.countsBytes:
		u.Bytes, u.Encoding = uint64(length)+2, "embstr"
	default:
		u.Bytes, u.Encoding = m.allocation(objectSize+embeddedHeader+uint64(length)+1)-objectSize, "embstr"
	}
	return err
}

// PackedName returns the name of the model's general blob.
func (m *Model) PackedName() string {
	if m.usesZiplists() {
		return "ziplist"
	}
	return "listpack"
}

func (m *Model) usesZiplists() bool { return !m.Version.Holds(format.EncodingHashListpack) }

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
