package keyspace_test

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// apply runs a script such as "SET a 1; DEL b" on a base, and shows the keys
// that it touched, with a ! for each command that failed and a ? for each lost.
func apply(t *testing.T, server, script string, base ...string) string {
	t.Helper()
	var commands []*keyspace.Command
	var plan keyspace.Plan
	for i, line := range strings.Split(script, "; ") {
		args := bytes.Split([]byte(line), []byte(" "))
		commands = append(commands, &keyspace.Command{Spec: keyspace.Lookup(args[0]), Args: args, Place: keyspace.Place{Number: int64(i + 1)}})
		plan.Observe(commands[i])
	}
	target, err := format.ParseTarget(server)
	testenv.Check(t, err)
	var out bytes.Buffer
	var shown []string
	k, err := keyspace.New(&plan, &out, keyspace.Options{
		Host: plan.Evidence.Host(format.Header{Server: target.Server, Version: target.Version}), Now: time.UnixMilli(1000),
		OnLoss:    func(*keyspace.Command, string) { shown = append(shown, "?") },
		OnRefusal: func(*keyspace.Command) { shown = append(shown, "!") },
	})
	testenv.Check(t, err)
	defer k.Close()
	k.EndBase(eachRecord(t, File("REDIS0010", base...), func(r *format.Record, d *decode.Decoder) error {
		_, _, err := k.Offer(r, d)
		return err
	}))
	for _, c := range commands {
		testenv.Check(t, k.Apply(c))
	}
	testenv.Check(t, k.Finish())
	eachRecord(t, out.Bytes(), func(r *format.Record, d *decode.Decoder) error {
		var items []string
		err := d.Each(func(e *format.Element) error {
			items = append(items, show(r.Type, e))
			return nil
		})
		shown = append(shown, fmt.Sprintf("%s:%s%s", r.Key, strings.Join(items, ","), strings.TrimSuffix(fmt.Sprint("@", r.ExpireMS), "@0")))
		return err
	})
	slices.Sort(shown)
	return strings.Join(shown, " ")
}

func eachRecord(t *testing.T, file []byte, visit func(*format.Record, *decode.Decoder) error) *decode.Decoder {
	t.Helper()
	d, err := decode.New(bytes.NewReader(file), decode.Options{Strictness: decode.Thorough})
	testenv.Check(t, err)
	for {
		r, err := d.Next()
		if err == io.EOF {
			return d
		}
		testenv.Check(t, err)
		testenv.Check(t, visit(r, d))
	}
}

func show(t format.Type, e *format.Element) string {
	switch p := e.Stream; {
	case t == format.TypeZSet:
		return fmt.Sprintf("%s=%.10g", e.Value, e.Score)
	case t == format.TypeHash:
		return strings.TrimSuffix(fmt.Sprintf("%s=%s@%d", e.Field, e.Value, e.ExpireMS), "@0")
	case t == format.TypeArray:
		return fmt.Sprintf("%d=%s", e.Index, e.Value)
	case t != format.TypeStream:
		return strings.Trim(fmt.Sprintf("%+q", e.Value), `"`)
	case e.Kind == format.StreamPending:
		return fmt.Sprintf("pending %s x%d", p.ID, p.DeliveryCount)
	case e.Kind == format.StreamConsumer, e.Kind == format.StreamProducer, e.Kind == format.StreamProduced:
		return p.Name.String()
	case e.Kind == format.StreamIdempotency, e.Kind == format.StreamIdempotencyTotals:
		return "."
	}
	return map[format.ElementKind]string{format.StreamState: "last ", format.StreamGroup: "group ", format.StreamUnowned: "unowned "}[e.Kind] + e.Stream.ID.String()
}

const (
	threeEntries = "XADD s 1 f v; XADD s 2 f v; XADD s 2-* f v; "
	claimed      = threeEntries + "XGROUP CREATE s g 0; XCLAIM s g c 0 1 TIME 5 RETRYCOUNT 4 FORCE LASTID 2; "
	claimedAgain = claimed + "XDEL s 1; XCLAIM s g d 0 1 TIME 6 JUSTID"
)

// The outcomes are as the servers document them. Package aof holds the commands
// to real servers.
func TestCommands(t *testing.T) {
	const cities = "GEOADD g 13.361389 38.115556 Palermo 15.087269 37.502669 Catania; "
	for _, c := range []struct{ server, script, want string }{
		{"", "SET a 1 NX; SET a 2 NX; SET b 1 XX; SET c 1 EX 2; SET c 2 KEEPTTL; SET d 1 PXAT 5; SET d 2", "a:1 c:2@3000 d:2"},
		{"", "SET a 1; SET a 2 IFEQ 9; SET a 3 IFEQ 1; SET b 1 IFNE 1; SET a 4 NX XX; SET a 5 NEW", "! ? a:3 b:1"},
		{"", "SET a 1; MSETNX a 2 b 2; MSETEX 2 c 3 d 4 PXAT 7; GETDEL c; SETRANGE e 1 x; APPEND e y", `a:1 d:4@7 e:\x00xy`},
		{"", "DECR a; INCRBY a 11; SET b 007; INCR b; SET c 9223372036854775807; INCR c; INCRBYFLOAT a 1", "! ! ? a:10 b:007 c:9223372036854775807"},
		{"", "SET a 1; PEXPIREAT a 5 XX; PEXPIREAT a 9 LT; PEXPIREAT a 7 GT; SET b 1; EXPIRE b 1; PERSIST b; SET c 1; PEXPIREAT c 1", "a:1@9 b:1 c:1@1"},
		{"", "SETBIT a 1 1; SETBIT a 7 1; SET b a0; BITOP XOR c a b; BITOP DIFF d b a; BITOP AND e none", `a:A b:a0 c: 0 d: 0`},
		{"", "BITFIELD a SET u8 0 250 INCRBY u8 0 71 OVERFLOW SAT SET i8 #1 300 INCRBY u8 16 -1 OVERFLOW FAIL INCRBY u8 0 200", `a:A\x7f\x00`},
		{"", "BITFIELD a OVERFLOW SAT SET u8 0 -1 SET i8 8 -9223372036854775808 SET i8 16 -300", `a:\xff\x7f\x80`},
		{"", "PFADD h a; PFCOUNT h", `h:HYLL\x01\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00q\xa6\x84NW`},
		{"", "RPUSH l a b a c a; LREM l -2 a; LINSERT l AFTER b x; LSET l -1 z; LPUSH l 1 2; LPUSHX none x; LSET l 9 x", "! l:2,1,a,b,x,z"},
		{"", "RPUSH l a b c d e; LTRIM l 1 -2; RPOPLPUSH l l; LMOVE l m LEFT RIGHT; LPOP l 5; SET s 1; RPOPLPUSH m s", "! m:d s:1"},
		{"", "SADD a 1 2 3; SADD b 3 4; SMOVE a b 1; SINTERSTORE i a b; SDIFFSTORE d b a; SUNIONSTORE a none; SREM b 1 3 4", "d:1,4 i:3"},
		{"", "ZADD z 1 a 2 b; ZADD z GT 0 a 3 b 0 c; ZADD z XX 5 a 5 d; ZINCRBY z inf c; ZINCRBY z -inf c; ZADD z NX 9 a", "! z:b=3,a=5,c=+Inf"},
		{"", "ZADD z 1 a 2 b 3 c 4 d 5 e; ZPOPMIN z; ZADD z 0 e; ZREMRANGEBYSCORE z (2 3; ZRANGESTORE r z 0 0 REV; ZREM z b; ZPOPMAX z", "r:d=4 z:e=0"},
		{"", "ZADD z 0 a 0 b 0 c 0 d; ZRANGESTORE r z + (a BYLEX REV LIMIT 1 5; ZREMRANGEBYLEX z [b (d; ZADD z -1 x; ZREMRANGEBYLEX z - [a", "? r:b=0,c=0 z:x=-1,a=0,d=0"},
		{"", "ZADD z 2 a inf b; SADD s a c; ZUNIONSTORE u 2 z s WEIGHTS 0 3; ZINTERSTORE z 2 z s AGGREGATE MIN; DEL s", "u:b=0,a=3,c=3 z:a=1"},
		{"", cities + "GEORADIUS g 15 37 100 km STOREDIST d; GEOSEARCHSTORE g g FROMLONLAT 15 37 BYBOX 400 400 km DESC COUNT 1", "d:Catania=56.44125787 g:Palermo=3.479099956e+15"},
		{"", "GEOADD g 1 1 a 1 1 b; GEORADIUS g 1 1 5 km COUNT 1 STORE d; DEL g", "?"},
		{"", "RPUSH l 10 9 2; SORT l DESC LIMIT 0 2 STORE n; SORT l ALPHA STORE a; SET w9 -1; HSET h2 f x; SORT l BY w* GET h*->f GET # STORE l; DEL w9 h2", "a:10,2,9 l:,9,,10,x,2 n:10,9"},
		{"", "SADD s a b; SORT s BY w* ALPHA STORE d; SORT s STORE d", "! ? s:a,b"},
		{"", "HSET h a 1 b 2 c 3; HPEXPIREAT h 9 FIELDS 3 a b c; HSET h a 4; HINCRBY h b 1; HSETEX h KEEPTTL FIELDS 1 c 5; HSETNX h a 0", "h:b=3@9,c=5@9,a=4"},
		{"", "HSETEX h PXAT 9 FIELDS 2 a 1 b 2; HSETEX h FNX FIELDS 2 a 0 c 0; HPEXPIREAT h 5 GT FIELDS 1 a; HPERSIST h FIELDS 1 b; HSETEX n FXX FIELDS 1 a 1", "h:a=1@9,b=2"},
		{"", "ARSET a 5 x y; ARINSERT a p q; ARDELRANGE a 6 2; ARRING r 3 a b c d; ARRING r 2 e", "a:1=,0=p,1=q r:0=,0=e,1=d"},
		{"redis-7.2", threeEntries + "XADD s 2 f v; XADD s * f v; XTRIM s MAXLEN ~ 1; XADD s MINID 2-1 3 f v", "! ? s:2-1,3-0,last 3-0"},
		{"redis-7.2", claimed + "XGROUP CREATECONSUMER s g d; XGROUP DELCONSUMER s g c; XTRIM s MAXLEN 0", "s:last 2-1,group 2-0,d"},
		{"redis-7.2", "ZADD z 1 a 2 b; SET d x; ZRANGESTORE d z 1 2 BYSCORE LIMIT -1 5", "z:a=1,b=2"},
		{"valkey-9.1", "ZADD z 1 a 2 b; SET d x; ZRANGESTORE d z 1 2 BYSCORE LIMIT -1 5; ZRANGESTORE e z 3 4 BYSCORE LIMIT -1 5", "? d:x z:a=1,b=2"},
		{"", "RPUSH l a b c d; ZADD z 2 a 1 b; SORT l BY no DESC LIMIT 1 2 STORE l; SORT z BY no LIMIT 1 9 STORE z", "l:c,b z:a"},
		{"redis-2.8", "SET b 007; INCRBY b +1; HSET h f 01; HINCRBY h f 3", "b:8 h:f=4"},
		{"redis-3.2", "ZADD z  a", "z:a=0"},
		{"redis-5.0", "ZADD z  a", "!"},
		{"", "ARSET a +5 x; ARSEEK a \t7; ARSET a + x", "! a:6=,5=x"},
		{"redis-7.2", "XADD s +5-\t1 f v", "s:5-1,last 5-1"},
		{"redis-2.8", "RPUSH l a b; SORT l BY nosort DESC STORE m", "? l:a,b"},
		{"redis-7.0", threeEntries + "XDEL s 2-1; XSETID s 2", "s:1-0,2-0,last 2-0"},
		{"redis-7.2", threeEntries + "XDEL s 2-1; XSETID s 2", "! s:1-0,2-0,last 2-1"},
		{"redis-6.2", claimedAgain, "s:2-0,2-1,last 2-1,group 2-0,pending 1-0 x4,c,d,1-0"},
		{"redis-7.0", claimedAgain, "s:2-0,2-1,last 2-1,group 2-0,c"},
		{"redis-7.2", claimedAgain, "s:2-0,2-1,last 2-1,group 2-0,c,d"},
		{"redis-8.2", claimed + "XTRIM s MAXLEN 0 ACKED", "s:1-0,2-1,last 2-1,group 2-0,pending 1-0 x4,c,1-0"},
		{"redis-8.2", claimed + "XDELEX s DELREF IDS 1 1; XACKDEL s g IDS 1 2", "s:2-0,2-1,last 2-1,group 2-0,c"},
		{"redis-8.8", claimed + "XNACK s g SILENT IDS 1 1; XDEL s 2 2-1", "s:1-0,last 2-1,group 2-0,pending 1-0 x3,c,unowned 1-0,.,."},
		{"redis-8.6", "XADD s IDMP p x 1 f v; XCFGSET s IDMP-MAXSIZE 1; XADD s IDMP p y 2 f v; XADD s IDMP p y * f v; XIDMPRECORD s p z 1", "s:1-0,2-0,last 2-0,.,p,z,."},
		{"", `JSON.SET d . [1]; JSON.SET d $ [2] NX; JSON.SET e $ 1; JSON.DEL e $; SET s 1; JSON.DEL s; JSON.SET d $ {`, "! ? d:" + strings.Trim(fmt.Sprintf("%+q", ModuleID("ReJSON-RL", 3)+Len(5)+Str("[1]")+Len(0)), `"`) + " s:1"},
		{"", "RPUSH l a; PEXPIREAT l 9; COPY l m; RPUSH m b; RENAMENX l m; SET s x; COPY s t; APPEND t y; RENAME none x", "! l:a@9 m:a,b@9 s:x t:xy"},
	} {
		if got := apply(t, cmp.Or(c.server, "redis-8.8"), c.script); got != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.script, got, c.want)
		}
	}
}

func TestQueuedCommandsKeepTheirOrder(t *testing.T) {
	long := Key(1, "l", Len(2), Str(strings.Repeat("x", 200), "y"))
	for script, want := range map[string]string{
		"LPOP l; RPUSH l z; RPUSH l !":                        "l:y,z,!",
		"LPOP l; LPOP l; SADD l m; SADD l n":                  "l:m,n",
		"LPOP l; RPUSH l z; RENAME l m; RPUSH l new":          "l:new m:y,z",
		"LPOP l; PEXPIREAT l 9; COPY l m; RPUSH m z; PING":    "l:y@9 m:y,z@9",
		"LPOP l; INCR l; SET l 5; INCR l":                     "! l:6",
		"LPOP l; SWAPDB 0 1; SET l 1":                         "l:1 l:y",
		"LPOP l" + strings.Repeat("; LSET l 0 z; LPOP m", 99): "l:z",
	} {
		if got := apply(t, "redis-7.0", script, long); got != want {
			t.Errorf("%.80s: got %s, want %s", script, got, want)
		}
	}
}

func TestMemoryFollowsTheKeysInUse(t *testing.T) {
	var plan keyspace.Plan
	var commands []*keyspace.Command
	for i, line := range []string{"SET once 1", "RPUSH l z", "SET twice 1", "INCR twice", "RPUSH l z"} {
		args := bytes.Fields([]byte(line))
		commands = append(commands, &keyspace.Command{Spec: keyspace.Lookup(args[0]), Args: args, Place: keyspace.Place{Number: int64(i + 1)}})
		plan.Observe(commands[i])
	}
	k, err := keyspace.New(&plan, io.Discard, keyspace.Options{Host: plan.Evidence.Host(format.Header{})})
	testenv.Check(t, err)
	defer k.Close()
	k.EndBase(eachRecord(t, File("REDIS0006", Key(1, "l", Len(1), Str("x")), Key(0, "untouched", Str("x"))), func(r *format.Record, d *decode.Decoder) error {
		_, _, err := k.Offer(r, d)
		return err
	}))
	for i, want := range []int{1, 1, 2, 1, 0} {
		testenv.Check(t, k.Apply(commands[i]))
		if keys, decoded := k.Held(); keys != want || decoded > 0 {
			t.Errorf("after command %d it holds %d keys, not %d, or has decoded the list early", i+1, keys, want)
		}
	}
}
