// Package lpentry checks and decodes the entries of a listpack, for package
// listpack, which describes the layout, and for the decoder's faster walks.
package lpentry

import (
	"encoding/binary"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// The parts of a listpack, and the first bytes of its encodings.
const (
	CountField = 4
	HeaderSize = 6
	emptySize  = HeaderSize + 1

	Terminator   = 0xFF
	UnknownCount = math.MaxUint16

	CodeString6  = 0x80
	CodeInt13    = 0xC0
	CodeString12 = 0xE0
	CodeString32 = 0xF0
	CodeInt16    = 0xF1
	CodeInt24    = 0xF2
	CodeInt32    = 0xF3
	CodeInt64    = 0xF4

	maxBackLenWidth = 5
)

// FixedSize gives the size of the encoding and payload where the first byte
// alone tells it, else 0. All such entries have a back-length of one byte.
var FixedSize = func() (table [256]uint8) {
	for code := range CodeString12 {
		switch {
		case code < CodeString6:
			table[code] = 1
		case code < CodeInt13:
			table[code] = uint8(1 + code - CodeString6)
		default:
			table[code] = 2
		}
	}
	table[CodeInt16], table[CodeInt24], table[CodeInt32], table[CodeInt64] = 3, 4, 5, 9
	return table
}()

// Measure checks the entry at offset, which must be before the blob's last
// byte. It returns the size without the back-length, and where the entry ends.
// shortForms allows the back-lengths of listpack.ShortBackLengths.
func Measure(blob []byte, offset int, shortForms bool) (size, end int, err error) {
	rest := blob[offset : len(blob)-1]
	code := rest[0]
	claimed := uint64(FixedSize[code])
	switch {
	case claimed != 0:
	case code == Terminator:
		return 0, 0, rdberr.Corrupt(offset, "listpack ends %d bytes before its recorded size", len(rest))
	case code > CodeInt64:
		return 0, 0, rdberr.Corrupt(offset, "listpack entry has the unknown encoding 0x%02x", code)
	case code < CodeString32 && len(rest) >= 2:
		claimed = 2 + uint64(binary.BigEndian.Uint16(rest)&0x0FFF)
	case code == CodeString32 && len(rest) >= 5:
		claimed = 5 + uint64(binary.LittleEndian.Uint32(rest[1:]))
	default:
		return 0, 0, overrun(offset)
	}
	if claimed >= uint64(len(rest)) {
		return 0, 0, overrun(offset)
	}
	size = int(claimed)
	width := BackLenWidth(size)
	if shortForms && HasShortForm(size) && rest[size] == 0x7F {
		width--
	}
	if width > len(rest)-size {
		return 0, 0, overrun(offset)
	}
	end = offset + size + width
	if recorded, _ := ReadBackLen(blob, end); recorded != claimed {
		return 0, 0, rdberr.Corrupt(offset+size, "listpack back-length does not match its entry of %d bytes", size)
	}
	return size, end, nil
}

// ReadBackLen reads the back-length that ends at end, which must be after the
// header. A width of 0 means that it is malformed.
func ReadBackLen(blob []byte, end int) (size uint64, width int) {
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

// BackLenWidth returns the usual width of the back-length that holds size.
func BackLenWidth(size int) int {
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

// HasShortForm reports whether some servers write that back-length a byte shorter.
func HasShortForm(size int) bool { return size == 1<<14-1 || size == 1<<21-1 || size == 1<<28-1 }

// Decode returns the value of an entry, given without its back-length.
func Decode(entry []byte) format.Value {
	switch code := entry[0]; {
	case code >= CodeString6 && code < CodeInt13:
		return format.Bytes(entry[1:])
	case code >= CodeString12 && code < CodeString32:
		return format.Bytes(entry[2:])
	case code == CodeString32:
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

// ValidateHeader checks the size and the end of a blob.
func ValidateHeader(blob []byte) error {
	if len(blob) < emptySize {
		return rdberr.Corrupt(0, "listpack has %d bytes, and an empty one has %d", len(blob), emptySize)
	}
	if size := binary.LittleEndian.Uint32(blob); uint64(size) != uint64(len(blob)) {
		return rdberr.Corrupt(0, "listpack size is recorded as %d, but it has %d bytes", size, len(blob))
	}
	if last := len(blob) - 1; blob[last] != Terminator {
		return rdberr.Corrupt(last, "listpack ends in 0x%02x, not in 0xff", blob[last])
	}
	return nil
}

// ValidateCount checks the header against the entries that a walk has found.
func ValidateCount(blob []byte, entries int) error {
	if count := int(binary.LittleEndian.Uint16(blob[CountField:])); count != UnknownCount && count != entries {
		return rdberr.Corrupt(CountField, "listpack count is %d, but there are %d entries", count, entries)
	}
	return nil
}
