package decode

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/intset"
	"github.com/rdbzl/rdbzl/internal/codec/lpentry"
	"github.com/rdbzl/rdbzl/internal/codec/zipmap"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/listpack"
	"github.com/rdbzl/rdbzl/ziplist"
)

// A shape is how a blob's entries make up elements.
type shape uint8

const (
	shapeItems    shape = iota
	shapePairs          // field, value
	shapeScores         // member, score
	shapeExpiring       // field, value, expiry
	shapeTemplate       // template id, then a value for each field
	shapeStream
)

// batchSize is even, so that no pair is parted.
const batchSize = 128

// blobWalk is the state of the blob being read.
type blobWalk struct {
	format.Blob
	// roomy is Bytes with the capacity of the buffer that it lies in.
	roomy []byte
	shape shape
	// end is where its string ends in the file.
	end int64

	listpack lpentry.Walk
	ziplist  ziplist.Iterator
	zipmap   zipmap.Iterator
	intset   intset.Set
	// Entries are decoded a batch at a time. ready is the batch in use, of which
	// next are taken, and before counts the entries of earlier batches. Their text
	// may be as roomy, and is clipped before it goes into an element.
	batch        [batchSize]format.Value
	ready        []format.Value
	next, before int
	lastExpiry   int64
}

// smallestBoundary is the least size of a listpack entry whose back-length has
// two forms.
const smallestBoundary = 1<<14 - 1

// ListpackVariant returns the rules for the listpacks of this input.
func (d *Decoder) ListpackVariant() listpack.Variant { return d.variant }

// findBoundaryEntries leaves any fault to the walk that follows.
func (d *valueDecoder) findBoundaryEntries() {
	for it := d.variant.Iterate(d.value.blob.Bytes); it.Next(); {
		if !listpack.HasTwoForms(it.Value()) {
			continue
		}
		if e := it.Entry(); d.value.blob.Bytes[e.Offset+e.Size-e.BackLenWidth] == 0 {
			d.value.traits |= rules.UsualBackLength
		} else {
			d.value.traits |= rules.ShortBackLength
		}
	}
}

func (d *valueDecoder) loadBlob(kind format.BlobKind, s shape) unit {
	label, limit := blobLabels[kind], maxBlob
	if kind == format.BlobPlain {
		limit = maxString
	}
	b := &d.value.blob
	b.Kind, b.shape, b.Offset, b.Master = kind, s, d.offset(), format.StreamID{}
	head := d.stringHead(label, limit)
	if d.mode == framing {
		d.skipBody(head, label)
		d.value.count++
		return unitNone
	}
	content := d.roomyBody(head, label, &d.scratch.blob)
	if content.IsInt() {
		d.scratch.blob = content.AppendTo(d.scratch.blob[:0])
		content = format.Bytes(d.scratch.blob)
	}
	b.roomy = content.Bytes()
	b.Bytes, b.Compressed, b.end = slices.Clip(b.roomy), head.form == formLZF, d.offset()
	if d.options.Trace != nil && d.err == nil {
		d.traceBlob()
	}
	if kind == format.BlobListpack && len(b.Bytes) > smallestBoundary {
		d.findBoundaryEntries()
	}
	if d.value.comparing {
		const bytesPerMember = 16
		d.value.members.Reset(uint64(len(b.Bytes) / bytesPerMember))
	}
	d.openBlob()
	return unitBlob
}

var blobLabels = [...]string{
	format.BlobZiplist: "ziplist", format.BlobListpack: "listpack", format.BlobIntset: "intset",
	format.BlobZipmap: "zipmap", format.BlobPlain: "plain node",
}

func (d *valueDecoder) openBlob() {
	b := &d.value.blob
	b.Elements, b.ready, b.next, b.before, b.lastExpiry = 0, nil, 0, 0, 0
	switch b.Kind {
	case format.BlobListpack:
		b.listpack.Start(b.roomy, d.variant == listpack.ShortBackLengths)
	case format.BlobZiplist:
		b.ziplist = ziplist.Iterate(b.Bytes)
	case format.BlobZipmap:
		b.zipmap = zipmap.Iterate(b.Bytes)
	case format.BlobIntset:
		var err error
		b.intset, err = intset.Parse(b.Bytes)
		d.blobFailed(err)
	case format.BlobPlain:
		if len(b.Bytes) == 0 {
			d.blobCorrupt(0, "plain quicklist node is empty")
		}
	}
	switch b.shape {
	case shapeTemplate:
		d.openTemplateBlob()
	case shapeStream:
		d.openNode()
	}
}

// blobFailed turns an error within the blob into one within the file.
func (d *valueDecoder) blobFailed(err error) {
	if err != nil {
		inner := rdberr.As(err)
		d.blobCorrupt(int(inner.Offset), "%s", inner.Reason)
	}
}

func (d *valueDecoder) blobCorrupt(offset int, reason string, args ...any) {
	b := &d.value.blob
	if b.Compressed || d.place.nested() || b.end-int64(len(b.Bytes)) < b.Offset {
		d.fail(format.ErrCorrupt, b.Offset, reason+" (at byte %d of the decompressed blob)", append(args, offset)...)
	} else {
		d.fail(format.ErrCorrupt, b.end-int64(len(b.Bytes)-offset), reason, args...)
	}
}

// entryCorrupt reports a fault in the entry last taken, or in the blob's end.
func (d *valueDecoder) entryCorrupt(reason string, args ...any) {
	b := &d.value.blob
	packed, zipped := d.variant.Iterate(b.Bytes), ziplist.Iterate(b.Bytes)
	for range b.before + b.next {
		packed.Next()
		zipped.Next()
	}
	offset := packed.Entry().Offset
	if b.Kind == format.BlobZiplist {
		offset = zipped.Entry().Offset
	}
	if offset == 0 || len(b.ready) == 0 {
		offset = max(len(b.Bytes)-1, 0)
	}
	d.blobCorrupt(offset, reason, args...)
}
