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
	"encoding/binary"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// MaxSize is the size past which a [Builder] does not grow, as in Redis.
// Larger blobs can still be read.
const MaxSize = 1 << 30

const (
	countField = 4
	headerSize = 6
	emptySize  = headerSize + 1

	terminator   = 0xFF
	unknownCount = math.MaxUint16

	codeString6  = 0x80
	codeInt13    = 0xC0
	codeString12 = 0xE0
	codeString32 = 0xF0
	codeInt16    = 0xF1
	codeInt24    = 0xF2
	codeInt32    = 0xF3
	codeInt64    = 0xF4

	maxBackLenWidth = 5
)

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
	return !v.IsInt() && hasShortForm(encodingWidth+v.Len())
}

func encodingOf(code byte) (name Encoding, width int) {
	switch {
	case code < codeString6:
		return Uint7, 1
	case code < codeInt13:
		return String6, 1
	case code < codeString12:
		return Int13, 2
	case code < codeString32:
		return String12, 2
	case code == codeString32:
		return String32, 5
	case code <= codeInt64:
		return [...]Encoding{Int16, Int24, Int32, Int64}[code-codeInt16], 1
	}
	return "", 0
}

// fixedSize gives the size of the encoding and payload where the first byte
// alone tells it, else 0. All such entries have a back-length of one byte.
var fixedSize = func() (table [256]uint8) {
	for code := range codeString12 {
		switch {
		case code < codeString6:
			table[code] = 1
		case code < codeInt13:
			table[code] = uint8(1 + code - codeString6)
		default:
			table[code] = 2
		}
	}
	table[codeInt16], table[codeInt24], table[codeInt32], table[codeInt64] = 3, 4, 5, 9
	return table
}()

// measure checks the entry at offset, which must be before the blob's last
// byte. It returns the size without the back-length, and where the entry ends.
func (v Variant) measure(blob []byte, offset int) (size, end int, err error) {
	rest := blob[offset : len(blob)-1]
	code := rest[0]
	claimed := uint64(fixedSize[code])
	switch {
	case claimed != 0:
	case code == terminator:
		return 0, 0, rdberr.Corrupt(offset, "listpack ends %d bytes before its recorded size", len(rest))
	case code > codeInt64:
		return 0, 0, rdberr.Corrupt(offset, "listpack entry has the unknown encoding 0x%02x", code)
	case code < codeString32 && len(rest) >= 2:
		claimed = 2 + uint64(binary.BigEndian.Uint16(rest)&0x0FFF)
	case code == codeString32 && len(rest) >= 5:
		claimed = 5 + uint64(binary.LittleEndian.Uint32(rest[1:]))
	default:
		return 0, 0, overrun(offset)
	}
	if claimed >= uint64(len(rest)) {
		return 0, 0, overrun(offset)
	}
	size = int(claimed)
	width := backLenWidth(size)
	if v == ShortBackLengths && hasShortForm(size) && rest[size] == 0x7F {
		width--
	}
	if width > len(rest)-size {
		return 0, 0, overrun(offset)
	}
	end = offset + size + width
	if recorded, _ := readBackLen(blob, end); recorded != claimed {
		return 0, 0, rdberr.Corrupt(offset+size, "listpack back-length does not match its entry of %d bytes", size)
	}
	return size, end, nil
}

// readBackLen reads the back-length that ends at end, which must be after the
// header. A width of 0 means that it is malformed.
func readBackLen(blob []byte, end int) (size uint64, width int) {
	for width < maxBackLenWidth {
		b := blob[end-1-width]
		size |= uint64(b&0x7F) << (7 * width)
		width++
		if b < 0x80 {
			return size, width
		}
	}
	return math.MaxUint64, 0
}

func backLenWidth(size int) int {
	switch {
	case size < 1<<7:
		return 1
	case size < 1<<14-1:
		return 2
	case size < 1<<21-1:
		return 3
	case size < 1<<28-1:
		return 4
	}
	return maxBackLenWidth
}

func hasShortForm(size int) bool { return size == 1<<14-1 || size == 1<<21-1 || size == 1<<28-1 }

// decode returns the value of an entry, given without its back-length.
func decode(entry []byte) format.Value {
	switch code := entry[0]; {
	case code >= codeString6 && code < codeInt13:
		return format.Bytes(entry[1:])
	case code >= codeString12 && code < codeString32:
		return format.Bytes(entry[2:])
	case code == codeString32:
		return format.Bytes(entry[5:])
	}
	return format.Int(decodeInt(entry))
}

// decodeInt tells the encodings of integers apart by their sizes.
func decodeInt(entry []byte) int64 {
	switch len(entry) {
	case 1:
		return int64(entry[0])
	case 2:
		return int64(int16(binary.BigEndian.Uint16(entry)<<3) >> 3)
	case 3:
		return int64(int16(binary.LittleEndian.Uint16(entry[1:])))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(entry)) >> 8)
	case 5:
		return int64(int32(binary.LittleEndian.Uint32(entry[1:])))
	}
	return int64(binary.LittleEndian.Uint64(entry[1:]))
}

func overrun(offset int) error {
	return rdberr.Corrupt(offset, "listpack entry runs past the end of the list")
}
