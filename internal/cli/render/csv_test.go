package render

import (
	"bytes"
	"io"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

func TestPlainCellsNeedNoEscaping(t *testing.T) {
	for _, key := range []string{"user:1", "user:123", "base64:abc", "session:0123456789abcdef", "session:0123456789a"} {
		for at := range len(key) {
			for c := range 256 {
				changed := []byte(key)
				changed[at] = byte(c)
				if escaped := escape.AppendCSV(nil, changed); isPlainCell(changed) && !bytes.Equal(escaped, changed) {
					t.Errorf("%q must become %q", changed, escaped)
				}
			}
		}
	}
	if !isPlainCell([]byte("User:{17}:profile")) {
		t.Error("an ordinary key takes the slow way")
	}
}

func TestNumberCells(t *testing.T) {
	for n := range uint64(1100) {
		for _, room := range []int{1, 8, 9} {
			requireText(t, string(appendNumberCell(append(make([]byte, 0, room), 'x'), n)), "x"+strconv.FormatUint(n, 10)+",")
		}
	}
}

func TestCSVTellsManyModulesApart(t *testing.T) {
	var records, want []string
	for i := range 40 {
		name := "module-" + strconv.Itoa(10+i%20)
		records, want = append(records, rdbbytes.Key(7, strconv.Itoa(i), rdbbytes.ModuleID(name, 1), rdbbytes.Len(0))), append(want, name)
	}
	lines := strings.Split(allKeys(t, CSV, 1, file(records...)), "\r\n")
	for i, name := range want {
		requireAll(t, lines[1+i], ",module,"+name+",")
	}
}

func BenchmarkKeys(b *testing.B) {
	var data bytes.Buffer
	testenv.Check(b, workload.Mixed.Write(&data, format.RDB(10), 0.02))
	for _, form := range []Format{CSV, JSONL, Parquet} {
		b.Run(string(form), func(b *testing.B) {
			b.SetBytes(int64(data.Len()))
			for b.Loop() {
				group := source.NewGroup(b.Context(), source.Options{Threads: 1})
				job, err := keystats.Options{}.Start(group)
				testenv.Check(b, err)
				testenv.Check(b, KeyWriter{W: io.Discard, Format: form}.WriteAll(job, group.Add(source.Ref{Name: "mixed", Stream: bytes.NewReader(data.Bytes())})))
			}
		})
	}
}
