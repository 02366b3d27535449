package rdbtest

import (
	"bytes"
	"context"
	"os"

	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/jobs/shrink"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
)

// Shrink returns the smallest snapshot that it finds for which fails is still
// true. It drops keys, then elements, and then shortens strings. The version and
// the encodings stay. A valid file stays valid, and a damaged one keeps its damage.
//
// It is an error if fails is false for file itself. If ctx ends, Shrink returns
// the best so far together with the context's error.
func Shrink(ctx context.Context, file []byte, fails func(file []byte) bool) (smallest []byte, err error) {
	group := source.NewGroup(ctx, source.Options{Threads: 1})
	defer group.Close()
	job := shrink.Job{Fails: func(_ context.Context, path string) (bool, error) {
		candidate, err := os.ReadFile(path)
		return err == nil && fails(candidate), err
	}}
	var out bytes.Buffer
	err = job.Run(ctx, group.AddOne(source.Ref{Name: "the file", Stream: bytes.NewReader(file)}), func(best *layout.File, _ shrink.Result) error {
		return best.Write(&out)
	})
	return out.Bytes(), err
}
