package listpack

import (
	"encoding/binary"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/lpentry"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// A Builder appends a listpack to a byte slice, one value at a time. The zero
// Builder is ready to use.
type Builder struct {
	// Variant is the form of the back-lengths. Reset and Finish keep it.
	Variant Variant

	buf   []byte
	start int
	count int
	err   error
}

// Reset starts an empty list at the end of dst.
func (b *Builder) Reset(dst []byte) {
	*b = Builder{Variant: b.Variant, buf: append(dst, make([]byte, lpentry.HeaderSize)...), start: len(dst)}
}

// Append adds v in its narrowest form: as an integer if it prints back the
// same. If the list would pass [MaxSize], Finish reports it.
func (b *Builder) Append(v format.Value) {
	if b.buf == nil {
		b.Reset(nil)
	}
	before := len(b.buf)
	if number, ok := v.Int(); ok {
		b.buf = appendInt(b.buf, number)
	} else if v.Len() <= MaxSize-b.BlobLen() {
		b.buf = b.Variant.appendString(b.buf, v.Bytes())
	}
	if len(b.buf) == before || b.BlobLen() > MaxSize {
		b.buf, b.err = b.buf[:before], rdberr.New(format.ErrLimit, "the listpack would grow past 1 GiB")
		return
	}
	b.count++
}

// Len returns the number of values so far.
func (b *Builder) Len() int { return b.count }

// BlobLen returns the size that the list would have if it were finished now.
func (b *Builder) BlobLen() int { return max(len(b.buf)-b.start, lpentry.HeaderSize) + 1 }

// Finish returns the slice given to Reset with the list appended, and leaves
// the Builder empty.
func (b *Builder) Finish() ([]byte, error) {
	if b.buf == nil {
		b.Reset(nil)
	}
	done := *b
	*b = Builder{Variant: b.Variant}
	if done.err != nil {
		return done.buf[:done.start], done.err
	}
	done.buf = append(done.buf, lpentry.Terminator)
	blob := done.buf[done.start:]
	binary.LittleEndian.PutUint32(blob, uint32(len(blob)))
	binary.LittleEndian.PutUint16(blob[lpentry.CountField:], uint16(min(done.count, lpentry.UnknownCount)))
	return done.buf, nil
}

func appendInt(dst []byte, n int64) []byte {
	switch {
	case n >= 0 && n < 1<<7:
		return append(dst, byte(n), 1)
	case n >= -1<<12 && n < 1<<12:
		return append(dst, lpentry.CodeInt13|byte(n>>8)&0x1F, byte(n), 2)
	case n == int64(int16(n)):
		return append(dst, lpentry.CodeInt16, byte(n), byte(n>>8), 3)
	case n >= -1<<23 && n < 1<<23:
		return append(dst, lpentry.CodeInt24, byte(n), byte(n>>8), byte(n>>16), 4)
	case n == int64(int32(n)):
		return append(binary.LittleEndian.AppendUint32(append(dst, lpentry.CodeInt32), uint32(n)), 5)
	}
	return append(binary.LittleEndian.AppendUint64(append(dst, lpentry.CodeInt64), uint64(n)), 9)
}

func (v Variant) appendString(dst, text []byte) []byte {
	start := len(dst)
	switch n := len(text); {
	case n < 1<<6:
		dst = append(dst, lpentry.CodeString6|byte(n))
	case n < 1<<12:
		dst = append(dst, lpentry.CodeString12|byte(n>>8), byte(n))
	default:
		dst = binary.LittleEndian.AppendUint32(append(dst, lpentry.CodeString32), uint32(n))
	}
	dst = append(dst, text...)
	size := len(dst) - start
	shift := 7 * (lpentry.BackLenWidth(size) - 1)
	if v == ShortBackLengths && lpentry.HasShortForm(size) {
		shift -= 7
	}
	dst = append(dst, byte(size>>shift))
	for shift -= 7; shift >= 0; shift -= 7 {
		dst = append(dst, byte(size>>shift)|0x80)
	}
	return dst
}
