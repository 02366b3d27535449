package mask_test

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/rdbtest"
	"github.com/rdbzl/rdbzl/snapshot"
)

// The file fills several runs, and has what workers must agree on: changes of
// database, hash templates and deleted stream entries.
func TestTheOutputIsTheSameOnAnyNumberOfCores(t *testing.T) {
	made, err := rdbtest.Generate(1, &rdbtest.Options{Target: "redis-8.10", Keys: 2000, Small: true})
	testenv.Check(t, err)
	if len(made.Bytes) < 3<<19 {
		t.Fatalf("%d bytes are too few for several runs", len(made.Bytes))
	}
	mask := func(threads int) ([]byte, *snapshot.MaskResult) {
		var out bytes.Buffer
		result, err := snapshot.Mask(t.Context(), made.Input(), snapshot.ToWriter(&out), &snapshot.MaskOptions{Read: snapshot.ReadOptions{Threads: threads}, Secret: []byte("s")})
		testenv.Check(t, err)
		return out.Bytes(), result
	}
	want, wantResult := mask(1)
	got, gotResult := mask(4)
	if !bytes.Equal(got, want) || !reflect.DeepEqual(gotResult, wantResult) || gotResult.KeysWritten != 2000 {
		t.Errorf("four workers give %d bytes and %v, and one gives %d and %v", len(got), gotResult, len(want), wantResult)
	}
}
