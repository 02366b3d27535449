package format

// A place says which byte stands for an encoding or opcode, and where.
type place struct {
	code  byte
	scope scope
	// since is the first version that has it, in its own dialect's numbers.
	since int
}

type scope uint8

const (
	// common dates from before the dialects parted, and all of them share it.
	common scope = iota + 1
	// redis74 is Redis's own. Redis loads it whatever the header's version.
	redis74
	// redis8 is Redis's own, and other producers use the same bytes in files of
	// lower versions, so the header must announce it.
	redis8
	valkeyOnly
	dragonflyOnly
	// fork belongs to KeyDB or Redis Enterprise, which write Redis's header.
	// It is read, but no target holds it.
	fork
	// retired is common, but only a release candidate ever loaded it.
	retired
)

type encodingRow struct {
	name string
	typ  Type
	place
}

var encodings = [...]encodingRow{
	EncodingString:         {"string", TypeString, place{0, common, 1}},
	EncodingList:           {"list", TypeList, place{1, common, 1}},
	EncodingSet:            {"set", TypeSet, place{2, common, 1}},
	EncodingZSetText:       {"zset-text", TypeZSet, place{3, common, 1}},
	EncodingHash:           {"hash", TypeHash, place{4, common, 1}},
	EncodingZSet:           {"zset", TypeZSet, place{5, common, 8}},
	EncodingModule:         {"module", TypeModule, place{7, common, 8}},
	EncodingHashZipmap:     {"hash-zipmap", TypeHash, place{9, common, 2}},
	EncodingListZiplist:    {"list-ziplist", TypeList, place{10, common, 2}},
	EncodingSetIntset:      {"set-intset", TypeSet, place{11, common, 2}},
	EncodingZSetZiplist:    {"zset-ziplist", TypeZSet, place{12, common, 2}},
	EncodingHashZiplist:    {"hash-ziplist", TypeHash, place{13, common, 4}},
	EncodingListQuicklist:  {"list-quicklist", TypeList, place{14, common, 7}},
	EncodingStream:         {"stream", TypeStream, place{15, common, 9}},
	EncodingHashListpack:   {"hash-listpack", TypeHash, place{16, common, 10}},
	EncodingZSetListpack:   {"zset-listpack", TypeZSet, place{17, common, 10}},
	EncodingListQuicklist2: {"list-quicklist-2", TypeList, place{18, common, 10}},
	EncodingStream2:        {"stream-2", TypeStream, place{19, common, 10}},
	EncodingSetListpack:    {"set-listpack", TypeSet, place{20, common, 11}},
	EncodingStream3:        {"stream-3", TypeStream, place{21, common, 11}},

	EncodingHashExpiryRC:            {"hash-expiry-rc", TypeHash, place{22, redis74, 12}},
	EncodingHashListpackExpiryRC:    {"hash-listpack-expiry-rc", TypeHash, place{23, redis74, 12}},
	EncodingHashExpiry:              {"hash-expiry", TypeHash, place{24, redis74, 12}},
	EncodingHashListpackExpiry:      {"hash-listpack-expiry", TypeHash, place{25, redis74, 12}},
	EncodingStream4:                 {"stream-4", TypeStream, place{26, redis8, 13}},
	EncodingStream5:                 {"stream-5", TypeStream, place{27, redis8, 14}},
	EncodingArray:                   {"array", TypeArray, place{28, redis8, 14}},
	EncodingHashTemplateListpack:    {"hash-template-listpack", TypeHash, place{29, redis8, 15}},
	EncodingHashTemplateListpackRef: {"hash-template-listpack-ref", TypeHash, place{30, redis8, 15}},
	EncodingHashTemplate:            {"hash-template", TypeHash, place{31, redis8, 15}},
	EncodingHashTemplateRef:         {"hash-template-ref", TypeHash, place{32, redis8, 15}},

	EncodingValkeyHashExpiry: {"valkey-hash-expiry", TypeHash, place{22, valkeyOnly, 80}},
	EncodingValkeyPathHash:   {"valkey-path-hash", TypeOpaque, place{23, valkeyOnly, 81}},

	EncodingDragonflyOldJSON:    {"dragonfly-old-json", TypeOpaque, place{20, dragonflyOnly, 9}},
	EncodingDragonflyJSON:       {"dragonfly-json", TypeOpaque, place{30, dragonflyOnly, 9}},
	EncodingDragonflyHashExpiry: {"dragonfly-hash-expiry", TypeHash, place{31, dragonflyOnly, 9}},
	EncodingDragonflySetExpiry:  {"dragonfly-set-expiry", TypeSet, place{32, dragonflyOnly, 9}},
	EncodingDragonflyBloom:      {"dragonfly-bloom", TypeOpaque, place{33, dragonflyOnly, 9}},
	EncodingDragonflyBloom2:     {"dragonfly-bloom-2", TypeOpaque, place{34, dragonflyOnly, 9}},
	EncodingDragonflyCountMin:   {"dragonfly-count-min", TypeOpaque, place{35, dragonflyOnly, 9}},
	EncodingDragonflyTopK:       {"dragonfly-top-k", TypeOpaque, place{36, dragonflyOnly, 9}},
	EncodingDragonflyCuckoo:     {"dragonfly-cuckoo", TypeOpaque, place{37, dragonflyOnly, 9}},

	EncodingKeyDBCron: {"keydb-cron", TypeOpaque, place{64, fork, 9}},
}

type opcodeRow struct {
	name string
	place
}

var opcodes = [...]opcodeRow{
	OpEOF:           {"end", place{255, common, 1}},
	OpSelectDB:      {"select-db", place{254, common, 1}},
	OpExpireSeconds: {"expire-seconds", place{253, common, 1}},
	OpExpireMS:      {"expire-ms", place{252, common, 3}},
	OpResizeDB:      {"resize-db", place{251, common, 7}},
	OpAux:           {"aux", place{250, common, 7}},
	OpFrequency:     {"frequency", place{249, common, 9}},
	OpIdle:          {"idle", place{248, common, 9}},
	OpModuleAux:     {"module-aux", place{247, common, 9}},
	OpFunctionRC:    {"function-rc", place{246, retired, 10}},
	OpFunction:      {"function", place{245, common, 10}},
	OpSlotInfo:      {"slot-info", place{244, common, 12}},
	OpKeyMetadata:   {"key-metadata", place{243, redis8, 13}},
	OpHashTemplate:  {"hash-template", place{242, redis8, 15}},

	OpSlotImport: {"slot-import", place{243, valkeyOnly, 80}},

	OpEnterpriseRAMLRU: {"enterprise-ram-lru", place{107, fork, 1}},
	OpEnterpriseSlot:   {"enterprise-slot", place{121, fork, 1}},

	OpDragonflyFullSyncEnd:   {"dragonfly-full-sync-end", place{200, dragonflyOnly, 9}},
	OpDragonflyZstd:          {"dragonfly-zstd-blob", place{201, dragonflyOnly, 9}},
	OpDragonflyLZ4:           {"dragonfly-lz4-blob", place{202, dragonflyOnly, 9}},
	OpDragonflyJournalOffset: {"dragonfly-journal-offset", place{211, dragonflyOnly, 9}},
	OpDragonflyMask:          {"dragonfly-mask", place{220, dragonflyOnly, 9}},
	OpDragonflyVectorIndex:   {"dragonfly-vector-index", place{222, dragonflyOnly, 9}},
	OpDragonflyDocumentIndex: {"dragonfly-document-index", place{223, dragonflyOnly, 9}},
	OpDragonflyChunk:         {"dragonfly-chunk", place{224, dragonflyOnly, 9}},
}

// unreadable names the bytes whose layout is unpublished, uncertain or part of
// a version that may still change, so that a refusal can say what it met.
var unreadable = []struct {
	name string
	place
}{
	{"module value without an end mark (Redis 4.0 release candidates)", place{6, common, 8}},
	{"bitmap", place{33, redis8, 16}},
	{"GCRA rate limiter", place{33, redis8, 15}},
	{"set listpack with member expiry", place{34, redis8, 17}},
	{"set with member expiry", place{35, redis8, 17}},
	{"GCRA rate limiter", place{36, redis8, 17}},
	{"no-evict flag", place{241, redis8, 17}},
	{"set with member expiry", place{24, valkeyOnly, 82}},
	{"inline command of a forkless sync", place{242, valkeyOnly, 80}},
	{"replication journal", place{210, dragonflyOnly, 9}},
	{"Redis Enterprise legacy dictionary", place{100, fork, 1}},
	{"Redis Enterprise legacy CAS value", place{101, fork, 1}},
	{"Redis Enterprise legacy flags", place{102, fork, 1}},
}

// readIn reports whether the byte has this meaning in a file of version v.
func (p place) readIn(v Version) bool {
	switch p.scope {
	case common, retired:
		return true
	case redis74, fork:
		return v.Dialect == Redis
	case redis8:
		return v.Dialect == Redis && v.Number >= p.since
	case valkeyOnly:
		return v.Dialect == Valkey && v.Number >= p.since
	case dragonflyOnly:
		return v.Dialect == Dragonfly
	}
	return false
}

// heldIn reports whether every server of version v loads it.
func (p place) heldIn(v Version) bool {
	if v.Dialect == Dragonfly {
		return p.readIn(v) // its header says 9 whatever it holds
	}
	return p.scope != fork && p.scope != retired && p.readIn(v) && v.Number >= p.since
}

// Encoding returns the encoding that a type byte stands for in a file of this
// version. Like the servers, it knows types newer than the version.
func (v Version) Encoding(code byte) (Encoding, bool) {
	// Backwards, so that a dialect's own meaning of a byte wins.
	for e := Encoding(len(encodings) - 1); e > 0; e-- {
		if e == EncodingDragonflyOldJSON && v.Number >= 10 {
			continue
		}
		if row := e.row(); row.code == code && row.readIn(v) {
			return e, true
		}
	}
	return 0, false
}

// Opcode returns the opcode that a byte stands for in a file of this version.
func (v Version) Opcode(code byte) (Opcode, bool) {
	for o := range Opcode(len(opcodes)) {
		if row := o.row(); row.code == code && row.readIn(v) {
			return o, true
		}
	}
	return 0, false
}

// Unreadable names what a byte stands for when it is known to be a type or an
// opcode but cannot be read.
func (v Version) Unreadable(code byte) (name string, ok bool) {
	for _, row := range unreadable {
		if row.code == code && row.readIn(v) {
			return row.name, true
		}
	}
	return "", false
}

// Holds reports whether servers of this version load values in encoding e.
func (v Version) Holds(e Encoding) bool { return e.row().heldIn(v) }

// HoldsOpcode reports whether servers of this version know opcode o.
func (v Version) HoldsOpcode(o Opcode) bool { return o.row().heldIn(v) }

// Code returns the encoding's type byte in the dialects that have it.
func (e Encoding) Code() byte { return e.row().code }

// Code returns the opcode's byte in the dialects that have it.
func (o Opcode) Code() byte { return o.row().code }

// A Feature is a trait of a version that has no type byte or opcode.
type Feature uint8

// The features.
const (
	// FeatureChecksum is the CRC-64 after the end opcode.
	FeatureChecksum Feature = iota + 1
	// FeatureWideLengths is the 64-bit form of a length.
	FeatureWideLengths
	// FeatureLargePlainNodes is giving each list element over the node size a
	// plain node of its own. Earlier servers pack all up to 1 GiB.
	FeatureLargePlainNodes
	// FeatureShortBackLengths is the listpack variant of Redis 8.8 and Valkey
	// 9.1. Files of their versions may hold either variant, since the form
	// depends on the server and not on the version.
	FeatureShortBackLengths
)

// Has reports whether the version has a feature.
func (v Version) Has(f Feature) bool {
	switch f {
	case FeatureChecksum:
		return v.Number >= 5
	case FeatureWideLengths:
		return v.Number >= 8
	case FeatureLargePlainNodes:
		return v.Number >= 12
	case FeatureShortBackLengths:
		return v.Dialect == Redis && v.Number >= 14 || v.Dialect == Valkey
	}
	return false
}
