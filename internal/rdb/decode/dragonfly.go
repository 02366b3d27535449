package decode

import (
	"io"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// dragonfly is the state for the two ways in which Dragonfly nests records.
//
// A compressed blob is a run of records, read in place of the file until it is
// used up.
//
// A large value is cut into tagged chunks, with other records in between and
// no mark on the last. So all chunks are set aside, and their keys are read at
// the end of the file, when each is known to be whole.
type dragonfly struct {
	// outer is the file's own window while place.nesting is set.
	outer window

	blobs   container.BlobDecoder
	chunks  spool.Spool
	chunked []*chunkedKey
	byID    map[uint64]*chunkedKey
	// spare is the buffer of the last chunked key, for the next one.
	spare []byte
}

type chunkedKey struct {
	db     int
	offset int64
	parts  []io.Reader
}

func (d *Decoder) readDragonflyOpcode(op format.Opcode) {
	switch op {
	case format.OpDragonflyFullSyncEnd, format.OpDragonflyJournalOffset:
		d.unsigned(8, "replication mark")
	case format.OpDragonflyZstd:
		d.enterBlob(container.Zstd)
	case format.OpDragonflyLZ4:
		d.enterBlob(container.LZ4)
	case format.OpDragonflyChunk:
		d.setChunkAside()
	case format.OpDragonflyVectorIndex:
		d.skipVectorIndex()
	case format.OpDragonflyDocumentIndex:
		d.length("shard")
		d.skipString("index name")
		d.repeat("document count", func() {
			d.skipString("document key")
			d.length("document id")
		})
	}
}

func (d *Decoder) skipVectorIndex() {
	d.skipString("index name")
	d.length("entry node")
	d.repeat("node count", func() {
		d.skipBytes(4+8, "node ids")
		d.times(d.unsigned(4, "node level")+1, func() { d.skipBytes(4*d.unsigned(4, "link count"), "links") })
	})
	d.note(format.NoteSkippedIndex, d.record.other.Offset, "a vector search graph was passed over; it derives from the keys")
}

func (d *Decoder) enterBlob(codec container.Codec) {
	start := d.record.other.Offset
	size, limit := d.length("compressed size"), min(d.options.Limits.MaxWindow, math.MaxInt32)
	switch {
	case d.place.nested():
		d.fail(format.ErrCorrupt, start, "compressed blobs are nested")
	case size > uint64(limit):
		d.fail(format.ErrLimit, start, "the compressed blob claims %d bytes, and the limit MaxWindow is %d", size, limit)
	}
	if d.err != nil {
		return
	}
	frame := d.take(int(size), "compressed blob")
	if d.err != nil {
		return
	}
	if d.options.Trace != nil {
		d.traceNamed(len(frame), "compressed blob", string(codec))
	}
	records, err := d.dragonfly.blobs.Decode(codec, frame, limit)
	if inner := rdberr.As(err); inner != nil {
		d.fail(inner.Class, start, "%s", inner.Reason)
		return
	}
	d.enterNested(inCompressedRun, memoryWindow(records, 0), start)
}

func (d *Decoder) enterNested(kind nesting, w window, offset int64) {
	d.dragonfly.outer, d.window = d.window, w
	d.place.nesting, d.place.nestedAt = kind, offset
}

func (d *Decoder) leaveNested() {
	df := &d.dragonfly
	chunked := d.place.nesting == inChunkedKey
	if d.record.prefixed && chunked {
		d.ranOut("chunked key")
		return
	}
	if chunked {
		df.spare = d.buf[:0]
	}
	d.window, d.place.nesting = df.outer, notNested
	if chunked {
		d.replayChunked()
	}
}

func (d *Decoder) setChunkAside() {
	df := &d.dragonfly
	id, size := d.unsigned(4, "chunk id"), d.unsigned(4, "chunk size")
	if id == 0 || size == 0 || d.place.nesting == inChunkedKey {
		d.fail(format.ErrCorrupt, d.record.other.Offset, "tagged chunk %d of %d bytes is empty, unnumbered or inside another", id, size)
	}
	from := df.chunks.Len()
	d.startTee(&df.chunks, false)
	d.skipBytes(size, "tagged chunk")
	d.endTee()
	if d.err != nil {
		return
	}
	key := df.byID[id]
	if key == nil {
		if df.byID == nil {
			df.byID = map[uint64]*chunkedKey{}
		}
		key = &chunkedKey{db: d.db, offset: d.record.other.Offset}
		df.byID[id], df.chunked = key, append(df.chunked, key)
	}
	key.parts = append(key.parts, io.NewSectionReader(&df.chunks, from, int64(size)))
}

// replayChunked starts on the next chunked key, or else ends the file.
func (d *Decoder) replayChunked() {
	df := &d.dragonfly
	if len(df.chunked) == 0 {
		df.chunks.Reset()
		df.byID = nil
		d.finishPart()
		return
	}
	key := df.chunked[0]
	df.chunked, d.db = df.chunked[1:], key.db
	d.enterNested(inChunkedKey, window{buf: df.spare, in: io.MultiReader(key.parts...)}, key.offset)
}
