package inspect

import (
	"encoding/binary"
	"fmt"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/intset"
	"github.com/rdbzl/rdbzl/internal/codec/zipmap"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/listpack"
	"github.com/rdbzl/rdbzl/ziplist"
)

// A blobPrinter prints the parts of one blob, up to any fault in it. The
// decoder reports that afterwards.
type blobPrinter struct {
	*printer
	*format.Blob
}

func (p *printer) blob(blob *format.Blob, variant listpack.Variant) {
	b := blobPrinter{p, blob}
	switch blob.Kind {
	case format.BlobZiplist:
		b.ziplist()
	case format.BlobListpack:
		b.listpack(variant)
	case format.BlobIntset:
		b.intset()
	case format.BlobZipmap:
		b.zipmap()
	}
}

// part prints blob[offset:offset+size]. Decompressed bytes have no offset in the
// file, so theirs are shown within the blob, after a plus sign.
func (b blobPrinter) part(offset, size int, meaning string, args ...any) {
	place, first, span := strconv.FormatInt(b.last.Offset+int64(offset), 10), b.last.Offset+int64(offset), int64(size)
	switch {
	case b.last.Nested:
		place, first, span = "+"+strconv.Itoa(offset), b.last.Outer, 1
	case b.Compressed:
		place, first, span = "+"+strconv.Itoa(offset), b.last.Offset, b.last.Size
	}
	b.line(place, first, span, b.Bytes[offset:offset+size], "    "+fmt.Sprintf(meaning, args...))
}

// header prints a little-endian number of 1, 2 or 4 bytes, if the blob has it.
func (b blobPrinter) header(offset, size int, name string) {
	if offset+size <= len(b.Bytes) {
		var word [4]byte
		copy(word[:], b.Bytes[offset:offset+size])
		b.part(offset, size, "%s %s: %d", b.Kind, name, binary.LittleEndian.Uint32(word[:]))
	}
}

func (b blobPrinter) end(err error) {
	if err == nil {
		b.part(len(b.Bytes)-1, 1, "%s end", b.Kind)
	}
}

func (b blobPrinter) ziplist() {
	b.header(0, 4, "size")
	b.header(4, 4, "tail offset")
	b.header(8, 2, "count")
	it := ziplist.Iterate(b.Bytes)
	for i := 0; it.Next(); i++ {
		e := it.Entry()
		b.part(e.Offset, e.Size, "entry %d: prevlen %d (width %d), %s %s", i, e.PrevLen, e.PrevLenWidth, e.Encoding, decode.Describe(e.Value))
	}
	b.end(it.Err())
}

func (b blobPrinter) listpack(variant listpack.Variant) {
	b.header(0, 4, "size")
	b.header(4, 2, "count")
	it := variant.Iterate(b.Bytes)
	for i := 0; it.Next(); i++ {
		e := it.Entry()
		b.part(e.Offset, e.Size, "entry %d: %s %s, back-length %d (width %d)", i, e.Encoding, decode.Describe(e.Value), e.Size-e.BackLenWidth, e.BackLenWidth)
	}
	b.end(it.Err())
}

func (b blobPrinter) intset() {
	b.header(0, 4, "member width")
	b.header(4, 4, "count")
	set, _ := intset.Parse(b.Bytes)
	for i := range set.Len() {
		b.part(intset.HeaderSize+i*set.Width(), set.Width(), "member %d: %d", i, set.At(i))
	}
}

func (b blobPrinter) zipmap() {
	b.header(0, 1, "count")
	it := zipmap.Iterate(b.Bytes)
	for i := 0; it.Next(); i++ {
		b.part(it.Offset, it.End-it.Offset, "pair %d: %s = %s", i, decode.Describe(format.Bytes(it.Field)), decode.Describe(format.Bytes(it.Value)))
	}
	b.end(it.Err())
}
