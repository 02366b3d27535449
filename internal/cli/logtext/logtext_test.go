package logtext

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/snapshot"
)

func TestLines(t *testing.T) {
	long := strings.Repeat("x", 59) + "é!"
	timed := &snapshot.LogCommand{Number: 7, Time: time.Unix(0, 0).UTC(), DB: 3, Name: "SET", Args: [][]byte{[]byte("a \x1b\xff"), []byte(long)}, File: "f", Offset: 9}
	timed.Keys = timed.Args[:1]
	many := &snapshot.LogCommand{Number: 8, Name: "DEL", Args: bytes.Fields([]byte("1 2 3 4 5 6 7 8 9 10"))}
	var short Printer
	for _, c := range [][2]string{
		{string(short.AppendRow(nil, timed)), `       7  1970-01-01T00:00:00Z   3  SET "a \x1b\xff" "` + long[:59] + `"...(62 bytes)`},
		{string(short.AppendRow(nil, many)), `       8  -                      0  DEL 1 2 3 4 5 6 7 8 ...(2 more)`},
		{string(short.AppendRow(nil, &snapshot.LogCommand{Number: 9, Name: "NO\nSUCH"})), `       9  -                      0  "NO\nSUCH"`},
		{string((&Printer{Full: true}).AppendRow(nil, many)), `       8  -                      0  DEL 1 2 3 4 5 6 7 8 9 10`},
		{string(short.AppendJSON(nil, timed)), `{"number":7,"time":"1970-01-01T00:00:00Z","db":3,"command":"SET","args":["base64:YSAb/w==","` + long[:59] +
			`"],"shortened":true,"keys":["base64:YSAb/w=="],"file":"f","offset":9}`},
	} {
		if c[0] != c[1]+"\n" {
			t.Errorf("\n got %swant %s", c[0], c[1])
		}
	}
}
