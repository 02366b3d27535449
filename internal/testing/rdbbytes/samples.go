package rdbbytes

import (
	"encoding/base64"
	"fmt"
	"strings"
)

// A Sample is a snapshot built from a layout, and what its export must be.
type Sample struct {
	Name   string
	File   []byte
	Export []string
}

// Far is 2100-01-01 in Unix milliseconds.
const Far = 4102444800000

func key(name, typ, rest string) string {
	return fmt.Sprintf(`{"db":0,"key":"%s","type":"%s",%s}`, name, typ, rest)
}

func binaryText(raw string) string {
	return `"base64:` + base64.StdEncoding.EncodeToString([]byte(raw)) + `"`
}

func opaque(name, encoding, raw string) string {
	return key(name, "opaque", fmt.Sprintf(`"encoding":"%s","value":%s,"size":%d`, encoding, binaryText(raw), len(raw)))
}

// Samples covers the layouts for which there is no committed real file.
func Samples() []Sample {
	return []Sample{old(), releaseCandidates(), modules(), streams(), redis15(), valkey9(), Dragonfly(), dragonflyTypes(), forks()}
}

func old() Sample {
	return Sample{"old", []byte("REDIS0003\xfe\x00" +
		"\xfd" + U32(2000000000) + Key(9, "zipmap", Str("\x02\x01a\x01\x02b..\x01c\x00\x00\xff")) +
		Key(3, "scores", Len(3), Str("a"), "\x031.5", Str("b"), "\xfe", Str("c"), "\xff") +
		Key(10, "ziplist", Str(Ziplist("x", "y"))) +
		Key(11, "intset", Str(U32(2)+U32(2)+U16(-1)+U16(5))) +
		Key(0, "lzf", "\xc3", Len(5, 12), "\x00a\xe0\x02\x00") +
		"\x00\xc0\x07\xc1\x00\x80" + "\xff"), []string{
		key("zipmap", "hash", `"expire_ms":2000000000000,"value":{"a":"b","c":""}`),
		key("scores", "zset", `"value":[["a",1.5],["b","inf"],["c","-inf"]]`),
		key("ziplist", "list", `"value":["x","y"]`),
		key("intset", "set", `"value":["-1","5"]`),
		key("lzf", "string", `"value":"aaaaaaaaaaaa"`),
		key("7", "string", `"value":"-32768"`),
	}}
}

func releaseCandidates() Sample {
	const value = `"value":{"a":{"value":"1","expire_ms":4102444800000},"b":"2"}`
	return Sample{"release-candidates", File("REDIS0012",
		"\xf6"+Str("lib", "lua")+Len(1)+Str("what it does", "redis.register_function('f', function() return 1 end)"),
		"\xf4"+Len(7, 2, 0),
		"\xf8"+Len(90)+Key(22, "table", Len(2, Far), Str("a", "1"), Len(0), Str("b", "2")),
		"\xf9\x05"+Key(23, "packed", LP("a", "1", "4102444800000", "b", "2", "0")),
	), []string{
		`{"type":"function","name":"lib","value":"#!lua name=lib\nredis.register_function('f', function() return 1 end)"}`,
		key("table", "hash", `"idle_seconds":90,`+value),
		key("packed", "hash", `"frequency":5,`+value),
	}}
}

func modules() Sample {
	aux := ModuleID("test__rdb", 1) + Len(2, 1, 5) + Str("state") + Len(0)
	document := ModuleID("ReJSON-RL", 3) + Len(5) + Str(`{"a":1}`) + Len(0)
	other := ModuleID("MBbloom--", 4) + Len(1, 9, 2, 1<<40, 3) + U32(0) + Len(4) + F64(0.5) + Len(0)
	metadata := Len(1) + U32(0x01020304) + Len(2, 77, 0)
	return Sample{"modules", File("REDIS0013",
		"\xf7"+aux, Key(7, "json", document), Key(7, "bloom", other), "\xfc"+I64(Far)+"\xf3"+metadata+Key(0, "tagged", Str("v")),
	), []string{
		`{"type":"module_aux","module":"test__rdb","module_version":1,"value":` + binaryText(aux) + `}`,
		key("json", "module", `"module":"ReJSON-RL","module_version":3,"value":`+binaryText(document)+`,"size":19,"json":"{\"a\":1}"`),
		key("bloom", "module", `"module":"MBbloom--","module_version":4,"value":`+binaryText(other)+`,"size":36`),
		key("tagged", "string", `"expire_ms":4102444800000,"metadata":`+binaryText(metadata)+`,"value":"v"`),
	}}
}

func streams() Sample {
	start := Node() + Len(1, 5, 2, 5, 1, 5, 2, 2) + Len(1) + Str("g") + Len(5, 2, 2) +
		Len(2) + ID(5, 1) + I64(10) + Len(1) + ID(5, 2) + I64(11) + Len(3) + Len(1) + Str("c") + I64(12) + I64(13)
	const exported = `"value":{"entries":[{"id":"5-1","fields":["f","v"]}],"last_id":"5-2","first_id":"5-1","max_deleted_id":"5-2","entries_added":2,` +
		`"groups":[{"name":"g","last_id":"5-2","entries_read":2,"pending":[{"id":"5-1","delivery_ms":10,"delivery_count":1},` +
		`{"id":"5-2","delivery_ms":11,"delivery_count":3}],"consumers":[{"name":"c","seen_ms":12,"active_ms":13,"pending":["5-1"`
	return Sample{"streams", File("REDIS0014",
		Key(26, "four", start, Len(2), ID(5, 1), ID(5, 2), Len(100, 50, 2), Str("p"), Len(1), Str("i"), Len(5, 1), Str("q"), Len(0), Len(7, 8)),
		Key(27, "five", start, Len(1), ID(5, 1), Len(1), ID(5, 2), Len(100, 50, 0, 0, 0)),
	), []string{
		key("four", "stream", exported+`,"5-2"]}]}],"idempotency":{"duration_seconds":100,"max_entries":50,"producers":[`+
			`{"name":"p","produced":[{"name":"i","id":"5-1"}]},{"name":"q","produced":[]}],"ids_added":7,"duplicates":8}}`),
		key("five", "stream", exported+`]}],"unowned":["5-2"]}],"idempotency":{"duration_seconds":100,"max_entries":50,"producers":[],"ids_added":0,"duplicates":0}}`),
	}}
}

func redis15() Sample {
	const hash = `"value":{"b":"1","aa":"x"}`
	return Sample{"redis-15", File("REDIS0015",
		"\xf2"+Len(40, 2)+Str("b", "aa"), "\xfe\x00",
		Key(28, "array", Len(7, 1, 9), Len(0, 0), Str("text"), Len(3, 1), I64(-5), Len(4, 2), F64(1.5),
			Len(5, 2), I64(-5), Len(6, 2), I64(-1<<63), Len(7, 2), I64(-1<<52), Len(1<<40, 3), Str("s")),
		Key(29, "inline-packed", Len(0), LP("b", "aa"), LP("0", "1", "x")),
		Key(30, "ref-packed", LP("40", "1", "x")),
		Key(31, "inline", Len(1, 2), Str("b", "aa", "1", "x")),
		Key(32, "ref", Len(40), Str("1", "x")),
	), []string{
		key("array", "array", `"value":{"insert_index":9,"items":[[0,"text"],[3,"-5"],[4,{"float":1.5}],`+
			`[5,{"float":"NaN","bits":"fffffffffffffffb"}],[6,{"float":-0}],[7,{"float":"-inf"}],[1099511627776,"s"]]}`),
		key("inline-packed", "hash", hash), key("ref-packed", "hash", hash), key("inline", "hash", hash), key("ref", "hash", hash),
	}}
}

func valkey9() Sample {
	job := strings.Repeat("a", 40)
	return Sample{"valkey-9", File("VALKEY080",
		Aux("valkey-ver", "9.0.3"), "\xf3"+Str(job)+Len(2, 0, 9, 16383, 16383), "\xfe\x00", Aux("slot-info", "5,1,0,1"),
		Key(22, "hash", Len(2), Str("a", "1"), I64(Far), Str("b", "2"), I64(-1)),
	), []string{
		`{"type":"slot_import","name":"` + job + `","value":[[0,9],[16383,16383]]}`,
		key("hash", "hash", `"value":{"a":{"value":"1","expire_ms":4102444800000},"b":"2"}`),
	}}
}

// DragonflyFile returns a file of Dragonfly's, with no checksum and with padding.
func DragonflyFile(records ...string) []byte {
	return []byte("REDIS0009" + Aux("redis-ver", "6.2.11") + Aux("df-ver", "df-v1.40.0") + strings.Join(records, "") + "\xff" + I64(0) + "padding")
}

// LZ4Blob returns records in a frame of one stored block.
func LZ4Blob(records string) string {
	return "\xca" + Str("\x04\x22\x4d\x18\x60\x40\x82"+U32(len(records)|-1<<31)+records+U32(0))
}

// zstdBlob returns up to 255 bytes of records in a frame of one raw block.
func zstdBlob(records string) string {
	return "\xc9" + Str("\x28\xb5\x2f\xfd\x20"+string([]byte{byte(len(records))})+U32(len(records)<<3 | 1)[:3]+records)
}

func chunk(id int, payload string) string { return "\xe0" + U32(id) + U32(len(payload)) + payload }

// Dragonfly has blobs, interleaved chunks and member expiry.
func Dragonfly() Sample {
	return Sample{"dragonfly", DragonflyFile(
		"\xfe\x00", chunk(1, "\xfc"+I64(Far)+Key(2, "chunked", Len(3), Str("a"))),
		LZ4Blob(Key(16, "in-lz4", LP("f", "v"))+"\xfe\x01"+chunk(2, Key(1, "other", Len(2), Str("x")))+chunk(1, Str("b"))),
		Key(0, "plain", Str("v")), chunk(2, Str("y")), chunk(1, Str("c")),
		zstdBlob("\xfe\x00"+Key(31, "fields", Len(2), Str("a", "1", "100", "b", "2"), "\xc0\xff")),
	), []string{
		key("in-lz4", "hash", `"value":{"f":"v"}`),
		`{"db":1,"key":"plain","type":"string","value":"v"}`,
		key("fields", "hash", `"value":{"a":{"value":"1","expire_ms":1675209700000},"b":"2"}`),
		key("chunked", "set", `"expire_ms":4102444800000,"value":["a","b","c"]`),
		`{"db":1,"key":"other","type":"list","value":["x","y"]}`,
	}}
}

func dragonflyTypes() Sample {
	head := Len(0) + F64(2) + F64(0.01) + Len(0, 1, 100, 1)
	pieces := Len(5, 3) + "abc" + Len(2) + "de"
	bloom, bloom2, sketch := head+Len(7)+Str("bits"), head+Len(7)+pieces, Len(2, 1, 9)+I64(4)+I64(5)
	topK, cuckoo := Len(0, 1, 1, 1)+F64(0.9)+Len(1)+Str("item")+Len(3, 4)+U32(3), Len(2, 20, 1, 4, 1, 0, 1)+pieces
	document := func(name, encoding string) string {
		return strings.TrimSuffix(opaque(name, encoding, Str("[1]")), "}") + `,"json":"[1]"}`
	}
	return Sample{"dragonfly-types", DragonflyFile(
		"\xdc"+U32(3)+U32(9)+Key(32, "members", Len(2), Str("a", "100", "b", "-1")),
		Key(20, "old", Str("[1]")), Key(30, "json", Str("[1]")),
		Key(33, "bloom", bloom), Key(34, "bloom2", bloom2), Key(35, "sketch", sketch), Key(36, "top", topK), Key(37, "cuckoo", cuckoo),
		"\xde"+Str("idx:f")+Len(0, 1)+U32(1)+I64(2)+U32(0)+U32(1)+U32(1), "\xdf"+Len(0)+Str("idx")+Len(1)+Str("json")+Len(1), "\xd3"+I64(5), "\xc8"+I64(0),
	), []string{
		key("members", "set", `"sticky":true,"memcached_flags":9,"value":[{"value":"a","expire_ms":1675209700000},"b"]`),
		document("old", "dragonfly-old-json"), document("json", "dragonfly-json"),
		opaque("bloom", "dragonfly-bloom", bloom), opaque("bloom2", "dragonfly-bloom-2", bloom2), opaque("sketch", "dragonfly-count-min", sketch),
		opaque("top", "dragonfly-top-k", topK), opaque("cuckoo", "dragonfly-cuckoo", cuckoo),
	}}
}

func forks() Sample {
	cron := Str("return 1") + I64(Far) + I64(1000) + Len(1) + Str("k") + Len(0)
	return Sample{"keydb-and-enterprise", File("REDIS0009",
		"\xfe\x00", "\x79"+Len(12), "\xfc"+I64(Far)+Aux("mvcc-tstamp", "99")+"\x6b"+Len(70)+Key(2, "set", Len(1), Str("m")),
		Aux("keydb-subexpire-key", "m"), Aux("keydb-subexpire-when", "4102444800000"), Key(64, "cron", cron),
	), []string{
		key("set", "set", `"expire_ms":4102444800000,"value":["m"]`),
		`{"type":"aux","name":"keydb-subexpire-key","value":"m"}`,
		`{"type":"aux","name":"keydb-subexpire-when","value":"4102444800000"}`,
		opaque("cron", "keydb-cron", cron),
	}}
}

// Small returns a short file of RDB 10 with each encoding that Redis 7.0 loads.
func Small() []byte {
	group := Len(1) + Str("g") + Len(5, 1, 1) + Len(1) + ID(5, 1) + I64(10) + Len(1) + Len(1) + Str("c") + I64(12) + Len(1) + ID(5, 1)
	return File("REDIS0010", Aux("redis-ver", "7.0.15"), "\xfe\x00\xfb"+Len(15, 1),
		"\xfc"+I64(Far)+Key(0, "string", Str("value")), Key(0, "lzf", "\xc3", Len(5, 12), "\x00a\xe0\x02\x00"),
		Key(1, "list", Len(2), Str("a"), "\xc0\x07"), Key(2, "set", Len(2), Str("a", "b")),
		Key(3, "text-scores", Len(1), Str("a"), "\x031.5"), Key(4, "hash", Len(2), Str("a", "1", "b", "2")),
		Key(5, "scores", Len(2), Str("a"), F64(1), Str("b"), F64(2)), Key(9, "zipmap", Str("\x01\x01a\x01\x00b\xff")),
		Key(11, "intset", Str(U32(2)+U32(2)+U16(1)+U16(5))), Key(12, "zset-ziplist", Str(Ziplist("a", "1.5", "b", "2.5"))),
		Key(13, "hash-ziplist", Str(Ziplist("a", "1", "b", "2"))), Key(14, "quicklist", Len(1), Str(Ziplist("a", "b"))),
		"\xfe\x01", Key(16, "hash-listpack", LP("a", "1", "b", "x")), Key(17, "zset-listpack", LP("a", "1.5", "b", "2")),
		Key(18, "quicklist-2", Len(2, 2), LP("a", "7"), Len(1), Str("plain")), Key(19, "stream", Node(), Len(1, 5, 1, 5, 1, 0, 0, 1), group),
	)
}
