package jsonl

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// exportOf returns the lines of a file, with the error records if it fails.
func exportOf(file []byte, workers, longLine int) (string, *Export, error) {
	var out strings.Builder
	export := NewExport(&out)
	export.longLine = longLine
	d, err := decode.New(bytes.NewReader(file), decode.Options{Strictness: decode.Passing})
	if err == nil {
		err = parallel.Run(d, workers, export.NewWorker)
	}
	if err != nil {
		err = errors.Join(err, export.Fail(err))
	}
	return out.String(), export, err
}

func mustExport(t *testing.T, file []byte) string {
	t.Helper()
	lines, _, err := exportOf(file, 2, longLine)
	testenv.Check(t, err)
	return lines
}

func TestExportOfEachLayout(t *testing.T) {
	long := strings.Repeat("x", longPiece-1) + "ö\"" // a character lies across the end of a piece
	samples := append(Samples(), Sample{
		Name: "empty keys and long strings",
		File: File("REDIS0011", Key(2, "empty", Len(0)), Key(16, "packed", LP()), "\xfe\x07", Key(0, "", Str(long)), Key(0, "b", Str(strings.Repeat("\xff", longPiece+3)))),
		Export: []string{
			`{"db":7,"key":"","type":"string","value":"` + long[:len(long)-1] + `\""}`,
			`{"db":7,"key":"b","type":"string","value":"base64:` + strings.Repeat("////", longPiece/3+1) + `"}`,
		},
	}, Sample{
		Name: "runs of packed elements",
		File: File("REDIS0011", Key(20, "s", LP("a", "7", "-7", "100000000", "", "base64:", "\xff", "é\"")),
			Key(16, "h", LP("a", "1", "b", "2", "3", "c")), Key(17, "z", LP("a", "1", "b", "1.5", "c", "2.50", "4", "3"))),
		Export: []string{
			`{"db":0,"key":"s","type":"set","value":["a","7","-7","100000000","","base64:YmFzZTY0Og==","base64:/w==","é\""]}`,
			`{"db":0,"key":"h","type":"hash","value":{"a":"1","b":"2","3":"c"}}`,
			`{"db":0,"key":"z","type":"zset","value":[["a",1],["b",1.5],["c",2.5],["4",3]]}`,
		},
	})
	for _, sample := range samples {
		for _, longLine := range []int{1, longLine} {
			if got, _, err := exportOf(sample.File, 2, longLine); err != nil || got != strings.Join(sample.Export, "\n")+"\n" {
				t.Errorf("%s gives %v and\n%.2000s", sample.Name, err, got)
			}
		}
	}
}

// jq passes nothing on after a line that is not JSON, not even the error records.
func TestAFailureAtAnyByteLeavesOnlyValidJSON(t *testing.T) {
	for _, sample := range append(Samples(), Sample{Name: "small", File: Small()}) {
		whole := mustExport(t, sample.File)
		for size := range len(sample.File) {
			for _, longLine := range []int{1, longLine} {
				got, _, err := exportOf(sample.File[:size], 1, longLine)
				if err == nil {
					continue // only padding is missing
				}
				for line := range strings.Lines(got) {
					var record struct{ Key, Error *string }
					if err := json.Unmarshal([]byte(line), &record); err != nil {
						t.Fatalf("%s cut to %d bytes: %v in %s", sample.Name, size, err, line)
					}
					if record.Error == nil && !strings.Contains(whole, line) || record.Error != nil && record.Key != nil && longLine > 1 {
						t.Fatalf("%s cut to %d bytes has the line %s", sample.Name, size, line)
					}
				}
			}
		}
	}
}

func TestImportRefusesEachErrorRecordAlone(t *testing.T) {
	file := File("REDIS0011", "\xfe\x03", Key(0, "a", Str("1")), Key(1, "list", Len(2), Str("x", "y")))
	got, _, _ := exportOf(file[:len(file)-10], 1, 1)
	lines := strings.Split(strings.TrimSpace(got), "\n")[1:]
	if want := `{"db":3,"key":"list","type":"list","value":["x"],"error":"the export failed: truncated data`; !strings.HasPrefix(lines[0], want) {
		t.Errorf("the unfinished line is %s", lines[0])
	}
	for _, db := range []int{0, 3} {
		if !strings.Contains(got, fmt.Sprintf(`{"db":%d,"type":"hash","value":{},"error":`, db)) {
			t.Errorf("a filter on the hashes of database %d leaves no error record of\n%s", db, got)
		}
	}
	for _, line := range append(lines, `{"key":null,"type":"error"}`, `{"type":"error"}`, `{"type":"string","value":""}`) {
		if _, err := importOf(line, setting{}); err == nil || strings.Contains(line, `"error":`) && !errors.Is(err, format.ErrTruncated) {
			t.Errorf("%s gives %v", line, err)
		}
	}
}

func TestADuplicateInARunFailsTheExport(t *testing.T) {
	for _, code := range []byte{16, 17, 20} {
		got, _, err := exportOf(File("REDIS0011", Key(code, "k", LP("a", "1", "b", "2", "b", "3"))), 1, longLine)
		if err == nil || !strings.Contains(err.Error(), `duplicate`) || strings.Contains(got, `"key"`) {
			t.Errorf("type %d gives %v and %s", code, err, got)
		}
	}
}

func TestDocumentsOfAnUnknownVersionAreCounted(t *testing.T) {
	document := func(name string, version uint64) string {
		return Key(7, name, ModuleID("ReJSON-RL", version), Len(5), Str("[1]"), Len(0))
	}
	got, export, err := exportOf(File("REDIS0011", document("known", 3), document("unknown", 9)), 2, longLine)
	if err != nil || export.Unreadable != 1 || strings.Count(got, `"json":"[1]"`) != 1 {
		t.Errorf("got %v, a count of %d and\n%s", err, export.Unreadable, got)
	}
}
