package jsonl

import (
	"bytes"
	"io"
	"slices"
)

// padding is the number of zero bytes behind a chunk's text. They let the quick
// parser load whole words, and stop it at the end like any byte that it does not take.
const padding = 8

// A chunk is a part of the input, in memory.
type chunk struct {
	text []byte
	// line is the number of the line on which text starts.
	line int
	// ragged is set if the chunk had to end where no record seems to start.
	ragged bool
	// err is what follows the text: io.EOF or a failure. It is nil if more text does.
	err error
}

// A chunker cuts its input before a "{" at the start of a line. In JSON Lines, and
// in what jq prints, a record starts there. Nothing but speed depends on that.
type chunker struct {
	r io.Reader
	// size is the usual size of a chunk, and maxSize what it may grow to for a long record.
	size, maxSize int
	rest          []byte
	lines         int
}

var recordStart = []byte("\n{")

// fill puts the next chunk into c, whose memory it uses again.
func (k *chunker) fill(c *chunk) {
	text, end := c.text[:0], 0
	text = append(text, k.rest...)
	c.ragged, c.err = false, nil
	for end == 0 && c.err == nil {
		searched := max(len(text)-1, 0)
		text, c.err = k.readMore(text)
		switch at := bytes.LastIndex(text[searched:], recordStart); {
		case c.err != nil:
			end = len(text)
		case at >= 0:
			end = searched + at + 1
		case len(text) >= k.maxSize:
			end, c.ragged = len(text), true
		}
	}
	k.rest = append(k.rest[:0], text[end:]...)
	clear(text[end : end+padding])
	c.text, c.line = text[:end], k.lines+1
	k.lines += bytes.Count(c.text, recordStart[:1])
}

// readMore is unlike io.ReadFull in that a cut input keeps its own error.
func (k *chunker) readMore(text []byte) (_ []byte, err error) {
	end := len(text) + k.size
	if cap(text) < end+padding && len(text) >= k.size {
		text = slices.Grow(text, k.maxSize+k.size+padding-len(text)) // in one step, which leaves less garbage
	}
	text = slices.Grow(text, k.size+padding)
	for len(text) < end && err == nil {
		var n int
		n, err = k.r.Read(text[len(text):end])
		text = text[:len(text)+n]
	}
	return text, err
}

// A cursor is a place in the input, and a reader of all that follows it.
type cursor struct {
	*chunk
	// at is the place in text, and atLine its line.
	at, atLine int
	// next returns the chunk after this one.
	next func() *chunk
	// given counts the bytes read since the cursor was last at a record.
	given int
}

func (c *cursor) moveTo(next *chunk) { c.chunk, c.at, c.atLine = next, 0, next.line }

// Read leaves a chunk only when it is asked for more than that has, so that what
// a decoder has read too far can be given back. It starts with little, since most
// records are short. It does not keep atLine.
func (c *cursor) Read(p []byte) (int, error) {
	for c.at == len(c.text) {
		if c.err != nil {
			return 0, c.err
		}
		c.moveTo(c.next())
	}
	const first = 1 << 10
	n := copy(p[:min(len(p), max(c.given, first))], c.text[c.at:])
	c.at, c.given = c.at+n, c.given+n
	return n, nil
}
