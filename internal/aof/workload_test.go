package aof_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
)

// templates are what clients send. A word in lower case is drawn by client.draw,
// a|b is a choice, and - is nothing. A server refuses those that it is too old for.
// A cache is a hash whose fields expire soon. It gets no HPERSIST, which a loading
// Redis ignores once the old time has passed.
var templates = strings.Split(strings.ReplaceAll(strings.TrimSpace(`
SET text word -|NX|XX|KEEPTTL|GET ; SET text word EX|PX long ; SET text word EXAT|PXAT far -|GET ; SETEX|PSETEX text long word
SET text word IFEQ|IFNE word ; SET text word IFDEQ|IFDNE digest ; SETNX|GETSET|APPEND text word ; GETDEL text ; GETEX text PERSIST
GETEX text PXAT far ; SETRANGE text small word ; MSET|MSETNX text word text word ; MSETEX 2 text word text word -|NX|XX|KEEPTTL
MSETEX 1 text word PXAT far ; DELEX text IFEQ word ; DELIFEQ text word ; INCR|DECR number ; INCRBY|DECRBY number signed
INCRBYFLOAT number 0.25|-3 ; INCREX number BYINT signed ; SETBIT bits small 0|1 ; BITOP NOT bits bits
BITOP AND|OR|XOR|DIFF|DIFF1|ANDOR|ONE bits bits bits -|bits|text
BITFIELD bits OVERFLOW WRAP|SAT|FAIL INCRBY|SET u1|u7|i3|i64|u63 small|#2 signed|extreme GET u4 0 SET|INCRBY i9|u9 small signed|extreme
PFADD sketch -|unique ; PFADD sketch many ; PFADD sketch many many ; PFMERGE sketch -|sketch sketch ; PFCOUNT sketch -|-|sketch
LPUSH|RPUSH|LPUSHX|RPUSHX list word word ; LPUSH|RPUSH list many ; LPOP|RPOP list -|small ; LSET list signed word ; LREM list signed word
LINSERT list BEFORE|AFTER word word ; LTRIM list signed -3|150 ; RPOPLPUSH list list ; LMOVE list list LEFT|RIGHT LEFT|RIGHT
BLMOVE list list LEFT RIGHT 0.01 ; LMPOP|ZMPOP 1 list|zset LEFT|RIGHT|MIN|MAX COUNT 3 ; SORT list|set|zset ALPHA -|DESC STORE list
SORT numbers -|DESC LIMIT signed signed STORE list ; SORT list|zset|set BY nosort -|DESC LIMIT small 7 STORE list
SORT numbers BY number:* -|DESC GET # GET text:* GET hash:*->a STORE list
SADD set word word ; SADD set many ; SADD numbers signed signed ; SREM set word word ; SPOP set -|2 ; SMOVE set set word
SINTERSTORE|SUNIONSTORE|SDIFFSTORE set set set -|numbers
ZADD zset -|NX|XX|GT|LT -|CH score word score word ; ZADD zset -|GT|XX INCR score word ; ZADD zset scored ; ZINCRBY zset score word ; ZREM zset word word
ZPOPMIN|ZPOPMAX zset -|small ; ZREMRANGEBYRANK zset signed signed ; ZREMRANGEBYSCORE zset bound bound ; ZADD names 0 word 0 word 0 word
ZREMRANGEBYLEX names lex lex ; ZRANGESTORE names names lex lex BYLEX -|REV ; ZRANGESTORE zset zset signed signed -|REV
ZRANGESTORE zset zset bound bound BYSCORE -|REV LIMIT 0|1|3 signed ; ZDIFFSTORE|ZUNIONSTORE|ZINTERSTORE zset 3 zset zset|set zset
ZUNIONSTORE|ZINTERSTORE zset 2 zset zset|set WEIGHTS score score AGGREGATE SUM|MIN|MAX|COUNT
GEOADD geo place unique place word place unique ; GEORADIUS geo place 900|3000 km|mi STORE geo ; GEORADIUSBYMEMBER geo word 2000 km COUNT 3 -|DESC STORE geo
GEOSEARCHSTORE geo geo FROMLONLAT place BYBOX 2500 1500 km ; GEOSEARCHSTORE geo geo FROMMEMBER word BYRADIUS 1500 km COUNT 4 ANY
HSET|HMSET hash word word word word ; HSET hash many many ; HSETNX hash word word ; HDEL hash word word ; HINCRBY hash 7|a signed ; HINCRBYFLOAT hash 7 0.5
HPEXPIREAT hash far|1 -|NX|XX|GT|LT FIELDS 2 word word ; HEXPIRE hash long FIELDS 1 word ; HPERSIST|HGETDEL hash FIELDS 2 word word
HSETEX hash -|FNX|FXX PXAT far FIELDS 2 word word word word ; HSETEX hash -|KEEPTTL FIELDS 1 word word ; HGETEX hash PERSIST FIELDS 1 word
XADD stream -|NOMKSTREAM * word word ; XADD stream * word word word word ; XADD stream MAXLEN ~|= 30 * a word ; burst ; XADD stream IDMP producer word * a word
XADD stream IDMPAUTO producer * a word b word ; XCFGSET stream IDMP-MAXSIZE 2|100 ; XTRIM stream MAXLEN|MINID ~|= 20|id -|-|DELREF|ACKED ; XDEL stream id id
XSETID stream id ; XGROUP CREATE stream name 0|$ MKSTREAM ; XGROUP SETID stream name 0|$|id ; XGROUP CREATECONSUMER|DELCONSUMER stream name name
XREADGROUP GROUP name name COUNT 3|90 -|-|NOACK STREAMS stream > ; XREADGROUP GROUP name name COUNT 2 STREAMS stream >|0 ; XACK stream name id id
XCLAIM stream name name 0 id id -|FORCE|JUSTID ; XAUTOCLAIM stream name name 0 0 COUNT 2 ; XNACK stream name SILENT|FAIL|FATAL IDS 2 id id -|FORCE
XACKDEL stream name KEEPREF|DELREF|ACKED IDS 2 id id ; XDELEX stream KEEPREF|DELREF|ACKED IDS 1 id
ARSET array small word word ; ARMSET array small word 5000000000 word ; ARINSERT array word word ; ARRING array 3|5|50 word word ; ARSEEK array small
ARDEL array small small ; ARDELRANGE array small small
XGROUP SETID stream name id ENTRIESREAD small|9999 ; XSETID stream 9999999999999-0 ENTRIESADDED 9999 MAXDELETEDID id ; XADD stream MINID ~|= id * a word
XTRIM stream MAXLEN ~ 5 LIMIT 120 ; XCLAIM stream name name 0 id IDLE small RETRYCOUNT small ; XREADGROUP GROUP name name COUNT 4 CLAIM 0 STREAMS stream >
GEOADD geo NX|XX|CH place word ; ZADD zset -0|0 word ; HSETEX hash NX|XX EX long FIELDS 1 word word ; HGETEX hash PX long FIELDS 2 word word
INCREX number BYINT signed PX long ; MOVE any db REPLACE ; RESTORE any far dump ABSTTL -|REPLACE IDLETIME 5
PEXPIRE any brief ; SET text word -|NX PX brief ; HPEXPIRE cache brief FIELDS 2 word word ; HSETEX cache PX brief FIELDS 1 word word
HSET cache word word word word ; HINCRBY cache 7 1 ; HSETNX cache word word ; HSETEX cache KEEPTTL FIELDS 1 word word
DEL|UNLINK any any ; EXPIRE|PEXPIRE any long ; PEXPIREAT any far|far|1 -|-|NX|XX|GT|LT ; PERSIST any ; RENAME|RENAMENX any sibling ; MOVE any db
COPY any sibling -|REPLACE ; COPY any sibling DB db ; RESTORE any 0|long dump -|REPLACE ; EVAL script 2 text list word ; transaction ; rare`), "\n", ";"), ";")

var rareTemplates = []string{
	"SELECT db", "SELECT db", "SELECT db", "SELECT db", "SWAPDB db db", "SWAPDB db db", "FLUSHDB", "XGROUP DESTROY stream name", "PFDEBUG TODENSE sketch",
	"FUNCTION LOAD -|REPLACE library", "FUNCTION LOAD library", "FUNCTION DELETE name", "FUNCTION RESTORE libraries FLUSH|REPLACE", "PUBLISH name word",
}

// longestBriefMS bounds the expiries that pass while the log is made.
const longestBriefMS = 80

var (
	kinds   = []string{"text", "number", "bits", "sketch", "list", "set", "numbers", "zset", "names", "geo", "hash", "cache", "stream", "array"}
	choices = map[string][]string{
		"word":    {"a", "b", "c", "d", "7", "-12", "007", "", "\xff\x00\r\n", "naïve", strings.Repeat("x", 80), strings.Repeat("long", 100)},
		"score":   {"0", "1", "2", "-2.5", "0.1", "3e-5", "1e17", "inf", "-inf"},
		"bound":   {"-inf", "+inf", "0", "(0", "1", "(1", "2", "(0.1", "40"},
		"lex":     {"[a", "(a", "[c", "(d", "[", "+", "-"},
		"extreme": {"9223372036854775807", "-9223372036854775808", "300", "-300"},
		"db":      {"0", "0", "1", "9"},
		"name":    {"one", "two"},
		"long":    {"2000000000"},
		"brief":   {"1", "10", strconv.Itoa(longestBriefMS)},
		"script":  {"redis.call('APPEND', KEYS[1], ARGV[1]) return redis.call('LPUSH', KEYS[2], ARGV[1])"},
	}
)

// A client sends a server commands that a seed decides.
type client struct {
	*rand.Rand
	server *redisproc.Server
	tb     testing.TB
	// key is the last one drawn.
	key string
	// era is a part of the name of each idempotent producer.
	era int
}

func pick[T any](c *client, from []T) T { return from[c.IntN(len(from))] }

func (c *client) send(template string) {
	var words []string
	for _, word := range strings.Fields(template) {
		words = append(words, c.draw(pick(c, strings.Split(word, "|")))...)
	}
	if i := slices.Index(words, "i64"); i >= 0 && !c.server.Release.AtLeast(6, 2) {
		words[i] = "i63" // these servers extend the sign of 64 bits by a shift that C leaves undefined
	}
	if i := slices.Index(words, "DESC"); i >= 0 && slices.Contains(words, "nosort") && !c.server.Release.AtLeast(3, 2) {
		words[i] = "ASC" // which the replay would count as a loss
	}
	if _, err := c.server.Do(words...); errors.Is(err, io.EOF) || errors.Is(err, syscall.EPIPE) { // what it refuses is not logged
		c.tb.Fatalf("the server ended at %.60q", words)
	}
}

func (c *client) play(count int) {
	for range count {
		switch template := strings.TrimSpace(pick(c, templates)); {
		case template == "rare":
			c.send(pick(c, rareTemplates))
		case template == "burst": // enough entries for several nodes
			c.send("XADD stream * a word")
			for range 120 {
				c.send("XADD " + c.key + " * a|a|b word|7")
			}
		case template == "transaction":
			for _, step := range []string{"MULTI", "INCR tally", "SELECT db", "RPUSH journal word", "SELECT 0", "EXEC"} {
				c.send(step)
			}
		case c.avoids(template):
		default:
			c.send(template)
		}
	}
}

// avoids reports whether a template is kept from this server.
func (c *client) avoids(template string) bool {
	switch release := c.server.Release; {
	case !release.AtLeast(5, 0): // it logs a script as text, and SET with a relative expiry
		return strings.HasPrefix(template, "EVAL") || strings.HasSuffix(template, "PX brief")
	case release.String() == "redis-8.2": // these can crash it
		return strings.Contains(template, "ACKED")
	case release.String() == "redis-8.6" && strings.HasPrefix(template, "COPY"): // it forgets a stream's producers, unlike 8.8
		return true
	case release.String() == "redis-8.6" && strings.HasPrefix(template, "HSETEX") && strings.Contains(template, "FIELDS 2"):
		return true // the same field twice can crash it
	case release.String() == "redis-8.4", release.String() == "redis-8.6":
		return strings.HasSuffix(template, "DELREF|ACKED") // a trim that can crash them
	}
	return false
}

func (c *client) draw(word string) []string {
	if word == "any" {
		word = pick(c, kinds)
	}
	switch {
	case slices.Contains(kinds, word):
		c.key = fmt.Sprint(word, ":", c.IntN(3))
		return []string{c.key}
	case choices[word] != nil:
		return []string{pick(c, choices[word])}
	case word == "-":
		return nil
	case word == "many", word == "scored":
		var words []string
		for range 2 * pick(c, []int{3, 20, 150}) {
			if word == "scored" {
				words = append(words, strconv.Itoa(c.IntN(50)))
			}
			words = append(words, fmt.Sprint("m", c.IntN(3000)))
		}
		return words
	case word == "place":
		return []string{fmt.Sprint(c.Float64()*40 - 10), fmt.Sprint(c.Float64()*40 + 30)}
	}
	return []string{c.drawOne(word)}
}

func (c *client) drawOne(word string) string {
	ask := func(words ...string) redisproc.Reply {
		reply, _ := c.server.Do(words...) // an empty one makes a command that is refused
		return reply
	}
	switch word {
	case "small":
		return strconv.Itoa(c.IntN(24))
	case "producer":
		return fmt.Sprint(pick(c, choices["name"]), c.era)
	case "signed":
		return strconv.Itoa(c.IntN(11) - 5)
	case "unique":
		return strconv.FormatUint(c.Uint64(), 36)
	case "far":
		return strconv.FormatInt(4102444800000+c.Int64N(1e9), 10)
	case "sibling":
		return fmt.Sprint(c.key[:len(c.key)-1], c.IntN(5))
	case "library":
		name := pick(c, choices["name"])
		return fmt.Sprintf("#!lua name=%s\nredis.register_function('%[1]s', function() return %d end)", name, c.IntN(100))
	case "libraries":
		return ask("FUNCTION", "DUMP").Text
	case "digest":
		return ask("DIGEST", c.key).Text
	case "dump":
		return ask("DUMP", c.drawOne("sibling")).Text
	case "id":
		if entries := ask("XRANGE", c.key, "-", "+", "COUNT", pick(c, []string{"6", "200"})).Items; len(entries) > 0 {
			return pick(c, entries).Items[0].Text
		}
		return "1-1"
	}
	return word
}
