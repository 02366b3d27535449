package decode_test

import (
	"runtime"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestAppendingToAnElementLeavesTheNextAlone(t *testing.T) {
	file := File("REDIS0010", Key(16, "k", LP("a", "b", "c", "d")), Key(0, "padding", Str(strings.Repeat("p", 200))))
	var got []byte
	testenv.Check(t, atKey(t, file, decode.Options{}).Each(func(e *format.Element) error {
		got = append(append(got, append(e.Field.Bytes(), "123"...)...), append(e.Value.Bytes(), "456"...)...)
		return nil
	}))
	if string(got) != "a123b456c123d456" {
		t.Errorf("got %q", got)
	}
}

func TestLookingFarAheadDoesNotCopyTheWindowAtEachStep(t *testing.T) {
	const nodes = 120_000 // a little more than a window
	file := File("REDIS0010", Key(18, "k", Len(nodes), strings.Repeat(Len(2)+LP(), nodes)))
	allocations := testing.AllocsPerRun(1, func() {
		if !atKey(t, file, decode.Options{}).Empty() {
			t.Error("the list is not empty")
		}
	})
	if allocations > 200 {
		t.Errorf("it takes %v allocations", allocations)
	}
}

func TestShortRunsAmongLargeRecordsReuseTheirBuffers(t *testing.T) {
	const pairs = 300
	file := File("REDIS0010", strings.Repeat(Key(0, "large", Str(strings.Repeat("v", 70<<10)))+Key(0, "small", Str(strings.Repeat("v", 9<<10))), pairs))
	d := open(t, file, decode.Options{})
	fork := d.Fork(nil)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for cut := true; cut; {
		cut = d.CanCut() && d.Cut(fork, 16<<10)
	}
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 3*decode.MaxRun || d.Offset() != int64(len(file)-9) {
		t.Errorf("%d bytes were allocated on the way to byte %d", allocated, d.Offset())
	}
}
