package parallel_test

import (
	"bytes"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

type counter struct{ records *atomic.Int64 }

func (c counter) Record(*format.Record, *decode.Decoder) error {
	c.records.Add(1)
	return nil
}

func (counter) Commit() error { return nil }

func TestNoWorkerStartsBeforeAllAreMade(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, err := decode.New(bytes.NewReader(rdbbytes.File("REDIS0009", rdbbytes.Key(0, "k", rdbbytes.Str("v")))), decode.Options{})
		testenv.Check(t, err)
		var records atomic.Int64
		testenv.Check(t, parallel.Run(d, 3, func(*parallel.Turn) parallel.Worker {
			synctest.Wait() // lets a worker that has started get as far as it can
			if records.Load() > 0 {
				t.Error("a record was read while a worker was still being made")
			}
			return counter{&records}
		}))
		if records.Load() != 1 {
			t.Errorf("read %d records, want 1", records.Load())
		}
	})
}
