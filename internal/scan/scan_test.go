package scan_test

import (
	"bytes"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/decode"
	"github.com/rdbzl/rdbzl/internal/rdbtest"
	"github.com/rdbzl/rdbzl/internal/scan"
	"github.com/rdbzl/rdbzl/internal/testenv"
)

type counter struct{ records *atomic.Int64 }

func (c counter) Record(*format.Record, *decode.Decoder) error {
	c.records.Add(1)
	return nil
}

func (counter) Commit() error { return nil }

func TestNoWorkerStartsBeforeAllAreMade(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, err := decode.New(bytes.NewReader(rdbtest.File("REDIS0009", rdbtest.Key(0, "k", rdbtest.Str("v")))), decode.Options{})
		testenv.Check(t, err)
		var records atomic.Int64
		testenv.Check(t, scan.Run(d, 3, func(*scan.Turn) scan.Worker {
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
