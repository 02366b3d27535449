package jsonl

import (
	"bytes"
	"io"
)

// A lineCounter turns offsets, asked for in ascending order, into lines.
type lineCounter struct {
	io.Reader
	read int64
	// ends holds the offsets of the line ends not yet passed.
	ends   []int64
	passed int
	// failure is the source's own error, if it had one.
	failure error
}

func (c *lineCounter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	for at := 0; ; at++ {
		i := bytes.IndexByte(p[at:n], '\n')
		if i < 0 {
			break
		}
		at += i
		c.ends = append(c.ends, c.read+int64(at))
	}
	c.read += int64(n)
	if err != nil && err != io.EOF {
		c.failure = err
	}
	return n, err
}

func (c *lineCounter) lineAt(offset int64) int {
	for len(c.ends) > 0 && c.ends[0] < offset {
		c.ends, c.passed = c.ends[1:], c.passed+1
	}
	return c.passed + 1
}
