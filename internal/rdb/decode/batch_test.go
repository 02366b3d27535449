package decode_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
)

// listInRuns is listRecords by way of Cut. It reads each run only after two more
// have been cut, so that a buffer that is used again too early shows.
func listInRuns(d *decode.Decoder, runSize int) (lines []string, runs int, end error) {
	forks := []*decode.Decoder{d.Fork(nil), d.Fork(nil), d.Fork(nil)}
	var waiting []*decode.Decoder
	drain := func(keep int) {
		for ; len(waiting) > keep && end == nil; waiting = waiting[1:] {
			more, err := listRecords(waiting[0])
			lines = append(lines, more...)
			if err != io.EOF {
				end = err
			}
		}
	}
	for end == nil {
		if fork := forks[runs%len(forks)]; d.CanCut() && d.Cut(fork, runSize) {
			waiting, runs = append(waiting, fork), runs+1
			drain(len(forks) - 1)
			continue
		}
		drain(0)
		if end == nil {
			var line string
			line, end = nextRecord(d)
			lines = append(lines, line)
		}
	}
	return slices.DeleteFunc(lines, func(line string) bool { return line == "" }), runs, end
}

func TestRunsHoldTheSameRecordsAndFaults(t *testing.T) {
	small := Small()
	records := string(small[bytes.IndexByte(small, 0xfe) : len(small)-9])
	records += "\xf8" + Len(5000) + "\xf9\x05" + Key(0, "wide", "\x80\x00\x00\x00\x01a") + Key(0, "odd", "\xc3\x02\x80\x00\x00\x00\x01\x00a") +
		Key(2, "odd count", "\xc1", Str("a")) + Aux("keydb-subexpire-key", "a") + "\xfc" + I64(Far) + Aux("mvcc-tstamp", "1") + Key(0, "v", Str(strings.Repeat("v", 99)))
	long := File("REDIS0010", strings.Repeat(records, 150), Key(0, "large", Str(strings.Repeat("v", 40<<10))), strings.Repeat(records, 150))
	files := [][]byte{long, long[:len(long)/2]}
	for _, sample := range Samples() {
		files = append(files, sample.File)
	}
	for i := 9; i < len(small); i++ {
		for _, flip := range []byte{0x01, 0x40, 0xC0} {
			files = append(files, slices.Concat(small[:i], []byte{small[i] ^ flip}, small[i+1:]))
		}
	}
	for i, file := range files {
		want, wantEnd := listRecords(open(t, file, decode.Options{}))
		got, runs, end := listInRuns(open(t, file, decode.Options{}), 16<<10)
		if !slices.Equal(got, want) || fmt.Sprint(end) != fmt.Sprint(wantEnd) || i == 0 && (runs < 5 || end != io.EOF) {
			t.Errorf("file %d: %d runs give %d records and %v, not %d and %v", i, runs, len(got), end, len(want), wantEnd)
		}
	}
}

func TestAnAuxFieldStaysWithTheKeyBeforeIt(t *testing.T) {
	const lastKey = 4
	key := Key(0, "k", Str("v"))
	file := File("REDIS0009", strings.Repeat(key, lastKey), Aux("keydb-subexpire-key", strings.Repeat("m", 2*decode.MaxRun)))
	d := open(t, file, decode.Options{})
	if !d.CanCut() || !d.Cut(d.Fork(nil), decode.MaxRun) || d.Offset() != int64(9+(lastKey-1)*len(key)) {
		t.Errorf("the cut is at %d", d.Offset())
	}
}
