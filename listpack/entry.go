// Package listpack reads, validates and builds Redis listpacks.
//
// # Layout
//
//	size     uint32, little-endian: of the whole blob
//	count    uint16, little-endian: 65535 means walk the list
//	entries  encoding, payload, back-length
//	end      0xFF
//
//	0nnnnnnn            integer from 0 to 127
//	10llllll            string of up to 63 bytes
//	110nnnnn nnnnnnnn   signed 13-bit integer, big-endian
//	1110llll llllllll   string of up to 4095 bytes, length big-endian
//	11110000 + uint32   longer string, length little-endian
//	11110001 to 0100    int16, int24, int32 and int64, little-endian
//
// The back-length is the size of the encoding and payload in groups of seven
// bits, the highest first. Each byte but the first has its top bit set, so
// that it can be read from its end. The list ["2", "hi"] is
//
//	0d000000 0200  02 01  82 6869 03  ff
//	size 13  two   2      "hi"        end
//
// Errors are of type [*format.Error], with offsets into the blob.
package listpack

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/lpentry"
)

// MaxSize is the size past which a [Builder] does not grow, as in Redis.
// Larger blobs can still be read.
const MaxSize = 1 << 30

// An Encoding is the form in which an entry holds its value.
type Encoding string

// The encodings.
const (
	Uint7    Encoding = "uint7"
	Int13    Encoding = "int13"
	Int16    Encoding = "int16"
	Int24    Encoding = "int24"
	Int32    Encoding = "int32"
	Int64    Encoding = "int64"
	String6  Encoding = "str6"
	String12 Encoding = "str12"
	String32 Encoding = "str32"
)

// An Entry describes how one value lies in a blob.
type Entry struct {
	// Offset is where the entry starts, and Size counts all of its bytes.
	Offset, Size int
	// Encoding is told by the first EncodingWidth bytes.
	Encoding      Encoding
	EncodingWidth int
	// BackLenWidth counts the bytes of the back-length, which ends the entry.
	BackLenWidth int
	Value        format.Value
}

// A Variant is a set of rules for back-lengths.
type Variant uint8

const (
	// Standard is what all servers but those below read and write. For a size
	// of exactly 2^14-1, 2^21-1 or 2^28-1 it spends a leading zero byte.
	Standard Variant = iota
	// ShortBackLengths writes those three sizes without the zero byte, as Redis
	// 8.8 and Valkey 9.1 do. It reads both forms, which those servers do not.
	ShortBackLengths
)

// HasTwoForms reports whether the entry that holds v differs between the
// variants, so that no listpack with it loads in both kinds of server.
func HasTwoForms(v format.Value) bool {
	const encodingWidth = 5
	return !v.IsInt() && lpentry.HasShortForm(encodingWidth+v.Len())
}

func encodingOf(code byte) (name Encoding, width int) {
	switch {
	case code < lpentry.CodeString6:
		return Uint7, 1
	case code < lpentry.CodeInt13:
		return String6, 1
	case code < lpentry.CodeString12:
		return Int13, 2
	case code < lpentry.CodeString32:
		return String12, 2
	case code == lpentry.CodeString32:
		return String32, 5
	case code <= lpentry.CodeInt64:
		return [...]Encoding{Int16, Int24, Int32, Int64}[code-lpentry.CodeInt16], 1
	}
	return "", 0
}
