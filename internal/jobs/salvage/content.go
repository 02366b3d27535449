package salvage

import (
	"bytes"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

// content is bytes that can be read at any offset, and how they were obtained.
type content struct {
	bytes *io.SectionReader
	// wrapperFault is why a wrapper gave no more, if it was damaged.
	wrapperFault *format.Error
	// afterFraming counts the bytes that follow replication framing.
	afterFraming int64
	alterations  []Alteration
	// lostBytes is set if bytes were lost all over the file. replacement, if set,
	// stands in their place.
	lostBytes   *format.Error
	replacement string
	// lineEndsUndone says that carriage returns were taken out.
	lineEndsUndone bool
}

func (c content) size() int64 {
	if c.bytes == nil {
		return 0
	}
	return c.bytes.Size()
}

func (c content) between(start, end int64) *io.SectionReader {
	return io.NewSectionReader(c.bytes, start, end-start)
}

func (c content) from(offset int64) *io.SectionReader { return c.between(offset, c.size()) }

// read returns those of the bytes from start up to end that exist. It serves
// judgements only: a failure to read comes again where it matters.
func (c content) read(start, end int64) []byte {
	start = max(start, 0)
	data := make([]byte, max(min(end, c.size())-start, 0))
	n, _ := c.bytes.ReadAt(data, start)
	return data[:n]
}

// index returns where text first occurs from start up to end, or -1.
func (c content) index(start, end int64, text string) int64 {
	const step = 64 << 10
	for ; start < end; start += step {
		if i := bytes.Index(c.read(start, min(start+step+int64(len(text)), end)), []byte(text)); i >= 0 {
			return start + int64(i)
		}
	}
	return -1
}

func (c content) holds(start, end int64, text string) bool { return c.index(start, end, text) >= 0 }

// noting returns the content with further alterations, leaving c as it is.
func (c content) noting(undone bool, causes ...string) content {
	c.alterations = slices.Clip(c.alterations)
	for _, cause := range causes {
		c.alterations = append(c.alterations, Alteration{cause, undone})
	}
	return c
}
