// Package wire holds the primitives that records are made of, for the decoder
// and the encoder alike.
//
// A length is one of
//
//	00llllll                  up to 63
//	01llllll llllllll         up to 16383
//	10000000 + uint32         big-endian, as the line above
//	10000001 + uint64         from RDB 8
//
// A string is a length and that many bytes, or one of
//
//	11000000 + int8, 11000001 + int16, 11000010 + int32   little-endian
//	11000011 + length + length + bytes   LZF: compressed size, then full size
package wire

import (
	"encoding/binary"
	"math"

	"github.com/rdbzl/rdbzl/format"
)

// The first bytes of lengths and strings.
const (
	Length14    = 0x40
	Length32    = 0x80
	Length64    = 0x81
	StringInt8  = 0xC0
	StringInt16 = 0xC1
	StringInt32 = 0xC2
	StringLZF   = 0xC3
)

// The lengths of a text score that stand for a value with no text.
const (
	ScoreNaN         = 253
	ScoreInfinity    = 254
	ScoreNegInfinity = 255
)

// The kinds of node in a quicklist of the second layout.
const (
	NodePlain  = 1
	NodePacked = 2
)

// The flags of a stream entry.
const (
	EntryDeleted    = 1
	EntrySameFields = 2
)

// The tags in front of each piece of a module's data.
const (
	ModuleEnd = iota
	ModuleSigned
	ModuleUnsigned
	ModuleFloat
	ModuleDouble
	ModuleString
)

// The tags in front of each item of an array.
const (
	ArrayString = iota
	ArrayInt
	ArrayFloat
	ArrayShortString
)

// The forms in which a template hash lists its fields.
const (
	FieldsListpack = 0
	FieldsStrings  = 1
)

// Sizes and bounds.
const (
	HeaderSize   = 9
	ChecksumSize = 8
	// PayloadFooterSize counts the version and checksum of a DUMP payload.
	PayloadFooterSize = 2 + ChecksumSize
	StreamIDSize      = 16
	// MaxFieldExpiry is the latest time that Redis holds for a hash field.
	MaxFieldExpiry = 1<<48 - 1
	// Slots is the number of slots in a cluster.
	Slots = 16384
)

// AppendLength appends n in the narrowest form.
func AppendLength(dst []byte, n uint64) []byte {
	switch {
	case n < 1<<6:
		return append(dst, byte(n))
	case n < 1<<14:
		return append(dst, Length14|byte(n>>8), byte(n))
	case n <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(dst, Length32), uint32(n))
	}
	return binary.BigEndian.AppendUint64(append(dst, Length64), n)
}

// LengthSize returns the size of the length that starts with first, or 0 if
// no length does. Where only a length can stand, servers take the first byte of
// a special string for a length of six bits, though they never write one so.
func LengthSize(first byte) int {
	switch {
	case first < Length14, first >= StringInt8:
		return 1
	case first < Length32:
		return 2
	case first == Length32:
		return 5
	case first == Length64:
		return 9
	}
	return 0
}

// Length decodes a length, given as exactly its own bytes.
func Length(field []byte) uint64 {
	switch len(field) {
	case 1:
		return uint64(field[0] & 0x3F)
	case 2:
		return uint64(binary.BigEndian.Uint16(field) & 0x3FFF)
	case 5:
		return uint64(binary.BigEndian.Uint32(field[1:]))
	}
	return binary.BigEndian.Uint64(field[1:])
}

// AppendInt64 appends a time or another little-endian 64-bit number.
func AppendInt64(dst []byte, n int64) []byte { return binary.LittleEndian.AppendUint64(dst, uint64(n)) }

// AppendStreamID appends id as two big-endian numbers.
func AppendStreamID(dst []byte, id format.StreamID) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(dst, id.MS), id.Seq)
}

// StreamID is the reverse of [AppendStreamID].
func StreamID(field []byte) format.StreamID {
	return format.StreamID{MS: binary.BigEndian.Uint64(field), Seq: binary.BigEndian.Uint64(field[8:])}
}
