package lpentry_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/lpentry"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/listpack"
)

// values has each encoding at its bounds, and text that looks like entries.
var values = []string{
	"0", "127", "128", "-1", "4095", "-4096", "4096", "-32768", "32768", "-8388608", "8388608", "-2147483648", "2147483648",
	"-9223372036854775808", "", "01", strings.Repeat("x", 63), strings.Repeat("x", 64), "\x01\x01\x81a\x02", "last",
}

func build(t *testing.T) []byte {
	var b listpack.Builder
	for _, v := range values {
		b.Append(format.Text(v))
	}
	blob, err := b.Finish()
	testenv.Check(t, err)
	return blob
}

func walk(blob []byte, batchSize int) (got []string, err error) {
	var w lpentry.Walk
	w.Start(blob, false)
	for batch, n := make([]format.Value, batchSize), batchSize; n == batchSize; {
		n = w.Next(batch)
		for _, v := range batch[:n] {
			got = append(got, v.String())
		}
	}
	return got, w.Err
}

func TestAWalkGivesEachValueInBatchesOfAnySize(t *testing.T) {
	for _, spare := range []int{0, 30, 100} {
		blob := build(t)
		blob = testenv.BeforeGuard(t, append(blob, make([]byte, spare)...))[:len(blob)]
		for batchSize := 1; batchSize <= len(values)+1; batchSize++ {
			if got, err := walk(blob, batchSize); err != nil || !slices.Equal(got, values) {
				t.Errorf("batches of %d give %.12q (%v)", batchSize, got, err)
			}
		}
	}
}

// The plain iterator judges, with every byte at every place. What lies behind the
// blob would pass for entries.
func TestTheFastWalksFindWhatTheIteratorFinds(t *testing.T) {
	sound := build(t)
	for at := range sound {
		for c := range 256 {
			blob := append(bytes.Clone(sound), bytes.Repeat([]byte{1}, 100)...)[:len(sound)]
			blob[at] = byte(c)
			var want []string
			it := listpack.Iterate(blob)
			for it.Next() {
				want = append(want, it.Value().String())
			}
			got, walkErr := walk(blob, 8)
			count, countErr := lpentry.Count(blob, false)
			if !slices.Equal(got, want) || count != len(want) || fmt.Sprint(walkErr, countErr) != fmt.Sprint(it.Err(), it.Err()) {
				t.Fatalf("0x%02x at %d: %d values and %v, %d entries and %v, not %d and %v", c, at, len(got), walkErr, count, countErr, len(want), it.Err())
			}
		}
	}
}

func TestATailThatTheHeadDoesNotLeadToIsNotTrusted(t *testing.T) {
	// From the head, "x\x82" and an unknown encoding; from the tail, "\x03\xf5".
	if _, err := lpentry.Count([]byte("\x0d\x00\x00\x00\x02\x00\x82x\x82\x03\xf5\x03\xff"), false); !errors.Is(err, format.ErrCorrupt) {
		t.Errorf("got %v", err)
	}
}
