package dbselect

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func appendSelect(dst []byte, db int) []byte { return fmt.Appendf(dst, "<%d>", db) }

// splice writes a script, in which a digit is a key of that database, a letter
// is a record with no database, a comma empties the buffer and a bar ends a run.
func splice(t *testing.T, script string) string {
	t.Helper()
	var out strings.Builder
	var output State
	var run Run
	var buf []byte
	for _, step := range []byte(script + "|") {
		switch {
		case step == ',' || step == '|':
			err := run.Splice(buf, &output, appendSelect, func(p []byte) error { out.Write(p); return nil })
			if err != nil {
				t.Fatal(err)
			}
			buf = buf[:0]
			if step == '|' {
				run = Run{}
			}
		case step <= '9':
			buf = append(run.Select(buf, int(step-'0'), appendSelect), step)
		default:
			buf = append(buf, step)
		}
	}
	return out.String()
}

func TestOutputIsTheSameWhereverRunsEnd(t *testing.T) {
	const records, want = "a00b1c10", "a<0>00b<1>1c1<0>0"
	for first := range len(records) + 1 {
		for second := first; second <= len(records); second++ {
			for _, cuts := range []string{"||", "|,", ",|", ",,"} {
				script := records[:first] + cuts[:1] + records[first:second] + cuts[1:] + records[second:]
				if got := splice(t, script); got != want {
					t.Errorf("%s gives %s, want %s", script, got, want)
				}
			}
		}
	}
}

func TestSpliceStopsAtAFailedWrite(t *testing.T) {
	var run Run
	failure, calls := errors.New("full"), 0
	buf := append(run.Select(nil, 3, appendSelect), '3')
	err := run.Splice(buf, new(State), appendSelect, func([]byte) error { calls++; return failure })
	if !errors.Is(err, failure) || calls != 1 {
		t.Errorf("got %v after %d writes", err, calls)
	}
}
