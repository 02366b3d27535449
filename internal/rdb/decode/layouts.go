package decode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// layouts has the one decoder of each encoding.
var layouts = described(map[format.Encoding]*layout{
	format.EncodingString:   single(func(d *valueDecoder) unit { d.item(labelString); return unitItem }),
	format.EncodingList:     counted(func(d *valueDecoder) unit { d.item("list element"); return unitItem }),
	format.EncodingSet:      counted((*valueDecoder).setMember),
	format.EncodingZSetText: counted((*valueDecoder).textScoredMember),
	format.EncodingZSet:     counted((*valueDecoder).binaryScoredMember),
	format.EncodingHash:     counted((*valueDecoder).hashField),

	format.EncodingHashZipmap:   packed(format.BlobZipmap, shapePairs),
	format.EncodingSetIntset:    packed(format.BlobIntset, shapeItems),
	format.EncodingListZiplist:  packed(format.BlobZiplist, shapeItems),
	format.EncodingZSetZiplist:  packed(format.BlobZiplist, shapeScores),
	format.EncodingHashZiplist:  packed(format.BlobZiplist, shapePairs),
	format.EncodingSetListpack:  packed(format.BlobListpack, shapeItems),
	format.EncodingZSetListpack: packed(format.BlobListpack, shapeScores),
	format.EncodingHashListpack: packed(format.BlobListpack, shapePairs),

	format.EncodingListQuicklist:  {open: (*valueDecoder).openQuicklist, unit: blobOf(format.BlobZiplist, shapeItems), emptyBlob: emptyZiplist, nodes: true},
	format.EncodingListQuicklist2: {open: (*valueDecoder).openQuicklist, unit: (*valueDecoder).quicklistNode, emptyBlob: emptyListpack, nodes: true},

	format.EncodingHashExpiryRC:         counted((*valueDecoder).expiringField),
	format.EncodingHashExpiry:           {open: (*valueDecoder).openExpiringHash, unit: (*valueDecoder).expiringField, counted: true, countOffset: 8},
	format.EncodingHashListpackExpiryRC: packed(format.BlobListpack, shapeExpiring),
	format.EncodingHashListpackExpiry:   {open: (*valueDecoder).openExpiringListpack, unit: blobOf(format.BlobListpack, shapeExpiring), emptyBlob: emptyListpack, countOffset: 8},
	format.EncodingValkeyHashExpiry:     counted((*valueDecoder).valkeyField),
	format.EncodingDragonflyHashExpiry:  counted((*valueDecoder).dragonflyField),
	format.EncodingDragonflySetExpiry:   counted((*valueDecoder).dragonflyMember),

	format.EncodingHashTemplateListpack:    {open: (*valueDecoder).openInlineTemplate, unit: blobOf(format.BlobListpack, shapeTemplate)},
	format.EncodingHashTemplateListpackRef: single(blobOf(format.BlobListpack, shapeTemplate)),
	format.EncodingHashTemplate:            {open: (*valueDecoder).openInlineTemplate, unit: (*valueDecoder).templateValue},
	format.EncodingHashTemplateRef:         {open: (*valueDecoder).openTemplateRef, unit: (*valueDecoder).templateValue},

	format.EncodingStream:  streamLayout,
	format.EncodingStream2: streamLayout,
	format.EncodingStream3: streamLayout,
	format.EncodingStream4: streamLayout,
	format.EncodingStream5: streamLayout,
	format.EncodingArray:   {open: (*valueDecoder).openArray, unit: (*valueDecoder).arrayItem},

	format.EncodingModule:            opaque((*valueDecoder).skipModule),
	format.EncodingDragonflyOldJSON:  opaque((*valueDecoder).skipJSON),
	format.EncodingDragonflyJSON:     opaque((*valueDecoder).skipJSON),
	format.EncodingDragonflyBloom:    opaque((*valueDecoder).skipBloom),
	format.EncodingDragonflyBloom2:   opaque((*valueDecoder).skipBloom),
	format.EncodingDragonflyCountMin: opaque((*valueDecoder).skipCountMin),
	format.EncodingDragonflyTopK:     opaque((*valueDecoder).skipTopK),
	format.EncodingDragonflyCuckoo:   opaque((*valueDecoder).skipCuckoo),
	format.EncodingValkeyPathHash:    opaque((*valueDecoder).skipPathHash),
	format.EncodingKeyDBCron:         opaque((*valueDecoder).skipCron),
})

// outlines has the common encodings that are more than one string.
var outlines = map[format.Encoding]outline{
	format.EncodingList:           {counted: true, strings: 1},
	format.EncodingSet:            {counted: true, strings: 1},
	format.EncodingZSet:           {counted: true, strings: 1, bytes: 8},
	format.EncodingHash:           {counted: true, strings: 2},
	format.EncodingListQuicklist:  {counted: true, strings: 1},
	format.EncodingListQuicklist2: {counted: true, lengths: 1, strings: 1},
}

// described fills in what follows from each layout's encoding.
func described(all map[format.Encoding]*layout) map[format.Encoding]*layout {
	for encoding, l := range all {
		l.outline = outlines[encoding]
		if encoding == format.EncodingString || l.emptyBlob > 0 && !l.nodes && l.countOffset == 0 {
			l.outline = oneString
		}
		switch encoding {
		case format.EncodingSetIntset, format.EncodingHashTemplateListpack, format.EncodingHashTemplateListpackRef,
			format.EncodingHashTemplate, format.EncodingHashTemplateRef: // their strict order is always validated
		default:
			l.unique = rules.HasUniqueElements(encoding.Type())
		}
	}
	return all
}

// The sizes of blobs with no entries.
const (
	emptyZipmap   = 2
	emptyListpack = 7
	emptyIntset   = 8
	emptyZiplist  = 11
)

func packed(kind format.BlobKind, s shape) *layout {
	l := single(blobOf(kind, s))
	l.emptyBlob = [...]uint64{
		format.BlobZipmap: emptyZipmap, format.BlobListpack: emptyListpack, format.BlobIntset: emptyIntset, format.BlobZiplist: emptyZiplist,
	}[kind]
	return l
}

var streamLayout = &layout{open: (*valueDecoder).openStream, unit: (*valueDecoder).streamUnit}

func single(read func(*valueDecoder) unit) *layout {
	return &layout{open: func(d *valueDecoder) { d.value.left = 1 }, unit: read}
}

func counted(read func(*valueDecoder) unit) *layout {
	return &layout{open: (*valueDecoder).readCount, unit: read, counted: true}
}

func opaque(skip func(*valueDecoder)) *layout { return &layout{open: skip, opaque: true} }

func blobOf(kind format.BlobKind, s shape) func(*valueDecoder) unit {
	return func(d *valueDecoder) unit { return d.loadBlob(kind, s) }
}
