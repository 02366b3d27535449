package render

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func printed(t *testing.T, totals *keystats.Totals) (text, asJSON string) {
	var out strings.Builder
	summary := Summarize(totals, 200)
	testenv.Check(t, summary.Print(&out))
	data, err := json.Marshal(summary)
	testenv.Check(t, err)
	return out.String(), string(data)
}

func TestPrefixRows(t *testing.T) {
	for _, c := range []struct {
		before []byte
		form   Format
		limit  int
		want   string
	}{
		{nil, Table, 2, `
    MEMORY   SHARE          KEYS    IN FILE  NO EXPIRY  PREFIX
     656 B  100.0%             4      448 B     100.0%  (total)
     544 B   82.9%             2      432 B     100.0%  cache:page:*
      56 B    8.5%             1        7 B     100.0%  new
and 1 smaller prefixes; --top 0 lists all
`},
		{yesterday, Table, 0, `
     CHANGE  KEYS CHANGE     MEMORY          KEYS  PREFIX
     -640 B           +1      656 B             4  (total)
     +376 B           +1      544 B             2  cache:page:*
      +56 B           +1       56 B             1  new (new)
   -1.0 KiB           -1        0 B             0  old:* (gone)
`},
		{nil, CSV, 2, "prefix,depth,keys,elements,file_bytes,memory_bytes,persistent_keys,persistent_memory_bytes,max_missed_keys,max_missed_memory_bytes\r\n" +
			",0,4,4,448,656,4,656,0,0\r\ncache,1,2,2,432,544,2,544,0,0\r\ncache:page,2,2,2,432,544,2,544,0,0\r\n"},
		{yesterday, CSV, 1, "prefix,depth,keys,elements,file_bytes,memory_bytes,persistent_keys,persistent_memory_bytes,max_missed_keys,max_missed_memory_bytes,keys_change,memory_bytes_change\r\n" +
			",0,4,4,448,656,4,656,0,0,1,-640\r\nold,1,0,0,0,0,0,0,0,0,-1,-1072\r\n"},
		{yesterday, JSONL, 1, `
{"prefix":"","depth":0,"keys":4,"elements":4,"file_bytes":448,"memory_bytes":656,"persistent_keys":4,"persistent_memory_bytes":656,"max_missed_keys":0,"max_missed_memory_bytes":0,"keys_change":1,"memory_bytes_change":-640}
{"prefix":"old","depth":1,"keys":0,"elements":0,"file_bytes":0,"memory_bytes":0,"persistent_keys":0,"persistent_memory_bytes":0,"max_missed_keys":0,"max_missed_memory_bytes":0,"keys_change":-1,"memory_bytes_change":-1072}
`},
	} {
		var out strings.Builder
		testenv.Check(t, WritePrefixes(&out, c.form, totalsOf(t, c.before, today), c.limit))
		requireText(t, out.String(), c.want)
	}
}

func TestSummary(t *testing.T) {
	text, asJSON := printed(t, totalsOf(t, nil, today))
	requireAll(t, text, "total     4 keys, 656 B in memory\nserver    used_memory grows by 744 B when", "544 B   82.9%             2  cache:page:*\n")
	requireAll(t, asJSON, `"persistent_memory_bytes":656,"used_memory_bytes":744}]`, `"used_memory_bytes":744,"databases"`, `"modules":[]`)
	if strings.Contains(asJSON, "change") || strings.Contains(asJSON, "since") {
		t.Errorf("nothing was compared, and yet: %s", asJSON)
	}
}

func TestSummaryOfChanges(t *testing.T) {
	text, asJSON := printed(t, totalsOf(t, file(rdbbytes.Key(2, "set", "\x01\x011"), "\xfe\x03", text("old:1", 1000)), today))
	requireAll(t, text, `since     old.rdb, 2023-11-14 22:13:20 UTC
change    +2 keys, -480 B in memory, -568 B of used_memory

     CHANGE     MEMORY KEYS CHANGE  PREFIXES THAT CHANGED MOST
     +544 B      544 B          +2  cache:page:* (new)
`, "-1.0 KiB        0 B           0  old:1 (string, db 3, gone)\n", "-1.0 KiB        0 B          -1  db 3\n", "-64 B        0 B          -1  set (intset)\n")
	requireAll(t, asJSON, `"keys_change":2,"memory_bytes_change":-480,"used_memory_bytes":744,"used_memory_bytes_change":-568,"since":{"files":[{"file":"old.rdb"`,
		`{"bucket":"expired","keys":0,"elements":0,"file_bytes":0,"memory_bytes":0,"persistent_keys":0,"persistent_memory_bytes":0,"keys_change":0,`)
}

func TestSummaryNamesModulesAndFlushes(t *testing.T) {
	value := func(name, typeName string) string {
		return rdbbytes.Key(7, name, rdbbytes.ModuleID(typeName, 1), rdbbytes.Len(0))
	}
	totals := totalsOf(t, nil, file("\xf7"+rdbbytes.ModuleID("scdtype00", 1)+rdbbytes.Len(2, 1, 0), value("a", "MBbloom--"), value("b", "TopK-TYPE"), value("c", "homemade1")))
	totals.Files[0].Log = &aof.Report{Commands: 90, Flushes: []aof.Flush{{Command: "FLUSHDB", Number: 7, DB: 2}}, FlushCount: 3}
	text, asJSON := printed(t, totals)
	require80Columns(t, text)
	requireAll(t, text, "module    RediSearch (data outside keys)\nmodule    RedisBloom (2 keys)\nmodule    homemade1 (1 key)\n",
		"90 commands", "flush     FLUSHDB of db 2 is command 7\nflush     and 2 more", "--before-command 7")
	requireAll(t, asJSON, `{"module":"bloom","product":"RedisBloom","types":["MBbloom--","TopK-TYPE"],"has_aux_data":false,"keys":2,`,
		`"log":{"commands":90,"flushes":[{"command":"FLUSHDB","number":7,"db":2}],"flush_count":3}`)
	requireAll(t, report(t, totals, false), "Modules: RediSearch (data outside keys), RedisBloom (2 keys)", "FLUSHDB of db 2 is command 7")
}

func TestSummaryFits80Columns(t *testing.T) {
	wide := file(text(strings.Repeat("語", 80), 1), text("\x1b[2J\r"+strings.Repeat("k", 200), 1))
	for _, data := range [][]byte{wide, oddKeys, testenv.Read(t, testenv.Fixture("redis-7.4.1/types"))} {
		for _, totals := range []*keystats.Totals{totalsOf(t, nil, data), totalsOf(t, today, data), totalsOf(t, data, file())} {
			text, _ := printed(t, totals)
			require80Columns(t, text)
		}
	}
}

func TestFindings(t *testing.T) {
	expiring := func(ms int64, record string) string { return "\xfc" + rdbbytes.I64(ms) + record }
	collection := func(code byte, count int, element func(i int) string) string {
		var elements strings.Builder
		for i := range count {
			elements.WriteString(element(i))
		}
		return expiring(rdbbytes.Far, rdbbytes.Key(code, "c", rdbbytes.Len(uint64(count)), elements.String()))
	}
	number := func(i int) string { return rdbbytes.Str(fmt.Sprint(i)) }
	for _, c := range []struct{ records, want string }{
		{expiring(rdbbytes.Far, text("a", 1000)) + text("b", 1), ""},
		{expiring(rdbbytes.Far, text("a", 100)) + text("b:1", 1), "56 B (25.9%) never expires [b:* (56 B)]"},
		{expiring(1, text("a", 1)), "56 B in 1 key had already expired []"},
		{collection(1, 99_999, func(int) string { return "\x011" }), ""},
		{collection(1, 100_000, func(int) string { return "\x011" }), "in 1 huge key [c ("},
		{collection(2, 513, number), "1 set just over a threshold [set-max-intset-entries 1024]"},
		{collection(4, 2, func(i int) string { return number(i) + rdbbytes.Str(strings.Repeat("v", 65)) }), "1 hash just over a threshold [hash-max-listpack-value 128]"},
	} {
		totals, got := totalsOf(t, nil, file(c.records)), ""
		totals.Prefixes.Sorted()
		for _, f := range findings(totals) {
			got += fmt.Sprint(f.Title, " ", f.Examples)
		}
		if !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
