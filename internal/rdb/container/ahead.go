package container

import (
	"io"
	"slices"
)

const (
	aheadChunks    = 8
	aheadChunkSize = 256 << 10
)

// An aheadReader reads on a goroutine of its own, so that decompression
// overlaps with the work on what it gave.
type aheadReader struct {
	// Each chunk is in free, in filled, current or being filled.
	free, filled chan chunk
	quit, done   chan struct{}
	current      chunk
	taken        int
}

// A chunk is some bytes, and the error that came after them.
type chunk struct {
	data []byte
	err  error
}

func readAhead(r io.Reader) *aheadReader {
	a := &aheadReader{free: make(chan chunk, aheadChunks), filled: make(chan chunk, aheadChunks), quit: make(chan struct{}), done: make(chan struct{})}
	for range aheadChunks - 1 {
		a.free <- chunk{}
	}
	go a.fill(r)
	return a
}

func (a *aheadReader) fill(r io.Reader) {
	defer close(a.done)
	defer close(a.filled)
	for c := (chunk{}); c.err == nil; a.filled <- c {
		select {
		case c = <-a.free:
		case <-a.quit:
			return
		}
		c.data = slices.Grow(c.data[:0], aheadChunkSize)
		for len(c.data) < aheadChunkSize && c.err == nil {
			var n int
			n, c.err = r.Read(c.data[len(c.data):aheadChunkSize])
			c.data = c.data[:len(c.data)+n]
		}
	}
}

func (a *aheadReader) Read(p []byte) (int, error) {
	for a.taken == len(a.current.data) {
		if a.current.err != nil {
			return 0, a.current.err
		}
		a.free <- a.current
		next, open := <-a.filled
		if !open {
			next.err = io.ErrClosedPipe
		}
		a.current, a.taken = next, 0
	}
	n := copy(p, a.current.data[a.taken:])
	a.taken += n
	return n, nil
}

func (a *aheadReader) stop() {
	close(a.quit)
	<-a.done
}
