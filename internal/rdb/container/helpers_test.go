package container_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

const window = 128 << 20

// unwrap returns the content of file, as far as it can be read.
func unwrap(file []byte, threads int) ([]byte, *container.Stream, error) {
	stream, err := container.Options{MaxWindow: window, Threads: threads}.Open(bytes.NewReader(file))
	if err != nil {
		return nil, nil, err
	}
	defer stream.Close()
	content, err := io.ReadAll(stream)
	return content, stream, err
}

// compress writes content in pieces of the given size.
func compress(tb testing.TB, c container.Compression, content []byte, threads, piece int) []byte {
	tb.Helper()
	var out bytes.Buffer
	w, err := c.NewWriter(&out, threads)
	testenv.Check(tb, err)
	_, err = io.CopyBuffer(w, struct{ io.Reader }{bytes.NewReader(content)}, make([]byte, piece))
	testenv.Check(tb, errors.Join(err, w.Close()))
	return out.Bytes()
}

// sample returns so many bytes that compress well, and quickly.
func sample(size int) (data []byte) {
	noise := rdbbytes.Noise(0, 300)
	for i := 0; len(data) < size; i++ {
		data = fmt.Appendf(data, "%d%s", i*i, noise[i%100:])
	}
	return data[:size]
}
