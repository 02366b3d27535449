package jsonl

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// A setting is a way to run an import.
type setting struct {
	version, workers, chunkSize int
	budget                      int64
}

// An outcome is all that an import gives.
type outcome struct {
	file   []byte
	counts Counts
	losses []loss.Sum
}

func importFrom(r io.Reader, s setting) (outcome, error) {
	var file bytes.Buffer
	var losses loss.Tally
	out, err := encode.New(&file, format.RDB(cmp.Or(s.version, 14)), encode.Options{Unique: true, Revisable: true, OnLoss: losses.Add, MemoryBudget: s.budget})
	if err != nil {
		return outcome{}, err
	}
	defer out.Abandon()
	counts, err := Import(r, out, ImportOptions{Workers: s.workers, Losses: &losses, chunkSize: cmp.Or(s.chunkSize, 4096)})
	if err == nil {
		err = NameLine(out.Close())
	}
	if err != nil {
		return outcome{}, err
	}
	return outcome{file.Bytes(), counts, losses.Sums()}, nil
}

func importOf(text string, s setting) (outcome, error) { return importFrom(strings.NewReader(text), s) }

// importEachWay requires one result of any workers and chunks. Those of one byte
// are too short for a record, and so leave all to the general parser.
func importEachWay(t *testing.T, text string, version int) (outcome, error) {
	t.Helper()
	want, wantErr := importOf(text, setting{version: version, chunkSize: 1})
	for _, s := range []setting{{workers: 1}, {workers: 1, chunkSize: 5}, {workers: 2, chunkSize: 16}, {workers: 3, chunkSize: 100}} {
		s.version = version
		if got, err := importOf(text, s); fmt.Sprint(got, err) != fmt.Sprint(want, wantErr) {
			t.Fatalf("with %+v, %.600s\ngives %v, %q, %+v\nand not %v, %q, %+v", s, text, err, got.file, got.counts, wantErr, want.file, want.counts)
		}
	}
	return want, wantErr
}

func asUTF16(text string, order binary.AppendByteOrder) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

var pretty = strings.NewReplacer(`{"`, "{\n  \"", `,"`, ",\n  \"", `":`, `": `, "}", "\n}")

func TestImportTakesWhatPeopleWrite(t *testing.T) {
	const (
		first  = `{"db":0,"key":"größe🔑","type":"string","value":"1.50"}`
		second = `{"db":2,"key":"7","type":"zset","expire_ms":4102444800000,"value":[["a",1.5],["b","inf"]]}`
		third  = `{"db":0,"key":"log","type":"stream","value":{"entries":[{"id":"5-0","fields":["f","1"]}],"last_id":"5-0","first_id":"5-0",` +
			`"max_deleted_id":"0-0","entries_added":1,"groups":[]}}`
		want = first + "\n" + second + "\n" + third + "\n"
	)
	for name, text := range map[string]string{
		"as exported": want,
		"by hand": `{"value":1.50,"type":"string","key":"gr\u00f6\u00dfe\ud83d\udd11","expire_ms":null}
			{"key":7,"type":"ZSET","value":{"b":"+inf","a":"1.5"},"expire_ms":4.1024448e12,"db":"2"}
			{"value":{"entries":[{"fields":{"f":1},"id":5}]},"key":"log","type":"stream"}`,
		"in another order": `{"type":"string","key":"gr\u00f6\u00dfe\ud83d\udd11","value":1.50}` +
			`{"key":7,"type":"zset","value":[["b","inf"],["a",15e-1]],"expire_ms":4102444800000,"db":2}` +
			`{"key":"base64:bG9n","type":"stream","value":{"entries":[{"id":"5-0","fields":["\u0066",1]}]}}`,
		"mark and CRLF":       "\ufeff\r\n" + strings.ReplaceAll(want, "\n", "\r\n\r\n"),
		"pretty":              pretty.Replace(want),
		"array":               "[" + first + ",\n" + second + "," + third + "]",
		"arrays and records":  "[]\n[\n" + first + "]\n" + second + "\n[\n" + third + "\n]",
		"UTF-16":              asUTF16("\ufeff"+want, binary.LittleEndian),
		"UTF-16, big-endian":  asUTF16("\ufeff"+want, binary.BigEndian),
		"UTF-16 with no mark": asUTF16(want, binary.LittleEndian),
	} {
		got, err := importEachWay(t, text, 11)
		if err != nil || mustExport(t, got.file) != want || got.counts != (Counts{Records: 3, Keys: 3}) {
			t.Errorf("%s gives %v, %+v and %q", name, err, got.counts, got.file)
		}
	}
}

func TestImportNamesTheLineAndTheCause(t *testing.T) {
	for record, want := range map[string]string{
		`{"key":"first","type":"list","value":[1]}`:                      `key "first"): line 3: duplicate key`,
		`{"key":"k","type":"set","value":["7",7]}`:                       `key "k"): line 3: duplicate member "7"`,
		"{\"key\":\"k\",\"type\":\"set\",\"value\":[1,\n1,\n2]}":         `line 4, in the record that starts on line 3: duplicate member`,
		`{"key":"k","type":"hash","value":{"a":1,"base64:YQ==":2}}`:      `duplicate field "a"`,
		`{"key":"k","key":"j","type":"string","value":""}`:               `has "key" twice`,
		`{"key":"k","type":"string","value":"","value":""}`:              `has "value" twice`,
		`{"key":"k","type":"string","value":"v","ttl":5}`:                `"ttl": no record has this member`,
		`{"key":"k","type":"string"}`:                                    `no "value"`,
		`{"key":"k","value":"v"}`:                                        `no "type"`,
		`{"type":"string","value":"v"}`:                                  `no "key"`,
		`{"key":"k","type":"function","value":"v"}`:                      `must not have a "key"`,
		`{"key":"k","type":"queue","value":[]}`:                          `"type": "queue" is not a type`,
		`{"key":"k","type":"list","value":[]}`:                           "list is empty",
		`{"key":"k","type":"list","value":"v"}`:                          "where an array should be",
		`{"key":"k","type":"string","value":{"a":1}}`:                    "tojson",
		`{"key":"k","type":"list","value":[null]}`:                       "found null",
		`{"key":"k","type":"zset","value":[["a","nan"]]}`:                "NaN",
		`{"key":"k","type":"zset","value":[["a",1e999]]}`:                "too large",
		`{"key":"k","type":"zset","value":[["a"]]}`:                      "incomplete",
		`{"key":"k","type":"string","value":"base64:%"}`:                 "Base64",
		`{"key":"k","type":"string","value":"v","db":-1}`:                "negative",
		`{"key":"k","type":"string","value":"v","db":2147483648}`:        "is more than",
		`{"key":"k","type":"string","value":"v","frequency":256}`:        "is more than 255",
		`{"key":"k","type":"string","value":"v","expire_ms":1.5}`:        "not a whole number",
		`{"key":"k","type":"string","value":"v","expire_ms":-1}`:         "-1 is ambiguous",
		`{"key":"k","type":"stream","value":{"entries":[{"id":"*"}]}}`:   "stream id",
		`{"key":"k","type":"hash","value":{"a":{"value":1,"expire":5}}}`: "/expire",
		`{"key":"k","type":"hash","value":{1:2}}`:                        "not valid JSON",
		`{"key":"k","type":"string","value":"\ud800"}`:                   "not valid JSON",
		`{"key":"k","type":"string","value":01}`:                         "not valid JSON",
		`{"key":"k","type":"string","value":""},`:                        "not valid JSON",
		"{\"key\":\"gr\xf6\xdfe\",\"type\":\"string\",\"value\":1}":      "save the file as UTF-8",
		`{key: "k"}`:                           "not valid JSON",
		`{"key":"k","type":"list","value":[1,`: "ends in the middle",
		`"text"`:                               "where a record",

		`{"key":"k","type":"hash","value":{"a":{"value":1,"expire_ms":-1}}}`:                              "-1 is ambiguous",
		`{"key":"k","type":"array","value":{"items":[[0,{"float":2,"bits":"7ff8000000000000"}]]}}`:        "which NaN",
		`{"key":"k","type":"stream","value":{"entries":[{"id":"5-1","fields":["f",1]}],"last_id":"4-0"}}`: "before its last entry",
		`{"key":"k","type":"stream","value":{"entries":[{"id":"5-1","fields":["f",1]}],"entries":[]}}`:    `has "entries" twice`,
		`{"key":"k","type":"module","json":"{\"a\":"}`:                                                    "no valid document",
		`{"key":"k","type":"module","json":"1 2"}`:                                                        "more text after",
		`{"key":"k","type":"module","json":` + strings.Repeat("[", 129) + strings.Repeat("]", 129) + `}`:  "128 levels",
		`{"key":"k","type":"module","module":"MBbloom--","json":"1"}`:                                     "only in the module ReJSON-RL",
		`{"key":"k","type":"string","value":"1","json":"2"}`:                                              `a string has no "json"`,
		`{"key":"k","type":"module","value":"` + testenv.Text(document("1")) + `","json":"2","size":13}`:  `remove "value"`,
	} {
		_, err := importEachWay(t, `{"key":"first","type":"string","value":""}`+"\n\n"+record+"\n", 14)
		if fault, _ := errors.AsType[*format.Error](err); fault == nil || !strings.Contains(err.Error(), "line 3") || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), `"\"`) {
			t.Errorf("%s gives %v", record, err)
		}
	}
}

func document(text string) string { return ModuleID("ReJSON-RL", 3) + Len(5) + Str(text) + Len(0) }

func TestADocumentNeedsOnlyItsText(t *testing.T) {
	want := File("REDIS0011", "\xfe\x00", Key(7, "k", document(`{"a":[1.0]}`)))
	for _, members := range []string{
		`"type":"module","json":"{\"a\":[1.0]}"`,
		`"type":"module","value":null,"json":{"a": [ 1.0 ]}`,
		`"value":null,"type":"module","json":{"a":[1.0]}`,
		`"json":"{\"a\":[1.0]}","module":"ReJSON-RL","module_version":4,"size":3,"type":"module"`,
		`"type":"opaque","encoding":"dragonfly-json","json":"{\"a\":[1.0]}"`,
	} {
		if got, err := importEachWay(t, `{"key":"k",`+members+"}", 11); err != nil || !bytes.Equal(got.file, want) || got.counts.Warnings() != nil {
			t.Errorf("%s gives %v and %q", members, err, got.file)
		}
	}
}

func TestLikelySlipsAreWarnedOf(t *testing.T) {
	for members, want := range map[string]string{
		`"type":"string","value":"","expire_ms":100000000000`:                "",
		`"type":"string","value":"","expire_ms":99999999999`:                 "looks like seconds",
		`"type":"string","value":"","expire_ms":1000000000`:                  "looks like seconds",
		`"type":"hash","value":{"f":{"value":"","expire_ms":1800000000}}`:    "looks like seconds",
		`"type":"string","value":"","expire_ms":999999999`:                   "not a time to live",
		`"type":"hash","value":{"f":{"value":"","expire_ms":0}}`:             "not a time to live",
		`"type":"hash","value":{"f":"v"},"encoding":"hash-ziplist"`:          `"encoding" has no effect`,
		`"type":"hash","value":{"f":{"value":"","expire_ms":4102444800000}}`: "",
	} {
		got, err := importEachWay(t, fmt.Sprintf("\n{\"key\":1,%s}\n{\"key\":2,%[1]s}\n{\"key\":3,%[1]s}\n", members), 14)
		warnings := strings.Join(got.counts.Warnings(), "\n")
		if err != nil || !strings.Contains(warnings, want) || strings.HasPrefix(warnings, "line 2 and 2 more: ") != (want != "") {
			t.Errorf("%s gives %v and %q", members, err, warnings)
		}
	}
}

func TestSamplesComeBackAsTheyWere(t *testing.T) {
	for _, sample := range Samples() {
		version, has := map[string]int{"old": 6, "modules": 13, "streams": 14, "redis-15": 15, "valkey-9": 80, "dragonfly": 12, "release-candidates": 12}[sample.Name]
		want := strings.Join(sample.Export, "\n") + "\n"
		got, err := importEachWay(t, want, version)
		testenv.Check(t, err)
		if has && !sameBytes(mustExport(t, got.file), want) {
			t.Errorf("%s comes back as\n%s", sample.Name, mustExport(t, got.file))
		}
	}
}

// sameBytes allows only the order within values to change.
func sameBytes(a, b string) bool {
	var counts [256]int
	for i := range min(len(a), len(b)) {
		counts[a[i]]++
		counts[b[i]]--
	}
	return len(a) == len(b) && counts == [256]int{}
}

const mixedRecords = `{"db":1,"key":"s\n\"\u00e9é","type":"string","expire_ms":4102444800000,"idle_seconds":7,"value":"base64:/wA="}
{"key":"l","type":"list","frequency":25,"value":["a",-1.5e3,10,"\ud83d\udd11"]}
{"key":"t","type":"set","value":[12,1,123]}
{"key":"z","type":"zset","value":[["a",1.5],["b","-inf"]]}
{"key":"h","type":"hash","value":{"a":"1","b":{"value":"2","expire_ms":5}}}
{"key":"x","type":"stream","value":{"entries":[{"id":"5-1","fields":["f","v"]},{"id":"5-2","fields":["g","w"]}],"groups":[{"name":"g"}]}}
`

func TestBothParsersAgreeOnEachChangedByte(t *testing.T) {
	replacements := []string{"", "\"", "\\", "\n", "0", "-", ",", "}", "\x01", "\xff"}
	if testing.Short() {
		replacements = replacements[:2]
	}
	for line := range strings.Lines(mixedRecords) {
		for at := range len(line) {
			for _, replacement := range replacements {
				requireAgreement(t, line[:at]+replacement+line[at+1:])
			}
		}
	}
}

// syntaxDetail matches jsontext's own words. They quote as much of a bad escape or
// character as it has read, which depends on where a chunk ends.
var syntaxDetail = regexp.MustCompile(`(?s)this is not valid JSON: .*`)

func requireAgreement(t *testing.T, text string) {
	t.Helper()
	want, wantErr := importOf(text, setting{chunkSize: 1})
	got, err := importOf(text, setting{workers: 2, chunkSize: 64})
	if syntaxDetail.ReplaceAllString(fmt.Sprint(got, err), "") != syntaxDetail.ReplaceAllString(fmt.Sprint(want, wantErr), "") {
		t.Fatalf("%q\ngives %v, %q\nand not %v, %q", text, err, got.file, wantErr, want.file)
	}
}

func FuzzBothParsersAgree(f *testing.F) {
	f.Add(mixedRecords)
	f.Add(pretty.Replace(mixedRecords))
	f.Fuzz(requireAgreement)
}

func TestAChunkMayEndAtAnyByte(t *testing.T) {
	want, err := importOf(mixedRecords, setting{version: 8})
	testenv.Check(t, err)
	if fmt.Sprint(want.losses) != `[idle time: 1 (such as "s\n\"éé" in db 1) access frequency: 1 (such as "l") hash field expiry: 1 (such as "h") stream: 1 (such as "x")]` {
		t.Errorf("the losses are %v", want.losses)
	}
	oneLine := strings.ReplaceAll(mixedRecords, "\n", "")
	for shift := range 8 * maxChunkSizes {
		got, err := importOf(strings.Repeat(" ", shift)+oneLine, setting{version: 8, workers: 2, chunkSize: 8})
		if err != nil || !bytes.Equal(got.file, want.file) || fmt.Sprint(got.losses) != fmt.Sprint(want.losses) {
			t.Fatalf("shifted by %d: %v, %v", shift, err, got.losses)
		}
	}
}

// Nothing else notices if the quick parser gives up, but for a benchmark.
func TestTheQuickParserTakesOrdinaryRecords(t *testing.T) {
	for record := range strings.Lines(mixedRecords) {
		for _, text := range []string{record, pretty.Replace(record)} {
			out, err := encode.New(io.Discard, format.RDB(12), encode.Options{Revisable: true})
			testenv.Check(t, err)
			im, c := newImporter(out), new(chunk)
			(&chunker{r: strings.NewReader(text), size: 1000}).fill(c)
			im.text.moveTo(c)
			if taken := im.quickRecord(); taken == strings.Contains(text, `"h"`) || out.Err() != nil {
				t.Errorf("%s: taken: %t, %v", text, taken, out.Err())
			}
		}
	}
}

func manyRecords(count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, "{\"db\":%d,\"key\":%d,\n\"type\":\"set\",\"value\":[%[2]d]}\n", i/7%3, i)
	}
	return text.String()
}

func TestLaterChunksKeepTheirOrderAndLines(t *testing.T) {
	const library = `{"type":"function","value":"#!lua name=lib\nredis.register_function('f', function() end)"}` + "\n"
	text := manyRecords(150)
	got, err := importEachWay(t, strings.Replace(text, `{"db":1,"key":70`, library+`{"db":1,"key":70`, 1), 11)
	if err != nil || got.counts != (Counts{Records: 151, Keys: 150}) || !strings.Contains(mustExport(t, got.file), `end)"}`+"\n"+`{"db":1,"key":"70"`) {
		t.Errorf("got %v and %+v", err, got.counts)
	}
	const again = `{"db":2,"key":140,"type":"string","value":""}` + "\n"
	for ending, want := range map[string]string{
		again + "{]\n" + text: "line 301: duplicate key", "{]\n" + again + text: "line 301: this is not valid JSON",
		library + library + text: "line 302: duplicate function library",
	} {
		if _, err := importEachWay(t, text+ending, 11); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
	_, err = importOf(text+again, setting{workers: 2, chunkSize: 100, budget: 600})
	if err == nil || !strings.HasSuffix(err.Error(), `(db 2, key "140"): line 301: duplicate key`) {
		t.Errorf("beyond the memory budget, got %v", err)
	}
}

func TestAFailedReadIsNoEnd(t *testing.T) {
	failure, text := errors.New("the disk is gone"), manyRecords(20)
	for _, size := range []int{0, len(text) - 9, len(text)} {
		for _, cause := range []error{failure, io.ErrUnexpectedEOF} {
			if _, err := importFrom(io.MultiReader(strings.NewReader(text[:size]), iotest.ErrReader(cause)), setting{workers: 2, chunkSize: 100}); !errors.Is(err, cause) {
				t.Errorf("%v after %d bytes gives %v", cause, size, err)
			}
		}
	}
}
