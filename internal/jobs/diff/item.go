package diff

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// A content is all that is kept of a key. The digest of its value is the sum of
// the hashes of its elements, so that their order does not matter; where it
// does, the position is hashed with the element.
type content struct {
	value xxh3.Uint128
	// elementExpiry sums the hashes of the expiries of fields and members.
	elementExpiry uint64
	expireMS      int64
	hasExpiry     bool
	typ           format.Type
}

const contentSize = 34

var le = binary.LittleEndian

func (c *content) put(dst []byte) {
	le.PutUint64(dst, c.value.Lo)
	le.PutUint64(dst[8:], c.value.Hi)
	le.PutUint64(dst[16:], c.elementExpiry)
	le.PutUint64(dst[24:], uint64(c.expireMS))
	dst[32], dst[33] = byte(c.typ), 0
	if c.hasExpiry {
		dst[33] = 1
	}
}

func contentAt(src []byte) content {
	return content{
		value:         xxh3.Uint128{Lo: le.Uint64(src), Hi: le.Uint64(src[8:])},
		elementExpiry: le.Uint64(src[16:]), expireMS: int64(le.Uint64(src[24:])),
		typ: format.Type(src[32]), hasExpiry: src[33] != 0,
	}
}

func (c *content) expiry() *int64 {
	if !c.hasExpiry {
		return nil
	}
	return new(c.expireMS)
}

// An item is one record, digested.
type item struct {
	content
	db   int
	name []byte
	// digest stands for db and name, and weight for those and the content.
	digest dedup.Digest
	weight xxh3.Uint128
	// elements is where the value's elements were set aside, if they were.
	elements extent
}

// An extent is a part of a spool.
type extent struct{ start, end int64 }

func (it *item) weigh() {
	var all [contentSize + dedup.DigestSize]byte
	it.put(all[:])
	it.digest.Put(all[contentSize:])
	it.weight = xxh3.Hash128Seed(all[:], seed)
}

// appendTo appends the form in which an item waits in a spool.
func (it *item) appendTo(dst []byte) []byte {
	var packed [contentSize]byte
	it.put(packed[:])
	dst = append(dst, packed[:]...)
	for _, n := range [...]int64{int64(it.db), it.elements.start, it.elements.end} {
		dst = binary.AppendVarint(dst, n)
	}
	return appendField(dst, it.name)
}

func appendField(dst, field []byte) []byte {
	return append(binary.AppendVarint(dst, int64(len(field))), field...)
}

// A spoolReader reads back what this package has set aside, and keeps the first
// error.
type spoolReader struct {
	part  *io.SectionReader
	input *bufio.Reader
	err   error
}

func newSpoolReader(from io.ReaderAt, bufferSize int) *spoolReader {
	r := &spoolReader{part: io.NewSectionReader(from, 0, math.MaxInt64)}
	r.input = bufio.NewReaderSize(r.part, bufferSize)
	return r
}

func (r *spoolReader) offset() int64 {
	ahead, _ := r.part.Seek(0, io.SeekCurrent) // which cannot fail
	return ahead - int64(r.input.Buffered())
}

func (r *spoolReader) seek(offset int64) *spoolReader {
	if gap := offset - r.offset(); gap >= 0 && gap <= int64(r.input.Buffered()) {
		_, _ = r.input.Discard(int(gap)) // they are in the buffer
		return r
	}
	_, _ = r.part.Seek(offset, io.SeekStart) // which fails only before the start
	r.input.Reset(r.part)
	return r
}

func (r *spoolReader) number() (n int64) {
	if r.err == nil {
		n, r.err = binary.ReadVarint(r.input)
	}
	return n
}

// bytes reads size bytes into the memory of reuse.
func (r *spoolReader) bytes(reuse []byte, size int) []byte {
	reuse = slices.Grow(reuse[:0], size)[:size]
	if r.err == nil {
		_, r.err = io.ReadFull(r.input, reuse)
	}
	return reuse
}

func (r *spoolReader) field(reuse []byte) []byte { return r.bytes(reuse, int(r.number())) }

// item is the reverse of item.appendTo.
func (r *spoolReader) item(it *item) error {
	it.name = r.bytes(it.name, contentSize)
	it.content = contentAt(it.name)
	it.db, it.elements = int(r.number()), extent{r.number(), r.number()}
	it.name = r.field(it.name)
	return r.err
}
