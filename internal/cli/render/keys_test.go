package render

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

var oddKeys = file(
	"\xfc"+rdbbytes.I64(rdbbytes.Far)+"\xf8\x09"+text(`=a,"b"`, 1),
	"\xfe\x02\xf9\x05"+rdbbytes.Key(1, "\xff", rdbbytes.Len(2), rdbbytes.Str("1", "2")),
	rdbbytes.Key(7, "json", rdbbytes.ModuleID("ReJSON-RL", 3), rdbbytes.Len(5), rdbbytes.Str("1"), rdbbytes.Len(0)),
)

func allKeys(t *testing.T, form Format, threads int, data []byte) string {
	var out strings.Builder
	job, add := start(t, threads)
	testenv.Check(t, KeyWriter{W: &out, Format: form}.WriteAll(job, add("a.rdb", data)))
	return out.String()
}

func rankedKeys(t *testing.T, k KeyWriter, rows []keystats.Row) (written string, shortened bool) {
	var out strings.Builder
	k.W = &out
	shortened, err := k.WriteRows(rows)
	testenv.Check(t, err)
	return out.String(), shortened
}

func TestKeyRows(t *testing.T) {
	for form, want := range map[Format]string{
		CSV: strings.ReplaceAll(`file,db,key,type,encoding,elements,file_bytes,memory_bytes,expire_ms,idle_seconds,frequency,file_encoding,module,snapshot_ms
a.rdb,0,"'=a,""b""",string,embstr,1,21,56,4102444800000,9,,string,,1700000000000
a.rdb,2,base64:/w==,list,listpack,2,10,64,,,5,list,,1700000000000
a.rdb,2,json,module,raw,0,19,61,,,,module,ReJSON-RL,1700000000000
`, "\n", "\r\n"),
		JSONL: `
{"file":"a.rdb","db":0,"key":"=a,\"b\"","type":"string","encoding":"embstr","elements":1,"file_bytes":21,"memory_bytes":56,"expire_ms":4102444800000,"idle_seconds":9,"file_encoding":"string","snapshot_ms":1700000000000}
{"file":"a.rdb","db":2,"key":"base64:/w==","type":"list","encoding":"listpack","elements":2,"file_bytes":10,"memory_bytes":64,"frequency":5,"file_encoding":"list","snapshot_ms":1700000000000}
{"file":"a.rdb","db":2,"key":"json","type":"module","encoding":"raw","elements":0,"file_bytes":19,"memory_bytes":61,"file_encoding":"module","module":"ReJSON-RL","snapshot_ms":1700000000000}
`,
		Table: `
    MEMORY    IN FILE    ELEMENTS  TYPE   ENCODING   EXPIRES (UTC)     DB  KEY
      56 B       21 B           1  string embstr     2100-01-01 00:00   0  =a,"b"
      64 B       10 B           2  list   listpack   never              2  "\xff"
      61 B       19 B           0  module ReJSON-RL  never              2  json
`,
	} {
		requireText(t, allKeys(t, form, 0, oddKeys), want)
	}
}

func TestChangedKeyRows(t *testing.T) {
	rows := totalsOf(t, yesterday, today).Changed
	table, _ := rankedKeys(t, KeyWriter{Format: Table, Changes: true}, rows)
	requireText(t, table, `
  CHANGE  MEMORY  ELEMENTS  TYPE    EXPIRES (UTC)  DB  KEY
  +208 B   376 B         1  string  never           0  cache:page:1
  +168 B   168 B         1  string  never           0  cache:page:2 (new)
   +56 B    56 B         1  string  never           0  new (new)
-1.0 KiB     0 B         0  string  never           0  old:1 (gone)
`)
	lines, _ := rankedKeys(t, KeyWriter{Format: CSV, Changes: true}, rows)
	requireAll(t, lines, "snapshot_ms,keys_change,memory_bytes_change\r\n", "old.rdb,0,old:1,string,raw,0,0,0,,,,string,,1700000000000,-1,-1072\r\n")
	lines, _ = rankedKeys(t, KeyWriter{Format: JSONL, Changes: true}, rows)
	requireAll(t, lines, `"snapshot_ms":1700000000000,"keys_change":0,"memory_bytes_change":208}`+"\n")
}

func TestRankingsFit80Columns(t *testing.T) {
	for name, wantShortened := range map[string]bool{
		"k": false, "session:" + strings.Repeat("0", 32): false, strings.Repeat("k", 300) + ":end": true, strings.Repeat("語", 40): true, strings.Repeat("\x1b", 30): true,
	} {
		rows := totalsOf(t, file(), file("\xfc"+rdbbytes.I64(rdbbytes.Far)+text(name, 5000))).Changed
		for _, by := range keystats.Measures {
			table, _ := rankedKeys(t, KeyWriter{Format: Table, RankedBy: by, ShowFile: true, Changes: true}, rows)
			require80Columns(t, table)
		}
		table, shortened := rankedKeys(t, KeyWriter{Format: Table}, totalsOf(t, nil, file(text(name, 5000))).Largest)
		require80Columns(t, table)
		if shortened != wantShortened || shortened == strings.Contains(table, name) || strings.HasSuffix(name, ":end") && !strings.Contains(table, ":end\n") {
			t.Errorf("shortened is %v for\n%s", shortened, table)
		}
	}
}

// parquetAsText reads a file by its own schema, not by the struct that wrote it.
func parquetAsText(t *testing.T, data string) (lines [][]string, types string, groups int) {
	opened, err := parquet.OpenFile(strings.NewReader(data), int64(len(data)))
	testenv.Check(t, err)
	lines = [][]string{nil}
	for _, field := range opened.Schema().Fields() {
		lines[0], types = append(lines[0], field.Name()), types+" "+field.Type().Kind().String()
		if field.Optional() {
			types += "?"
		}
	}
	in, rows := parquet.NewReader(opened), make([]parquet.Row, 100)
	for err != io.EOF {
		var n int
		n, err = in.ReadRows(rows)
		if err != io.EOF {
			testenv.Check(t, err)
		}
		for _, row := range rows[:n] {
			cells := make([]string, len(row))
			for i, value := range row {
				if !value.IsNull() {
					cells[i] = value.String()
				}
			}
			lines = append(lines, cells)
		}
	}
	return lines, types[1:], len(opened.RowGroups())
}

func requireSameAsCSV(t *testing.T, got [][]string, text string) {
	t.Helper()
	want, err := csv.NewReader(strings.NewReader(strings.ReplaceAll(text, `"'=`, `"=`))).ReadAll()
	testenv.Check(t, err)
	if !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %.300q, want %.300q", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func TestParquetHasTheColumnsOfCSV(t *testing.T) {
	const wantTypes = "BYTE_ARRAY INT32 BYTE_ARRAY BYTE_ARRAY BYTE_ARRAY INT64 INT64 INT64 INT64? INT64? INT32? BYTE_ARRAY BYTE_ARRAY? INT64?"
	for _, data := range [][]byte{oddKeys, file()} {
		lines, types, _ := parquetAsText(t, allKeys(t, Parquet, 0, data))
		requireText(t, types, wantTypes)
		requireSameAsCSV(t, lines, allKeys(t, CSV, 0, data))
	}
	totals := totalsOf(t, yesterday, oddKeys)
	for changes, rows := range map[bool][]keystats.Row{false: totals.Largest, true: totals.Changed} {
		binary, _ := rankedKeys(t, KeyWriter{Format: Parquet, Changes: changes}, rows)
		text, _ := rankedKeys(t, KeyWriter{Format: CSV, Changes: changes}, rows)
		lines, _, _ := parquetAsText(t, binary)
		requireSameAsCSV(t, lines, text)
	}
}

func TestParquetInSeveralRowGroups(t *testing.T) {
	var records bytes.Buffer
	for i := range 5000 {
		records.WriteString(text(fmt.Sprintf("%01000d", i), 1))
	}
	data := file(records.String())
	written := allKeys(t, Parquet, 1, data)
	lines, _, groups := parquetAsText(t, written)
	requireSameAsCSV(t, lines, allKeys(t, CSV, 3, data))
	if sameBytes := written == allKeys(t, Parquet, 3, data); groups != 2 || !sameBytes {
		t.Errorf("there are %d row groups; the same bytes on three threads: %v", groups, sameBytes)
	}
}
