package inspect_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/inspect"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
)

// offsetsAndMeanings runs inspect, and leaves out the heading and the bytes.
func offsetsAndMeanings(t *testing.T, file []byte, selection inspect.Selection) (string, error) {
	const bytesFrom, meaningFrom = 10, 51
	group := source.NewGroup(t.Context(), source.Options{})
	defer group.Close()
	var out strings.Builder
	err := inspect.Run(&out, group.AddOne(source.Ref{Name: "-", Stream: bytes.NewReader(file)}), selection)
	var fields []string
	for line := range strings.Lines(out.String()) {
		fields = append(fields, strings.TrimSpace(line[:bytesFrom])+" "+strings.TrimSpace(line[meaningFrom:]))
	}
	return strings.Join(fields[1:], "; "), err
}

func TestSelections(t *testing.T) {
	two := File("REDIS0010", Key(0, "a", Str("v")), "\xfe\x01", Key(0, "b", "\xc0\x07"))
	key := func(name string, dbs ...int) inspect.Selection {
		return inspect.Selection{Key: []byte(name), HasKey: true, DBs: dbs, To: inspect.All.To}
	}
	from := func(first, last int64) inspect.Selection { return inspect.Selection{From: first, To: last} }
	for name, c := range map[string]struct {
		file      []byte
		selection inspect.Selection
		want      string
		err       error
	}{
		"a key":       {two, key("a"), `0 header: RDB 10; 9 type: string; 10 key length: 1; 11 key: "a"; 12 string length: 1; 13 string: "v"`, nil},
		"another db":  {two, key("a", 1), "", inspect.ErrNotFound},
		"a range":     {two, from(13, 15), `13 string: "v"; 14 opcode: select-db; 15 database number: 1`, nil},
		"inside one":  {two, from(20, 20), "19 string: 7", nil},
		"an intset":   {File("REDIS0010", Key(11, "k", Str(U32(2)+U32(2)+U16(-1)+U16(5)))), from(23, 23), `13 intset: "\x02\x00\x00\x00\x02\x00\x00\x00\xff\xff\x05\x00"; 23 member 1: 5`, nil},
		"a listpack":  {File("REDIS0011", Key(20, "k", LP("a"))), from(21, 22), `13 listpack: "\n\x00\x00\x00\x01\x00\x81a\x02\xff"; 19 entry 0: str6 "a", back-length 2 (width 1); 22 listpack end`, nil},
		"up to a cut": {two[:13], from(11, 99), `11 key: "a"; 12 string length: 1`, format.ErrTruncated},
		"compressed": {
			File("REDIS0010", Key(9, "k", "\xc3", Len(8, 7), "\x06\x01\x01a\x01\x00b\xff")), from(15, 15),
			`15 zipmap: "\x01\x01a\x01\x00b\xff"; +0 zipmap count: 1; +1 pair 0: "a" = "b"; +6 zipmap end`, nil,
		},
	} {
		if got, err := offsetsAndMeanings(t, c.file, c.selection); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%s: got %s (%v)", name, got, err)
		}
	}
}

func TestEverySampleIsShownToItsEnd(t *testing.T) {
	for _, sample := range Samples() {
		if got, err := offsetsAndMeanings(t, sample.File, inspect.All); err != nil || !strings.Contains(got, "opcode: end") {
			t.Errorf("%s: %v", sample.Name, err)
		}
	}
}
