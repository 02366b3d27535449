package aof_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

// mend takes it that the key a is all that can be saved of a damaged base.
func mend(name string, stream io.Reader) (testenv.Content, *aof.Damage, error) {
	in, err := aof.Identify(name, stream, aof.Options{Limits: smallLimits})
	if err != nil {
		return nil, nil, err
	}
	defer in.Close()
	replay, damage, err := in.Mend(func(_ *io.SectionReader, w io.Writer) error {
		_, err := w.Write(File("REDIS0010", Key(0, "a", Str("1"))))
		return err
	})
	if replay == nil || err != nil {
		return nil, nil, err
	}
	content, err := contentOf(replay.Decode(decode.Options{}))
	return content, damage, err
}

func TestMend(t *testing.T) {
	empty, hole := string(File("REDIS0010")), strings.Repeat("\x00", 30)
	around := func(before, damage, after string) files { return multiPart(empty, log(before)+damage+log(after)) }
	nested := workload.Command("SET", "v", log("SET forged 1; SET forged 2"))
	two := multiPart(base, log("INCR a"), log("INCR a; SET n 1"))
	for name, c := range map[string]struct {
		files files
		want  string
		// told is in the report.
		told string
	}{
		"intact":              {two, "1/z:9 a:3 e:old@500 l:x,y n:1", "applied 3 commands"},
		"cut":                 {around("SET a 1", "*3\r\n$3\r\nSE", ""), "a:1", "lost 10 bytes at byte 27"},
		"open transaction":    {around("SET a 1; MULTI; SET a 2", "", ""), "a:1", "has no EXEC"},
		"half a transaction":  {around("SET a 1; MULTI; SET a 2", hole, "SET b 1; EXEC"), "a:1 b:1", "from command 2"},
		"replaced keys":       {around("SET a 1; SET b 1; SET c 1", hole, "SET a 2; INCR a; DEL b; RPUSH b x; SETNX c 2"), "a:3 b:x c:2", "held no SELECT"},
		"changed keys":        {around("SET a 1; RPUSH l x", hole, "INCR a; RPUSH l z; SADD new m"), "a:1 l:x", `left out 3 later commands`},
		"doubt spreads":       {around("SADD s x", hole, "DEL d; SADD d y; SUNIONSTORE d d s; SADD d z"), "d:y s:x", `"d", "s"`},
		"stores and renames":  {around("SET d 0", hole, "SET t 1; RENAME t d; INCR d; MOVE d 1; INCR d"), "d:2", "left out 2"},
		"a flush of one":      {around("SET a 1", hole, "SELECT 0; FLUSHDB; INCR b; SELECT 1; INCR c"), "b:1", "left out 1"},
		"a flush of all":      {around("SET a 1", hole, "FLUSHALL; INCR b"), "b:1", ""},
		"a flush, then doubt": {around("SELECT 1", hole, "FLUSHALL; SET n 5; SELECT 0; INCR n"), "", "left out 2"},
		"several databases":   {around("SELECT 1; SET a 1", hole, "SET b 1; SELECT 0; SET c 1"), "1/a:1 c:1", "left out 1"},
		"a gap too short":     {around("SELECT 1; SET a 1", "junk", "SET b 1; SELECT 0"), "1/a:1 1/b:1", "lost 4 bytes"},
		"remains of a SELECT": {around("SET a 1", "?2\r\n$6\r\nSELECT\r\n$1\r\n1\r\n", "SET b 1"), "a:1", "left out 1"},
		"commands in a value": {around("SET a 1", "?"+nested[1:], "SET b 1"), "a:1 b:1", ""},
		"cut in such a value": {around("SET a 1", nested[:len(nested)-2], ""), "a:1", "cut short"},
		"two lines of text":   {around("SET a 1", "oops\r\n"+log("SET b 1")+"oops\r\n", "SET c 1"), "a:1 b:1 c:1", ""},
		"an absurd offset":    {around("SET a 1; SETRANGE a 99999999 x; SET b 1", "", ""), "a:1 b:1", "could not apply command SETRANGE"},
		"a duplicate key":     {multiPart(string(File("REDIS0010", Key(0, "a", Str("1")), Key(0, "a", Str("5")))), log("INCR a")), "a:2", "duplicate key"},
		"a changed length":    {around("SET a 1", "*2\r\n$3\r\nDEL\r\n$90\r\n0123456789\r\n", "SET b 1"), "a:1 b:1", "lost 30 bytes"},
		"module commands":     {around("SET a 1; BF.ADD f x", "", ""), "a:1", "could not apply command BF.ADD"},
		"missing first file":  {two.with(incrName(1)), baseData + " n:1", `"a.aof.1.incr.aof": it is missing`},
		"missing last file":   {two.with(incrName(2)), "1/z:9 a:2 e:old@500 l:x,y", `"a.aof.2.incr.aof": it is missing`},
		"missing base":        {two.with(baseName), "n:1", `"a.aof.1.base.rdb": it is missing`},
		"missing manifest":    {two.with(manifestName), "1/z:9 a:3 e:old@500 l:x,y n:1", "assumed that the manifest"},
		"damaged manifest":    {two.with(manifestName, "fi\x00\n"), "1/z:9 a:3 e:old@500 l:x,y n:1", "is of no use"},
		"stale manifest":      {two.with(incrName(3), log("INCR n")), "1/z:9 a:3 e:old@500 l:x,y n:2", "no manifest lists it"},
		"hole among strays":   {two.with(incrName(4), log("INCR n")), "1/z:9 a:3 e:old@500 l:x,y n:1", "number 3"},
		"newer base":          {two.with("a.aof.2.base.rdb", empty), "a:1 n:1", "a.aof.2.base.rdb"},
		"base after a retry":  {multiPart(base, log("INCR a"), log("INCR a"), log("INCR n")).with("a.aof.2.base.rdb", empty), "n:1", "a.aof.2.base.rdb"},
		"base with its file":  {two.with("a.aof.2.base.rdb", empty).with(incrName(3), log("INCR z")), "z:1", "a.aof.3.incr.aof"},
		"damaged base":        {multiPart(base[:len(base)-12], log("INCR a; RPUSH l z; SET n 1")), "a:2 n:1", `"l"`},
		"damaged preamble":    {files{"x.aof": strings.Replace(base, "\x01\x01l", "\x77\x01l", 1) + log("SELECT 0; INCR a")}, "a:2", ""},
		"damage across both":  {files{"x.aof": base[:len(base)-15] + hole + log("INCR a; SET n 1")}, "a:1 n:1", "the first commands after"},
		"zeros, then SELECT":  {files{"x.aof": base[:len(base)-15] + hole + log("SELECT 0; INCR a")}, "a:1", "left out 1"},
		"commands in a base":  {multiPart(base[:len(base)-9]+"\x00\x01v\x3f"+log("SELECT 0; SET forged 1"), ""), "a:1", ""},
		"lost first SELECT":   {around("", hole, "SET b 1; SELECT 3; SET c 1"), "3/b:1 3/c:1", "selected database 3"},
		"which of two":        {multiPart(base, hole+log("SET b 1")), baseData, "left out 1"},
		"cut compression":     {files{"x.aof.gz": strings.TrimSuffix(gzipped(log("SET a 1")), "\x00")}, "a:1", "its end cannot be read"},
	} {
		content, damage, err := mend(c.files.write(t), nil)
		if err != nil || damage == nil {
			t.Fatalf("%s: got %v, %v", name, damage, err)
		}
		if told := strings.Join(damage.Lines(), "\n"); summary(content) != c.want || !strings.Contains(told, c.told) {
			t.Errorf("%s: got %q, want %q and %q in:\n%s", name, summary(content), c.want, c.told, told)
		}
	}
}

// Whatever the damage, each key that is saved has a value that it once had.
func TestMendInventsNothing(t *testing.T) {
	var commands string
	had := map[string]bool{}
	for i := range 24 {
		commands += log(fmt.Sprintf([]string{"RPUSH l x%d", "SET s v%d", "INCRBY n %d", "APPEND s +%d", "RENAME s r%d", "SADD m %d", "DEL l n x%d"}[i%7], i))
		content, _, err := mend("-", strings.NewReader(commands))
		testenv.Check(t, err)
		for id, key := range content {
			had[fmt.Sprint(id, key)] = true
		}
	}
	for at := 4; at < len(commands); at++ {
		damaged := commands[:at] + strings.Repeat("\x00", 40) + commands[min(at+40, len(commands)):]
		content, damage, err := mend("-", strings.NewReader(damaged))
		if err != nil || !damage.Lost() {
			t.Fatalf("zeros at byte %d: got %v, %v", at, damage, err)
		}
		for id, key := range content {
			if !had[fmt.Sprint(id, key)] {
				t.Fatalf("zeros at byte %d: %s never had the value %v", at, id, key.Items)
			}
		}
	}
}

func TestMendReadsALogBehindADamagedSnapshotOnlyAFewTimes(t *testing.T) {
	damaged := base[:len(base)-15] + strings.Repeat("\x00", 30) + strings.Repeat(log("SET n 1"), 500)
	reads := 0
	in, err := aof.Identify("-", strings.NewReader(damaged), aof.Options{Progress: func(int64) error {
		reads++
		return nil
	}})
	testenv.Check(t, err)
	defer in.Close()
	_, _, err = in.Mend(func(_ *io.SectionReader, w io.Writer) error {
		_, err := w.Write(File("REDIS0010"))
		return err
	})
	if err != nil || reads > 100 {
		t.Errorf("got %v after %d reads", err, reads)
	}
}
