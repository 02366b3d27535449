package snapshot_test

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
	"github.com/rdbzl/rdbzl/snapshot"
)

func TestAOFsExportAsTheirServersAnswered(t *testing.T) {
	answers := testenv.Glob(t, testenv.Path("testdata", "aof", "*", "*.jsonl.gz"))
	t.Run("testdata", func(t *testing.T) { holdToAnswers(t, answers) })
	t.Run("shared", func(t *testing.T) {
		if testing.Short() {
			t.Skip("testdata has a selection")
		}
		holdToAnswers(t, testenv.Shared(t, "aof/*/*.jsonl.gz"))
	})
}

func holdToAnswers(t *testing.T, answers []string) {
	t.Helper()
	for _, answer := range answers {
		path := strings.TrimSuffix(answer, ".jsonl.gz")
		t.Run(testenv.Name(path), func(t *testing.T) {
			var lines bytes.Buffer
			_, err := snapshot.Export(t.Context(), snapshot.Files(path), snapshot.ToWriter(&lines), nil)
			testenv.Check(t, err)
			want, got := testenv.ParseRecords(t, testenv.Read(t, answer)), testenv.ParseRecords(t, lines.Bytes())
			hasExpiries := bytes.Contains(testenv.Read(t, answer), []byte(`"expire_ms"`)) // not before Redis 7
			for id, key := range got {
				key.SeenTimes = nil // those of a server are the time of its load
				if !hasExpiries {
					key.ExpireMS = 0
				}
				got[id] = key
			}
			testenv.Same(t, want, got)
		})
	}
}

func TestLogFilters(t *testing.T) {
	log := workload.Commands("SELECT 0", "#TS:1700000000", "set a 1", "MSET b 2 c 3", "SELECT 1", "DEL a", "FLUSHALL")
	for name, c := range map[string]struct {
		options snapshot.LogOptions
		want    []int64
		note    string
	}{
		"all":        {want: []int64{1, 2, 3, 4, 5, 6}},
		"by name":    {snapshot.LogOptions{Command: []string{"Set", "flushall"}}, []int64{2, 6}, ""},
		"no name":    {snapshot.LogOptions{Command: []string{"sett"}}, nil, "matches no command"},
		"by key":     {snapshot.LogOptions{Filter: snapshot.Filter{Key: []string{"a"}}}, []int64{2, 5}, "command 6 is a flush"},
		"later key":  {snapshot.LogOptions{Filter: snapshot.Filter{Match: []string{"c"}}}, []int64{3}, "command 6 is a flush"},
		"by db":      {snapshot.LogOptions{Filter: snapshot.Filter{DB: []int{1}}}, []int64{4, 5, 6}, ""},
		"excluding":  {snapshot.LogOptions{Filter: snapshot.Filter{Exclude: []string{"a"}}}, []int64{1, 3, 4, 6}, ""},
		"as applied": {snapshot.LogOptions{Read: snapshot.ReadOptions{Log: format.LogOptions{BeforeCommand: 4}}}, []int64{1, 2, 3}, ""},
	} {
		var got []int64
		var notes string
		c.options.Read.OnNote = func(_ string, note format.Note) { notes += note.Text }
		for command, err := range snapshot.Log(t.Context(), snapshot.FromReader("-", strings.NewReader(log)), &c.options) {
			testenv.Check(t, err)
			got = append(got, command.Number)
		}
		if !slices.Equal(got, c.want) || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
			t.Errorf("%s: got %v with the notes %q, want %v and %q", name, got, notes, c.want, c.note)
		}
	}
	for _, refused := range []snapshot.Filter{{Expiring: true}, {Sample: 5}} {
		var last error
		for _, err := range snapshot.Log(t.Context(), snapshot.FromReader("-", strings.NewReader(log)), &snapshot.LogOptions{Filter: refused}) {
			last = err
		}
		if last == nil {
			t.Errorf("the filter %+v was taken", refused)
		}
	}
}

func TestLogCommandsMayBeKept(t *testing.T) {
	log := workload.Commands("SET first 1") + strings.Repeat(workload.Commands("SET later 2"), 1000)
	var kept []*snapshot.LogCommand
	for command, err := range snapshot.Log(t.Context(), snapshot.FromReader("-", strings.NewReader(log)), nil) {
		testenv.Check(t, err)
		kept = append(kept, command)
	}
	if got := fmt.Sprintf("%d %s %s", kept[0].Number, kept[0].Args, kept[0].Keys); got != "1 [first 1] [first]" {
		t.Errorf("got %s", got)
	}
}

func ExampleLog() {
	aof := strings.NewReader("#TS:1700000000\r\n*3\r\n$3\r\nSET\r\n$1\r\na\r\n$1\r\n1\r\n*1\r\n$8\r\nFLUSHALL\r\n")
	for command, err := range snapshot.Log(context.Background(), snapshot.FromReader("appendonly.aof", aof), nil) {
		if err != nil {
			panic(err)
		}
		fmt.Printf("%d %s %s %q\n", command.Number, command.Time.Format(time.DateTime), command.Name, command.Args)
	}
	// Output:
	// 1 2023-11-14 22:13:20 SET ["a" "1"]
	// 2 2023-11-14 22:13:20 FLUSHALL []
}
