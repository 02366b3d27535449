package main

import (
	"encoding/binary"
	"os"
	"strings"
	"testing"
	"unicode/utf16"
)

func asUTF16(text string, order binary.AppendByteOrder) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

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
		"mark and CRLF":       "\ufeff\r\n" + strings.ReplaceAll(want, "\n", "\r\n\r\n"),
		"pretty":              strings.NewReplacer("{", "{\n  ", ",", ",\n  ", "}", "\n}").Replace(want),
		"array":               "[" + first + ",\n" + second + "," + third + "]",
		"UTF-16":              asUTF16("\ufeff"+want, binary.LittleEndian),
		"UTF-16, big-endian":  asUTF16("\ufeff"+want, binary.BigEndian),
		"UTF-16 with no mark": asUTF16(want, binary.LittleEndian),
	} {
		file := pipe(t, []byte(text), "import", "-", "-o", "-")
		if got := string(pipe(t, file, "export", "-")); got != want || string(file[:9]) != "REDIS0011" {
			t.Errorf("%s gives\n%s", name, got)
		}
	}
}

func TestImportNamesTheLineAndTheCause(t *testing.T) {
	for record, want := range map[string]string{
		`{"key":"first","type":"list","value":[1]}`:                      "duplicate key",
		`{"key":"k","type":"set","value":["7",7]}`:                       `duplicate member "7"`,
		`{"key":"k","type":"hash","value":{"a":1,"base64:YQ==":2}}`:      `duplicate field "a"`,
		`{"key":"k","key":"j","type":"string","value":""}`:               `has "key" twice`,
		`{"key":"k","type":"string","value":"v","ttl":5}`:                `"ttl": no record has this member`,
		`{"key":"k","type":"string"}`:                                    `no "value"`,
		`{"key":"k","value":"v"}`:                                        `no "type"`,
		`{"type":"string","value":"v"}`:                                  `no "key"`,
		`{"key":"k","type":"queue","value":[]}`:                          "is no type",
		`{"key":"k","type":"list","value":[]}`:                           "list is empty",
		`{"key":"k","type":"list","value":"v"}`:                          "where an array should be",
		`{"key":"k","type":"string","value":{"a":1}}`:                    "tojson",
		`{"key":"k","type":"list","value":[null]}`:                       "found null",
		`{"key":"k","type":"zset","value":[["a","nan"]]}`:                "NaN",
		`{"key":"k","type":"zset","value":[["a",1e999]]}`:                "too large",
		`{"key":"k","type":"zset","value":[["a"]]}`:                      "incomplete",
		`{"key":"k","type":"string","value":"base64:%"}`:                 "Base64",
		`{"key":"k","type":"string","value":"v","db":-1}`:                "negative",
		`{"key":"k","type":"string","value":"v","expire_ms":1.5}`:        "no whole number",
		`{"key":"k","type":"stream","value":{"entries":[{"id":"*"}]}}`:   "no stream id",
		`{"key":"k","type":"hash","value":{"a":{"value":1,"expire":5}}}`: "/expire",
		`{"key":"k","type":"string","value":"\ud800"}`:                   "no valid JSON",
		"{\"key\":\"gr\xf6\xdfe\"}":                                      "save the file as UTF-8",
		`{key: "k"}`:                                                     "no valid JSON",
		`{"key":"k","type":"list","value":[1,`:                           "ends in the middle",
		`"text"`:                                                         "where a record",

		`{"key":"k","type":"array","value":{"items":[[0,{"float":2,"bits":"7ff8000000000000"}]]}}`: "which NaN",
	} {
		out := scratch(t, "out.rdb")
		r := run([]byte(`{"key":"first","type":"string","value":""}`+"\n\n"+record+"\n"), "import", "-", "-o", out)
		if _, err := os.Stat(out); err == nil || r.status != exitData || !strings.Contains(r.stderr, "line 3") || !strings.Contains(r.stderr, want) {
			t.Errorf("%s gives %+v", record, r)
		}
	}
}

func TestEmptyOrAmbiguousTextIsNotTakenSilently(t *testing.T) {
	if r := run(nil, "import", "-", "-o", "-"); r.status != exitOK || !strings.Contains(r.stderr, "has no records") {
		t.Errorf("no records give %+v", r)
	}
	for _, lines := range []string{"a\ngr\xf6\xdfe\n", "a\nb\rc\r"} {
		if r := run([]byte(lines), "ziplist", "encode"); r.status != exitData || !strings.Contains(r.stderr, "line 2") {
			t.Errorf("%q gives %+v", lines, r)
		}
	}
}
