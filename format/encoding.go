package format

// An Encoding is the layout of a value in a file. Unlike the type byte, it
// means the same in every dialect. The numbers of these constants are not
// type bytes, and later releases may add constants.
type Encoding uint8

// The encodings. The table in table.go gives each one's type byte and first
// version.
const (
	EncodingString Encoding = iota + 1
	EncodingList
	EncodingListZiplist
	EncodingListQuicklist
	EncodingListQuicklist2
	EncodingSet
	EncodingSetIntset
	EncodingSetListpack
	EncodingZSetText
	EncodingZSet
	EncodingZSetZiplist
	EncodingZSetListpack
	EncodingHash
	EncodingHashZipmap
	EncodingHashZiplist
	EncodingHashListpack
	EncodingHashExpiryRC
	EncodingHashListpackExpiryRC
	EncodingHashExpiry
	EncodingHashListpackExpiry
	EncodingHashTemplateListpack
	EncodingHashTemplateListpackRef
	EncodingHashTemplate
	EncodingHashTemplateRef
	EncodingStream
	EncodingStream2
	EncodingStream3
	EncodingStream4
	EncodingStream5
	EncodingArray
	EncodingModule
	EncodingValkeyHashExpiry
	EncodingDragonflyOldJSON
	EncodingDragonflyJSON
	EncodingDragonflyHashExpiry
	EncodingDragonflySetExpiry
	EncodingDragonflyBloom
	EncodingDragonflyBloom2
	EncodingDragonflyCountMin
	EncodingDragonflyTopK
	EncodingDragonflyCuckoo
	EncodingKeyDBCron
	EncodingValkeyPathHash
)

// String returns a name such as "hash-listpack".
func (e Encoding) String() string {
	if row := e.row(); row.name != "" {
		return row.name
	}
	return nameOf(nil, int(e))
}

// Type returns the type of key that is stored this way.
func (e Encoding) Type() Type { return e.row().typ }

func (e Encoding) row() *encodingRow {
	if int(e) >= len(encodings) {
		e = 0
	}
	return &encodings[e]
}

// An Opcode starts a record that is no key, or says something of the next key.
// Like an [Encoding], it means the same in every dialect.
type Opcode uint8

// The opcodes.
const (
	OpEOF Opcode = iota + 1
	OpSelectDB
	OpExpireSeconds
	OpExpireMS
	OpResizeDB
	OpAux
	OpFrequency
	OpIdle
	OpModuleAux
	OpFunctionRC
	OpFunction
	OpSlotInfo
	OpKeyMetadata
	OpHashTemplate
	OpSlotImport
	OpEnterpriseRAMLRU
	OpEnterpriseSlot
	OpDragonflyFullSyncEnd
	OpDragonflyZstd
	OpDragonflyLZ4
	OpDragonflyJournalOffset
	OpDragonflyMask
	OpDragonflyVectorIndex
	OpDragonflyDocumentIndex
	OpDragonflyChunk
)

// String returns a name such as "select-db".
func (o Opcode) String() string {
	if row := o.row(); row.name != "" {
		return row.name
	}
	return nameOf(nil, int(o))
}

func (o Opcode) row() *opcodeRow {
	if int(o) >= len(opcodes) {
		o = 0
	}
	return &opcodes[o]
}
