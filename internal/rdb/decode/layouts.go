package decode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// layouts has the one decoder of each encoding.
var layouts = markUnique(map[format.Encoding]*layout{
	format.EncodingString:   single(func(d *Decoder) unit { d.item(labelString); return unitItem }),
	format.EncodingList:     counted(func(d *Decoder) unit { d.item("list element"); return unitItem }),
	format.EncodingSet:      counted((*Decoder).setMember),
	format.EncodingZSetText: counted((*Decoder).textScoredMember),
	format.EncodingZSet:     counted((*Decoder).binaryScoredMember),
	format.EncodingHash:     counted((*Decoder).hashField),

	format.EncodingHashZipmap:   packed(format.BlobZipmap, shapePairs),
	format.EncodingSetIntset:    packed(format.BlobIntset, shapeItems),
	format.EncodingListZiplist:  packed(format.BlobZiplist, shapeItems),
	format.EncodingZSetZiplist:  packed(format.BlobZiplist, shapeScores),
	format.EncodingHashZiplist:  packed(format.BlobZiplist, shapePairs),
	format.EncodingSetListpack:  packed(format.BlobListpack, shapeItems),
	format.EncodingZSetListpack: packed(format.BlobListpack, shapeScores),
	format.EncodingHashListpack: packed(format.BlobListpack, shapePairs),

	format.EncodingListQuicklist:  {open: (*Decoder).openQuicklist, unit: blobOf(format.BlobZiplist, shapeItems), emptyBlob: emptyZiplist, nodes: true},
	format.EncodingListQuicklist2: {open: (*Decoder).openQuicklist, unit: (*Decoder).quicklistNode, emptyBlob: emptyListpack, nodes: true},

	format.EncodingHashExpiryRC:         counted((*Decoder).expiringField),
	format.EncodingHashExpiry:           {open: (*Decoder).openExpiringHash, unit: (*Decoder).expiringField, counted: true, countOffset: 8},
	format.EncodingHashListpackExpiryRC: packed(format.BlobListpack, shapeExpiring),
	format.EncodingHashListpackExpiry:   {open: (*Decoder).openExpiringListpack, unit: blobOf(format.BlobListpack, shapeExpiring), emptyBlob: emptyListpack, countOffset: 8},
	format.EncodingValkeyHashExpiry:     counted((*Decoder).valkeyField),
	format.EncodingDragonflyHashExpiry:  counted((*Decoder).dragonflyField),
	format.EncodingDragonflySetExpiry:   counted((*Decoder).dragonflyMember),

	format.EncodingHashTemplateListpack:    {open: (*Decoder).openInlineTemplate, unit: blobOf(format.BlobListpack, shapeTemplate)},
	format.EncodingHashTemplateListpackRef: single(blobOf(format.BlobListpack, shapeTemplate)),
	format.EncodingHashTemplate:            {open: (*Decoder).openInlineTemplate, unit: (*Decoder).templateValue},
	format.EncodingHashTemplateRef:         {open: (*Decoder).openTemplateRef, unit: (*Decoder).templateValue},

	format.EncodingStream:  streamLayout,
	format.EncodingStream2: streamLayout,
	format.EncodingStream3: streamLayout,
	format.EncodingStream4: streamLayout,
	format.EncodingStream5: streamLayout,
	format.EncodingArray:   {open: (*Decoder).openArray, unit: (*Decoder).arrayItem},

	format.EncodingModule:            opaque((*Decoder).skipModule),
	format.EncodingDragonflyOldJSON:  opaque((*Decoder).skipJSON),
	format.EncodingDragonflyJSON:     opaque((*Decoder).skipJSON),
	format.EncodingDragonflyBloom:    opaque((*Decoder).skipBloom),
	format.EncodingDragonflyBloom2:   opaque((*Decoder).skipBloom),
	format.EncodingDragonflyCountMin: opaque((*Decoder).skipCountMin),
	format.EncodingDragonflyTopK:     opaque((*Decoder).skipTopK),
	format.EncodingDragonflyCuckoo:   opaque((*Decoder).skipCuckoo),
	format.EncodingValkeyPathHash:    opaque((*Decoder).skipPathHash),
	format.EncodingKeyDBCron:         opaque((*Decoder).skipCron),
})

func markUnique(all map[format.Encoding]*layout) map[format.Encoding]*layout {
	for encoding, l := range all {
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

var streamLayout = &layout{open: (*Decoder).openStream, unit: (*Decoder).streamUnit}

func single(read func(*Decoder) unit) *layout {
	return &layout{open: func(d *Decoder) { d.value.left = 1 }, unit: read}
}

func counted(read func(*Decoder) unit) *layout {
	return &layout{open: (*Decoder).readCount, unit: read, counted: true}
}

func opaque(skip func(*Decoder)) *layout { return &layout{open: skip, opaque: true} }

func blobOf(kind format.BlobKind, s shape) func(*Decoder) unit {
	return func(d *Decoder) unit { return d.loadBlob(kind, s) }
}
