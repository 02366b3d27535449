package load

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestWorkersShareTheRate(t *testing.T) {
	for _, c := range []struct {
		keyRate, byteRate int64
		batch             limits
		want              time.Duration
	}{
		{0, 0, limits{maxBatchKeys, maxBatchBytes}, 0},
		{100, 0, limits{5, maxBatchBytes}, 3 * time.Second},
		{1, 0, limits{1, maxBatchBytes}, 300 * time.Second},
		{100, 2000, limits{5, 100}, 15 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			p, started := &pace{keyRate: c.keyRate, byteRate: c.byteRate}, time.Now()
			var workers sync.WaitGroup
			for range 3 {
				workers.Go(func() {
					for range 10 {
						if err := p.wait(t.Context(), 10, 1000); err != nil {
							t.Error(err)
						}
					}
				})
			}
			workers.Wait()
			if took := time.Since(started); took != c.want || p.limits() != c.batch {
				t.Errorf("%+v takes %v in batches of %v", c, took, p.limits())
			}
		})
	}
}
