package parallel_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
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

// A lister prints each key and its number of elements, and fails at one key.
type lister struct {
	*parallel.Output
	failAt string
}

var errRefused = errors.New("refused")

func (l lister) Record(r *format.Record, d *decode.Decoder) error {
	if !r.Type.IsKey() {
		return nil
	}
	if err := d.Skip(); err != nil {
		return err
	}
	if string(r.Key) == l.failAt {
		return errRefused
	}
	l.Buf = fmt.Appendf(l.Buf, "%d %d %s %d %s\n", r.Offset, r.DB, r.Key, d.Count(), strings.Repeat("-", 1000))
	return l.Spill()
}

// longFile has several runs of records, with one that is too large for any.
func longFile(middle string) []byte {
	var records []string
	for i := range 3000 {
		records = append(records, rdbbytes.Key(0, fmt.Sprint("k", i), rdbbytes.Str(strings.Repeat("v", 300))))
		switch i {
		case 700:
			records = append(records, "\xfe\x03", rdbbytes.Key(2, "empty", rdbbytes.Len(0)))
		case 1000:
			records = append(records, rdbbytes.Key(0, "large", rdbbytes.Str(strings.Repeat("v", 200<<10))))
		case 1500:
			records = append(records, rdbbytes.Key(0, "huge", rdbbytes.Str(strings.Repeat("v", decode.MaxRun+1))))
		case 2000:
			records = append(records, middle, rdbbytes.Key(2, "also empty", rdbbytes.Len(0)))
		}
	}
	return rdbbytes.File("REDIS0009", records...)
}

func TestAnyNumberOfWorkersGivesTheSameOutputNotesAndError(t *testing.T) {
	for name, c := range map[string]struct {
		middle, failAt string
		want           error
		lines, notes   int
	}{
		"sound":          {lines: 3004, notes: 2},
		"damaged":        {middle: rdbbytes.Key(0, "bad", "\xc3", rdbbytes.Len(2, 5), "\x20\x00"), want: format.ErrCorrupt, lines: 2004, notes: 1},
		"unknown type":   {middle: "\x63", want: format.ErrUnsupported, lines: 2004, notes: 1},
		"a worker fails": {failAt: "k10", want: errRefused, lines: 10},
	} {
		file := longFile(c.middle)
		var first string
		for _, workers := range []int{1, 2, 64} {
			var out, notes strings.Builder
			d, err := decode.New(bytes.NewReader(file), decode.Options{OnNote: func(n format.Note) { fmt.Fprintln(&notes, n) }})
			testenv.Check(t, err)
			err = parallel.Run(d, workers, func(turn *parallel.Turn) parallel.Worker { return lister{parallel.NewOutput(&out, turn), c.failAt} })
			got := fmt.Sprint(out.String(), notes.String(), err)
			if workers == 1 {
				first = got
			}
			lines, noted := strings.Count(out.String(), "\n"), strings.Count(notes.String(), "\n")
			if !errors.Is(err, c.want) || lines != c.lines || noted != c.notes || got != first {
				t.Errorf("%s: %d workers give %d lines, %d notes and %v", name, workers, lines, noted, err)
			}
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestAFailedCommitEndsTheScan(t *testing.T) {
	d, err := decode.New(bytes.NewReader(rdbbytes.Small()), decode.Options{})
	testenv.Check(t, err)
	err = parallel.Run(d, 1, func(turn *parallel.Turn) parallel.Worker { return lister{Output: parallel.NewOutput(fullDisk{}, turn)} })
	if !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkSerialShare reports which share of a scan that only validates is done
// by one worker at a time: reading, the checksum and framing. It reads from a
// file, since copying from the page cache is most of that.
func BenchmarkSerialShare(b *testing.B) {
	for _, load := range []workload.Workload{workload.Mixed, workload.Tiny} {
		b.Run(load.Name, func(b *testing.B) {
			var file bytes.Buffer
			testenv.Check(b, load.Write(&file, format.RDB(10), 0.2))
			path := testenv.Write(b, "dump.rdb", file.Bytes())
			var serial time.Duration
			for b.Loop() {
				serial += timeCuts(b, path)
			}
			b.ReportMetric(float64(serial)/float64(b.Elapsed()), "serial-share")
		})
	}
}

func timeCuts(b *testing.B, path string) (spent time.Duration) {
	d, err := decode.Open(path, decode.Options{})
	testenv.Check(b, err)
	for fork := d.Fork(nil); err == nil; {
		start := time.Now()
		cut := d.CanCut() && d.Cut(fork, decode.MaxRun)
		if !cut {
			_, err = d.Next()
			_ = d.Skip() // Next repeats a failure
		}
		spent += time.Since(start)
		for cut {
			_, err := fork.Next()
			cut = err == nil
		}
	}
	if err != io.EOF {
		b.Fatal(err)
	}
	testenv.Check(b, d.Close())
	return spent
}
