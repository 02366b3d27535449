package console

import (
	"io"
	"testing"
	"testing/synctest"
	"time"
)

func TestASecondPassHasItsOwnRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(io.Discard, io.Discard)
		for _, step := range []struct {
			after       time.Duration
			done, total int64
			want        string
		}{
			{0, 0, 0, "0 B  0 B/s"},
			{time.Minute, 600, 0, "600 B  10 B/s"},
			{0, 0, 1000, "0 B  0 B/s"},
			{5 * time.Second, 500, 1000, "[############............]  50%  500 B  100 B/s  5s left"},
		} {
			time.Sleep(step.after)
			c.Progress(step.done, step.total)
			if got := c.progressLine(); got != step.want {
				t.Errorf("got %q, want %q", got, step.want)
			}
		}
	})
}
