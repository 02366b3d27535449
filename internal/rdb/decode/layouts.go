package decode

import "github.com/rdbzl/rdbzl/format"

// layouts has the one decoder of each encoding.
var layouts = map[format.Encoding]*layout{
	format.EncodingString:   single(func(d *Decoder) unit { d.item(labelString); return unitItem }),
	format.EncodingList:     counted(func(d *Decoder) unit { d.item("list element"); return unitItem }),
	format.EncodingSet:      counted(func(d *Decoder) unit { d.item("set member"); return unitItem }),
	format.EncodingZSetText: counted((*Decoder).textScoredMember),
	format.EncodingZSet:     counted((*Decoder).binaryScoredMember),
	format.EncodingHash:     counted((*Decoder).hashField),

	format.EncodingHashZipmap:   single(blobOf(format.BlobZipmap, shapePairs)),
	format.EncodingSetIntset:    single(blobOf(format.BlobIntset, shapeItems)),
	format.EncodingListZiplist:  single(blobOf(format.BlobZiplist, shapeItems)),
	format.EncodingZSetZiplist:  single(blobOf(format.BlobZiplist, shapeScores)),
	format.EncodingHashZiplist:  single(blobOf(format.BlobZiplist, shapePairs)),
	format.EncodingSetListpack:  single(blobOf(format.BlobListpack, shapeItems)),
	format.EncodingZSetListpack: single(blobOf(format.BlobListpack, shapeScores)),
	format.EncodingHashListpack: single(blobOf(format.BlobListpack, shapePairs)),

	format.EncodingListQuicklist:  {open: (*Decoder).openQuicklist, unit: blobOf(format.BlobZiplist, shapeItems)},
	format.EncodingListQuicklist2: {open: (*Decoder).openQuicklist, unit: (*Decoder).quicklistNode},

	format.EncodingHashExpiryRC:         counted((*Decoder).expiringField),
	format.EncodingHashExpiry:           {open: (*Decoder).openExpiringHash, unit: (*Decoder).expiringField, counted: true, countOffset: 8},
	format.EncodingHashListpackExpiryRC: single(blobOf(format.BlobListpack, shapeExpiring)),
	format.EncodingHashListpackExpiry:   {open: (*Decoder).openExpiringListpack, unit: blobOf(format.BlobListpack, shapeExpiring)},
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
	format.EncodingKeyDBCron:         opaque((*Decoder).skipCron),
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
