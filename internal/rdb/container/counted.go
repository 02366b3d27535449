package container

import (
	"io"
	"sync/atomic"
)

// Counted returns a reader of r that adds what it reads to count, if that is set.
func Counted(r io.Reader, count *atomic.Int64) io.Reader {
	if count == nil {
		return r
	}
	return countedReader{r, count}
}

type countedReader struct {
	io.Reader
	count *atomic.Int64
}

func (c countedReader) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.count.Add(int64(n))
	return n, err
}
