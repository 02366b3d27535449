package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func serverLoads(t *testing.T, path string) bool {
	server, err := redisproc.Start(testenv.Program(t, "redis-server"), path)
	if errors.Is(err, redisproc.ErrRefused) {
		return false
	}
	testenv.Check(t, err)
	server.Stop()
	return true
}

func TestCheckPredictsTheServer(t *testing.T) {
	stream := func(groups ...string) string {
		return Key(15, "k", Node(), Len(1, 5, 1, uint64(len(groups))), strings.Join(groups, ""))
	}
	group := func(pending string, consumers ...string) string {
		return Str("g") + Len(5, 1) + pending + Len(uint64(len(consumers))) + strings.Join(consumers, "")
	}
	entry, owner := ID(5, 1)+I64(1)+Len(1), Str("c")+I64(1)+Len(1)+ID(5, 1)
	node := func(id string) string { return Str(id) + LP("1", "0", "1", "f", "0", "2", "0", "0", "v", "4") }
	library := "\xf5" + Str("#!lua name=l\nredis.register_function('f', function() return 1 end)")
	const loads = ""
	for name, c := range map[string]struct{ records, finding string }{
		"sound stream":         {stream(group(Len(1)+entry, owner)), loads},
		"odd form of a length": {Key(2, "k", "\xc1", Str("a")), loads},
		"empty set":            {Key(2, "k", Len(0)), loads},
		"empty key twice":      {Key(2, "k", Len(0)) + Key(0, "k", Str("v")), loads},
		"empty listpack":       {Key(16, "k", LP()), loads},
		"same key in two dbs":  {Key(0, "k", Str("v")) + "\xfe\x01" + Key(0, "k", Str("v")), loads},
		"same value twice":     {Key(16, "k", LP("a", "b", "b", "b")), loads},
		"key twice":            {Key(0, "k", Str("v")) + Key(1, "k", Len(1), Str("v")), "duplicate key"},
		"integer key twice":    {"\x00\xc0\x07" + Str("v") + Key(0, "7", Str("v")), "duplicate key"},
		"library twice":        {library + library, "duplicate"},
		"member twice":         {Key(2, "k", Len(2), Str("7"), "\xc0\x07"), `duplicate member "7"`},
		"scored member twice":  {Key(5, "k", Len(2), Str("a"), F64(1), Str("a"), F64(2)), "duplicate"},
		"field twice":          {Key(4, "k", Len(2), Str("a", "1", "a", "2")), `duplicate field "a"`},
		"packed field twice":   {Key(13, "k", Str(Ziplist("a", "1", "a", "2"))), "duplicate"},
		"odd pairs":            {Key(16, "k", LP("a", "b", "c")), "ends where the value"},
		"odd scores":           {Key(12, "k", Str(Ziplist("a"))), "ends where the score"},
		"unsorted intset":      {Key(11, "k", Str(U32(2)+U32(2)+U16(5)+U16(1))), "not strictly ascending"},
		"empty intset":         {Key(11, "k", Str(U32(2)+U32(0))), "intset is empty"},
		"NaN":                  {Key(5, "k", Len(1), Str("a"), F64(math.NaN())), "NaN"},
		"node kind":            {Key(18, "k", Len(1, 3), LP("a")), "node kind"},
		"stream without nodes": {Key(15, "k", Len(0, 1, 5, 1, 0)), "has no nodes"},
		"node twice":           {Key(15, "k", Len(3), node(ID(5, 1)), node(ID(6, 1)), node(ID(5, 1)), Len(3, 6, 1, 0)), "same id"},
		"entry length":         {Key(15, "k", Len(1), Str(ID(5, 1)), LP("1", "0", "1", "f", "0", "2", "0", "0", "v", "5"), Len(1, 5, 1, 0)), "records 5"},
		"group twice":          {stream(group(Len(0)), group(Len(0))), "duplicate"},
		"consumer twice":       {stream(group(Len(1)+entry, owner, owner)), "duplicate"},
		"pending twice":        {stream(group(Len(2)+entry+entry, owner)), "pending twice"},
		"pending for nobody":   {stream(group(Len(1) + entry)), "belongs to no consumer"},
		"owned, not pending":   {stream(group(Len(0), owner)), "is not pending"},
	} {
		t.Run(name, func(t *testing.T) {
			file := File("REDIS0010", c.records)
			path := testenv.Write(t, "dump.rdb", file)
			for _, r := range []result{run(nil, "check", path), run(file, "check", "-")} {
				if (r.status == exitOK) != (c.finding == loads) || !strings.Contains(r.stdout, c.finding) {
					t.Errorf("check gives %+v", r)
				}
			}
			if got := serverLoads(t, path); got != (c.finding == loads) {
				t.Errorf("the server says %t", got)
			}
		})
	}
}

func TestADuplicateFarFromItsTwinIsNamed(t *testing.T) {
	var records strings.Builder
	for i := range 200_000 {
		records.WriteString(Key(0, fmt.Sprint("key:", i), Str("value")))
	}
	file := File("REDIS0010", "\xfe\x02", records.String(), Key(0, "key:17", Str("again")))
	for _, name := range []string{testenv.Write(t, "dump.rdb", file), "-"} {
		r := run(file, "check", "--json", name)
		got := testenv.ParseJSON[struct {
			Files []struct {
				Findings []struct {
					Class, Key string
					DB, Offset int
				}
			}
		}](t, []byte(r.stdout)).Files[0].Findings
		if r.status != exitData || fmt.Sprint(got) != fmt.Sprintf("[{duplicate key:17 2 %d}]", 11+records.Len()) {
			t.Errorf("%s: got %v", name, got)
		}
	}
	pipe(t, file, "check", "--quick", "-")
}

// laxer matches what only redis-check-rdb 7.0 lets pass, and stricter what only
// it refuses. In both, check follows the servers.
var (
	laxer    = regexp.MustCompile(`duplicate key|is NaN|function library|more than any server allows`)
	stricter = regexp.MustCompile(`only newer servers|is empty; servers skip it`)
)

func TestVerdictsMatchRedisCheckRDB(t *testing.T) {
	judge, source := testenv.Program(t, "redis-check-rdb"), rand.NewChaCha8([32]byte{})
	seeds := [][]byte{Small(), Small(), testenv.Read(t, testenv.Fixture("redis-7.0.15/settings")), testenv.Read(t, testenv.Fixture("redis-7.0.15/streams"))}
	verdicts := map[bool]int{}
	for i := range 1200 {
		script := make([]byte, StepSize)
		_, _ = source.Read(script)
		path := testenv.Write(t, "dump.rdb", Mutate(seeds[i%len(seeds)], script))
		r := run(nil, "check", path)
		said, err := exec.Command(judge, path).CombinedOutput()
		ours, theirs := r.status == exitOK, err == nil
		verdicts[ours]++
		explained := theirs && laxer.MatchString(r.stdout) || ours && stricter.MatchString(r.stderr)
		if ours != theirs && !explained && serverLoads(t, path) != ours {
			t.Errorf("mutation %d (%x): we say %s%s and Redis says %.600s", i, script, r.stdout, r.stderr, said)
		}
	}
	if verdicts[true] < 200 || verdicts[false] < 200 {
		t.Errorf("the mutations are one-sided: %v", verdicts)
	}
}

func TestAFileThatIsNoSnapshotIsNamed(t *testing.T) {
	for content, want := range map[string]string{
		"": "empty", "*2\r\n$6\r\nSELECT\r\n": "plain AOF", `{"key":"k"}`: "JSON", strings.Repeat("\x00", 257) + "ustar\x0000": "tar archive",
		"<html>": "HTML", "-NOAUTH Authentication required.\r\n": "NOAUTH", "REDISxxxx": "no valid version", "\x89PNG\r\n\x1a\n\x00": "89 50 4e 47",
		string(File("REDIS0016", Key(33, "k"))): "type or opcode 33 of RDB 16 (bitmap)", string(File("VALKEY081", Key(24, "k"))): "type or opcode 24",
	} {
		if r := run([]byte(content), "check", "-"); r.status != exitData || !strings.Contains(r.stdout, want) {
			t.Errorf("%.20q gives %+v", content, r)
		}
	}
}

func TestAnEmptyKeyNeverDisplacesARealOne(t *testing.T) {
	empty := Key(2, "k", Len(0))
	file := File("REDIS0010", empty, Key(0, "k", Str("first")), empty, Key(0, "k", Str("last")), empty)
	for line, want := range map[string]string{"convert --on-conflict first": "first", "convert --on-conflict last": "last", "salvage": "first"} {
		got := pipe(t, pipe(t, file, append(strings.Fields(line), "-", "-o", "-")...), "export", "-")
		if string(got) != `{"db":0,"key":"k","type":"string","value":"`+want+"\"}\n" {
			t.Errorf("%s gives %s", line, got)
		}
	}
}
