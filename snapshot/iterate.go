package snapshot

import (
	"errors"
	"iter"
)

// iterate makes a loop of a job that calls visit for each item. The job's error,
// if it has one, is the last thing yielded.
func iterate[T any](job func(visit func(T) error) error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		left := false
		err := job(func(item T) error {
			left = left || !yield(item, nil)
			if left {
				return errors.New("the caller has left the loop")
			}
			return nil
		})
		if err != nil && !left {
			var none T
			yield(none, publicError(err))
		}
	}
}
