package format

import (
	"bytes"
	"slices"
	"time"
)

// A Header says what wrote a snapshot, as far as its first bytes tell.
type Header struct {
	Version Version
	// Producer is the server's name and release, such as "redis 7.4.1". It is
	// empty where the file does not say, as before RDB 7.
	Producer string
	// Server is the producer's release series, or the zero Server.
	Server Server
	// Created is the time of the snapshot, or the zero Time.
	Created time.Time
}

// A Type says what a record is. Later releases may add types.
type Type uint8

// The types of key.
const (
	TypeString Type = iota + 1
	TypeList
	TypeSet
	TypeZSet
	TypeHash
	TypeStream
	TypeArray
	// TypeModule is a value that only its module can interpret.
	TypeModule
	// TypeOpaque is a type of Dragonfly's, KeyDB's or Valkey's own; the Encoding
	// names it.
	TypeOpaque
)

// The types of record that are no keys.
const (
	// TypeAux is a named piece of text, such as the server's version.
	TypeAux Type = iota + 64
	// TypeFunction is a function library.
	TypeFunction
	// TypeModuleAux is a module's data that belongs to no key.
	TypeModuleAux
	// TypeSizeHint tells a loading server how many keys a database has.
	TypeSizeHint
	// TypeSlotInfo tells it how many keys a cluster slot has.
	TypeSlotInfo
	// TypeSlotImport marks cluster slots whose migration into the server was
	// unfinished, so that their keys may be incomplete.
	TypeSlotImport
)

var typeNames = []string{
	TypeString: "string", TypeList: "list", TypeSet: "set", TypeZSet: "zset", TypeHash: "hash",
	TypeStream: "stream", TypeArray: "array", TypeModule: "module", TypeOpaque: "opaque",
	TypeAux: "aux", TypeFunction: "function", TypeModuleAux: "module_aux",
	TypeSizeHint: "size_hint", TypeSlotInfo: "slot_info", TypeSlotImport: "slot_import",
}

// String returns the type's name, as in the TYPE command and in exports.
func (t Type) String() string { return nameOf(typeNames, int(t)) }

// IsKey reports whether records of this type are keys.
func (t Type) IsKey() bool { return t >= TypeString && t < TypeAux }

// ParseType is the reverse of [Type.String].
func ParseType(name string) (Type, bool) {
	i := slices.Index(typeNames, name)
	if i <= 0 {
		return 0, false
	}
	return Type(i), true
}

// A Record is a key without its value, or one of the other things that a
// snapshot holds. Fields that do not apply to its Type are zero.
type Record struct {
	Type Type
	// Encoding is how the value is stored. A writer chooses its own unless it
	// is given raw bytes.
	Encoding Encoding
	// HasExpiry, HasIdle and HasFrequency say whether ExpireMS, IdleSeconds and
	// Frequency are set.
	HasExpiry, HasIdle, HasFrequency bool
	// Frequency is the logarithmic access counter of LFU eviction.
	Frequency uint8
	// Sticky and MemcachedFlags are Dragonfly's: exempt from eviction, and the
	// flags of a memcached client.
	Sticky         bool
	MemcachedFlags uint32

	DB  int
	Key []byte
	// ExpireMS is the key's expiry in Unix milliseconds.
	ExpireMS    int64
	IdleSeconds uint64
	// Len is the number of elements of a list, set, sorted set or hash, or 0
	// where it is not known ahead. A writer refuses a value that has another
	// number of elements than a Len other than 0.
	Len uint64
	// Offset is where the record starts, counting its expiry and the like.
	Offset int64
	// Module owns a TypeModule value or a TypeModuleAux record.
	Module ModuleID
	// Metadata is what modules have attached to the key (RDB 13), encoded.
	Metadata []byte

	// Name is the name of an aux field, a function library or a slot import.
	Name []byte
	// Data is an aux field's text, a library's code, or the encoded payload of
	// a TypeModuleAux record, module id included.
	Data []byte
	// Extent belongs to size hints, slot info and slot imports.
	Extent *Extent
}

// An Extent describes a part of the keyspace.
type Extent struct {
	// Slots is empty for a whole database.
	Slots []SlotRange
	// Keys counts the part's keys, and Expiring those of them with an expiry.
	Keys, Expiring uint64
}

// A SlotRange is the cluster slots from First to Last, both included.
type SlotRange struct{ First, Last int }

// Clone returns a copy that shares no memory with r, to keep a lent record.
func (r *Record) Clone() *Record {
	c := *r
	c.Key, c.Metadata = bytes.Clone(r.Key), bytes.Clone(r.Metadata)
	c.Name, c.Data = bytes.Clone(r.Name), bytes.Clone(r.Data)
	if r.Extent != nil {
		c.Extent = &Extent{slices.Clone(r.Extent.Slots), r.Extent.Keys, r.Extent.Expiring}
	}
	return &c
}

// A ModuleID packs a module type's name of nine characters and the version of
// its encoding.
type ModuleID uint64

const moduleVersionBits = 10

// Name returns the module type's name, such as "ReJSON-RL".
func (m ModuleID) Name() string {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	var name [9]byte
	for i, rest := len(name)-1, m>>moduleVersionBits; i >= 0; i, rest = i-1, rest>>6 {
		name[i] = alphabet[rest&63]
	}
	return string(name[:])
}

// Version returns the version of the module's own encoding.
func (m ModuleID) Version() int { return int(m & (1<<moduleVersionBits - 1)) }

// A Blob is a string of the file that packs elements of a value.
type Blob struct {
	Kind BlobKind
	// Offset is where the string starts, at its length.
	Offset int64
	// Compressed says that the file holds it in LZF form.
	Compressed bool
	// Bytes is the blob itself, decompressed and validated.
	Bytes []byte
	// Elements counts the elements in it: pairs count once, and deleted stream
	// entries do not count.
	Elements int
	// Master is the id that the entries of a stream node are relative to.
	Master StreamID
}

// A BlobKind is the layout of a [Blob].
type BlobKind uint8

// The kinds of blob.
const (
	BlobZiplist BlobKind = iota + 1
	BlobListpack
	BlobIntset
	BlobZipmap
	// BlobPlain is a quicklist node that is one element, with no header.
	BlobPlain
)

// String returns the kind's name in lower case.
func (k BlobKind) String() string {
	return nameOf([]string{"", "ziplist", "listpack", "intset", "zipmap", "plain"}, int(k))
}
