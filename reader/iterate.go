package reader

import (
	"io"
	"iter"

	"github.com/rdbzl/rdbzl/format"
)

// Records returns the remaining records for a range loop. Each is lent, as by
// [Reader.Next]. An error is the last thing yielded, and the clean end is none.
func (r *Reader) Records() iter.Seq2[*format.Record, error] { return untilEOF(r.Next) }

// Elements is like [Reader.Records] for the remaining elements of the current
// value, which are lent as by [Reader.NextElement].
func (r *Reader) Elements() iter.Seq2[*format.Element, error] { return untilEOF(r.NextElement) }

func untilEOF[T any](next func() (*T, error)) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		for {
			item, err := next()
			if err == io.EOF || !yield(item, err) || err != nil {
				return
			}
		}
	}
}
