package load

import (
	"context"
	"sync"
	"time"
)

// limits are the size at which a batch is sent.
type limits struct{ keys, bytes int }

// A pace holds all workers together to the rate limits, and shows their progress.
// The zero pace does neither.
type pace struct {
	// keyRate and byteRate are per second, or 0.
	keyRate, byteRate int64
	onProgress        func(done, total int64)
	total             int64

	mutex sync.Mutex
	// booked is when all that has been let through is paid for.
	booked time.Time
	done   int64
}

// limits keeps a batch to a twentieth of a second, so that a rate is even.
func (p *pace) limits() limits {
	const batchesPerSecond = 20
	share := func(rate int64, most int) int {
		if rate == 0 {
			return most
		}
		return int(min(max(rate/batchesPerSecond, 1), int64(most)))
	}
	return limits{share(p.keyRate, maxBatchKeys), share(p.byteRate, maxBatchBytes)}
}

// wait returns once a batch may go.
func (p *pace) wait(ctx context.Context, keys, bytes int) error {
	price := func(count int, rate int64) time.Duration {
		if rate == 0 {
			return 0
		}
		return time.Duration(count) * time.Second / time.Duration(rate)
	}
	cost := max(price(keys, p.keyRate), price(bytes, p.byteRate))
	if cost == 0 {
		return ctx.Err()
	}
	p.mutex.Lock()
	if now := time.Now(); p.booked.Before(now) {
		p.booked = now
	}
	p.booked = p.booked.Add(cost)
	until := p.booked
	p.mutex.Unlock()
	return sleep(ctx, time.Until(until))
}

func (p *pace) advance(bytes int) {
	if p.onProgress != nil {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		p.done += int64(bytes)
		p.onProgress(min(p.done, p.total), p.total)
	}
}
