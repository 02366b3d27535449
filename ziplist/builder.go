package ziplist

import "github.com/rdbzl/rdbzl/format"

// A Builder appends a ziplist to a byte slice, one value at a time. The zero
// Builder is ready to use.
type Builder struct {
	buf      []byte
	start    int
	count    int
	lastSize int
	err      error
}

// Reset starts an empty list at the end of dst.
func (b *Builder) Reset(dst []byte) {
	*b = Builder{buf: append(dst, make([]byte, headerSize)...), start: len(dst)}
}

// Append adds v. If the list would pass [MaxSize], Finish reports it.
func (b *Builder) Append(v format.Value) {
	if b.buf == nil {
		b.Reset(nil)
	}
	before := len(b.buf)
	if b.err == nil && (v.IsInt() || v.Len() <= MaxSize-b.BlobLen()) {
		b.buf = appendBody(appendPrevLen(b.buf, b.lastSize, prevLenWidth(b.lastSize)), v)
	}
	if len(b.buf) == before || b.BlobLen() > MaxSize {
		b.buf, b.err = b.buf[:before], tooLarge()
		return
	}
	b.lastSize = len(b.buf) - before
	b.count++
}

// Len returns the number of values so far.
func (b *Builder) Len() int { return b.count }

// BlobLen returns the size that the list would have if it were finished now.
func (b *Builder) BlobLen() int { return max(len(b.buf)-b.start, headerSize) + 1 }

// Finish returns the slice given to Reset with the list appended, and leaves
// the Builder zero.
func (b *Builder) Finish() ([]byte, error) {
	if b.buf == nil {
		b.Reset(nil)
	}
	done := *b
	*b = Builder{}
	if done.err != nil {
		return done.buf[:done.start], done.err
	}
	done.buf = append(done.buf, terminator)
	blob := done.buf[done.start:]
	putHeader(blob, len(blob)-1-done.lastSize, done.count)
	return done.buf, nil
}
