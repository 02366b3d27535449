package ziplist

import (
	"encoding/binary"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// MaxSize is the size past which a list does not grow, as in Redis. Larger
// blobs can still be read.
const MaxSize = 1 << 30

const (
	tailField  = 4
	countField = 8
	headerSize = 10
	emptySize  = headerSize + 1

	terminator   = 0xFF
	unknownCount = math.MaxUint16

	longPrevLenMark  = 0xFE
	longPrevLenWidth = 5
	// prevLenGrowth is what an entry gains when its prevlen takes the long form.
	prevLenGrowth = longPrevLenWidth - 1

	codeString14     = 0x40
	codeString32     = 0x80
	codeInt16        = 0xC0
	codeInt32        = 0xD0
	codeInt64        = 0xE0
	codeInt24        = 0xF0
	codeImmediateMin = 0xF1
	codeImmediateMax = 0xFD
	codeInt8         = 0xFE
)

// An Encoding is the form in which an entry holds its value.
type Encoding string

// The encodings.
const (
	String6   Encoding = "str6"
	String14  Encoding = "str14"
	String32  Encoding = "str32"
	Immediate Encoding = "immediate"
	Int8      Encoding = "int8"
	Int16     Encoding = "int16"
	Int24     Encoding = "int24"
	Int32     Encoding = "int32"
	Int64     Encoding = "int64"
)

// An Entry describes how one value lies in a blob.
type Entry struct {
	// Offset is where the entry starts, and Size counts all of its bytes.
	Offset, Size int
	// PrevLen is the recorded size of the entry before, in PrevLenWidth bytes.
	PrevLen, PrevLenWidth int
	// Encoding is told by the EncodingWidth bytes after the prevlen. The
	// payload is the rest of the entry.
	Encoding      Encoding
	EncodingWidth int
	Value         format.Value
}

func (e *Entry) end() int { return e.Offset + e.Size }

// decode reads the entry at offset, which must be before the blob's last byte.
func (e *Entry) decode(blob []byte, offset int) error {
	rest := blob[offset : len(blob)-1]
	e.Offset, e.PrevLen, e.PrevLenWidth = offset, int(rest[0]), 1
	switch rest[0] {
	case terminator:
		return rdberr.Corrupt(offset, "ziplist ends %d bytes before its recorded size", len(rest))
	case longPrevLenMark:
		e.PrevLenWidth = longPrevLenWidth
	}
	if len(rest) <= e.PrevLenWidth {
		return overrun(offset)
	}
	if e.PrevLenWidth == longPrevLenWidth {
		prevLen := binary.LittleEndian.Uint32(rest[1:])
		if uint64(prevLen) > uint64(offset) {
			return rdberr.Corrupt(offset, "ziplist prevlen %d points before the list", prevLen)
		}
		e.PrevLen = int(prevLen)
	}
	if body := rest[e.PrevLenWidth:]; body[0] < codeInt16 {
		return e.decodeString(body)
	}
	return e.decodeInt(rest[e.PrevLenWidth:])
}

func (e *Entry) decodeString(body []byte) error {
	var length uint64
	switch code := body[0]; {
	case code < codeString14:
		e.Encoding, e.EncodingWidth, length = String6, 1, uint64(code)
	case code < codeString32 && len(body) >= 2:
		e.Encoding, e.EncodingWidth, length = String14, 2, uint64(binary.BigEndian.Uint16(body)&0x3FFF)
	case code >= codeString32 && len(body) >= 5:
		e.Encoding, e.EncodingWidth, length = String32, 5, uint64(binary.BigEndian.Uint32(body[1:]))
	default:
		return overrun(e.Offset)
	}
	payload := body[e.EncodingWidth:]
	if length > uint64(len(payload)) {
		return overrun(e.Offset)
	}
	e.Value = format.Bytes(payload[:length:length])
	e.Size = e.PrevLenWidth + e.EncodingWidth + int(length)
	return nil
}

func (e *Entry) decodeInt(body []byte) error {
	var width int
	switch body[0] {
	case codeInt8:
		e.Encoding, width = Int8, 1
	case codeInt16:
		e.Encoding, width = Int16, 2
	case codeInt24:
		e.Encoding, width = Int24, 3
	case codeInt32:
		e.Encoding, width = Int32, 4
	case codeInt64:
		e.Encoding, width = Int64, 8
	default:
		if body[0] < codeImmediateMin || body[0] > codeImmediateMax {
			return rdberr.Corrupt(e.Offset+e.PrevLenWidth, "ziplist entry has the unknown encoding 0x%02x", body[0])
		}
		e.Encoding = Immediate
	}
	if len(body) <= width {
		return overrun(e.Offset)
	}
	number := int64(body[0]) - codeImmediateMin
	if width > 0 {
		number = int64(int8(body[width]))
		for i := width - 1; i > 0; i-- {
			number = number<<8 | int64(body[i])
		}
	}
	e.Value, e.EncodingWidth, e.Size = format.Int(number), 1, e.PrevLenWidth+1+width
	return nil
}

func overrun(offset int) error {
	return rdberr.Corrupt(offset, "ziplist entry runs past the end of the list")
}

func tooLarge() error {
	return rdberr.New(format.ErrLimit, "the ziplist would grow past 1 GiB")
}

func prevLenWidth(prevLen int) int {
	if prevLen < longPrevLenMark {
		return 1
	}
	return longPrevLenWidth
}

func appendPrevLen(dst []byte, prevLen, width int) []byte {
	if width == 1 {
		return append(dst, byte(prevLen))
	}
	return binary.LittleEndian.AppendUint32(append(dst, longPrevLenMark), uint32(prevLen))
}

// appendBody appends the encoding and payload of v in the narrowest form.
func appendBody(dst []byte, v format.Value) []byte {
	if number, ok := v.Int(); ok {
		return appendInt(dst, number)
	}
	text := v.Bytes()
	switch n := len(text); {
	case n < 1<<6:
		dst = append(dst, byte(n))
	case n < 1<<14:
		dst = append(dst, codeString14|byte(n>>8), byte(n))
	default:
		dst = binary.BigEndian.AppendUint32(append(dst, codeString32), uint32(n))
	}
	return append(dst, text...)
}

func appendInt(dst []byte, n int64) []byte {
	switch {
	case n >= 0 && n <= codeImmediateMax-codeImmediateMin:
		return append(dst, codeImmediateMin+byte(n))
	case n == int64(int8(n)):
		return append(dst, codeInt8, byte(n))
	case n == int64(int16(n)):
		return append(dst, codeInt16, byte(n), byte(n>>8))
	case n >= -1<<23 && n < 1<<23:
		return append(dst, codeInt24, byte(n), byte(n>>8), byte(n>>16))
	case n == int64(int32(n)):
		return binary.LittleEndian.AppendUint32(append(dst, codeInt32), uint32(n))
	}
	return binary.LittleEndian.AppendUint64(append(dst, codeInt64), uint64(n))
}

func putHeader(blob []byte, tail, count int) {
	binary.LittleEndian.PutUint32(blob, uint32(len(blob)))
	binary.LittleEndian.PutUint32(blob[tailField:], uint32(tail))
	binary.LittleEndian.PutUint16(blob[countField:], uint16(min(count, unknownCount)))
}

func recordedTail(blob []byte) int  { return int(binary.LittleEndian.Uint32(blob[tailField:])) }
func recordedCount(blob []byte) int { return int(binary.LittleEndian.Uint16(blob[countField:])) }
