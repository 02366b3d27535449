package container

import "io"

// Progress is told how many more bytes were read. Its error ends the reading.
type Progress func(bytes int64) error

// Counted returns a reader of r that tells progress of each read, if that is set.
func Counted(r io.Reader, progress Progress) io.Reader {
	if progress == nil {
		return r
	}
	return countedReader{r, progress}
}

type countedReader struct {
	io.Reader
	progress Progress
}

func (c countedReader) Read(p []byte) (int, error) {
	if stop := c.progress(0); stop != nil { // before a read that may block
		return 0, stop
	}
	n, err := c.Reader.Read(p)
	if stop := c.progress(int64(n)); stop != nil {
		return 0, stop
	}
	return n, err
}
