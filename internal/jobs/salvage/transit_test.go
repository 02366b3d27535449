package salvage_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/rdbzl/rdbzl/internal/jobs/salvage"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func toCRLF(file []byte) []byte { return bytes.ReplaceAll(file, []byte("\n"), []byte("\r\n")) }

func toLF(file []byte) []byte { return bytes.ReplaceAll(file, []byte("\r\n"), []byte("\n")) }

func around(before, after string) func([]byte) []byte {
	return func(file []byte) []byte { return slices.Concat([]byte(before), file, []byte(after)) }
}

func fromLatin1(file []byte) (text []rune) {
	for _, b := range file {
		text = append(text, rune(b))
	}
	return text
}

func toUTF16(order binary.AppendByteOrder, mark string) func([]byte) []byte {
	return func(file []byte) (out []byte) {
		for _, unit := range utf16.Encode(append([]rune(mark), fromLatin1(file)...)) {
			out = order.AppendUint16(out, unit)
		}
		return out
	}
}

func compressed(t *testing.T, c container.Compression) func([]byte) []byte {
	return func(file []byte) []byte {
		var out bytes.Buffer
		w, err := c.NewWriter(&out, 1)
		testenv.Check(t, err)
		_, err = w.Write(file)
		testenv.Check(t, errors.Join(err, w.Close()))
		return out.Bytes()
	}
}

// accidents returns what may happen to a file, and a word of the cause that must be named.
func accidents(t *testing.T) map[string]struct {
	do    func([]byte) []byte
	cause string
} {
	type accident = struct {
		do    func([]byte) []byte
		cause string
	}
	return map[string]accident{
		"crlf":     {toCRLF, "LF to CRLF"},
		"before":   {around("[warn] \x1b[1mREDIS0009\n* café\n", ""), "there is text before"},
		"after":    {around("", "Transfer finished with success.\n"), "text follows"},
		"bom":      {around("\uFEFF", ""), "byte-order mark"},
		"newline":  {around("", "\n"), ""},
		"mark":     {around("", replicationMark), ""},
		"padding":  {around("", strings.Repeat("\x00", 700)), ""},
		"latin1":   {func(file []byte) []byte { return []byte(string(fromLatin1(file))) }, "Latin-1 to UTF-8"},
		"utf16":    {toUTF16(binary.LittleEndian, "\uFEFF"), "UTF-16"},
		"utf16-be": {toUTF16(binary.BigEndian, ""), "UTF-16"},
		"gzip":     {compressed(t, "gzip"), ""},
		"zstd":     {compressed(t, "zstd"), ""},
		"lz4":      {compressed(t, "lz4"), ""},
	}
}

func TestAlterationsAreUndone(t *testing.T) {
	page := Str("HTTP/1.1 200 OK\r\n\r\nline\nline\r")
	files := map[string][]byte{
		"redis":  testenv.Read(t, "testdata/good.rdb"),
		"valkey": testenv.Read(t, "testdata/valkey-9.1-field-expiry.rdb"),
		// Before Redis 3.2 there are no aux fields, whose line feeds would prove a conversion.
		"old": File("REDIS0006", "\xfe\x00", Key(0, "page", page), users(1, 9, "", "ten bytes!")),
	}
	for name, file := range files {
		if testing.Short() && name == "redis" {
			continue
		}
		want := entries(t, file)
		for _, history := range []string{
			"crlf", "crlf crlf", "before", "after", "before after", "bom", "newline", "bom crlf newline", "latin1", "utf16", "utf16-be",
			"before mark after crlf", "crlf before after", "before crlf utf16", "latin1 crlf", "crlf padding",
			"crlf gzip", "gzip crlf", "zstd crlf", "lz4 crlf crlf", "before after zstd", "gzip before after", "zstd before after crlf", "lz4 before after",
			"gzip padding", "zstd padding", "lz4 padding", "gzip newline", "gzip utf16", "zstd latin1", "before crlf gzip padding",
		} {
			for checksum, original := range map[string][]byte{salvage.ChecksumVerified: file, salvage.ChecksumNotRecorded: withoutChecksum(file)} {
				if checksum == salvage.ChecksumNotRecorded && testing.Short() && name != "old" {
					continue
				}
				altered, causes := alterInTurn(t, history, original)
				context := fmt.Sprintf("%s, checksum %s, after %s", name, checksum, history)
				r, err := trySalvage(t, iotest.HalfReader(bytes.NewReader(altered)), 1)
				if err != nil {
					t.Fatalf("%s: %v", context, err)
				}
				r.requireExactly(t, want, context)
				unnamed := slices.ContainsFunc(causes, func(cause string) bool { return !strings.Contains(fmt.Sprint(r.Alterations), cause) })
				if r.Checksum != checksum || r.GapCount > 0 || r.WrapperFault != "" || unnamed || r.HeaderLost {
					t.Errorf("%s: %+v", context, r.Report)
				}
			}
		}
	}
}

// alterInTurn returns the file after a history of accidents, and the causes of
// those that changed it.
func alterInTurn(t *testing.T, history string, file []byte) (altered []byte, causes []string) {
	all := accidents(t)
	for _, step := range strings.Fields(history) {
		if next := all[step].do(file); !bytes.Equal(next, file) {
			file, causes = next, append(causes, all[step].cause)
		}
	}
	return file, causes
}

func TestConvertedLineEndsAreUndoneInACutFile(t *testing.T) {
	for _, file := range [][]byte{testenv.Read(t, "testdata/good.rdb"), File("REDIS0006", "\xfe\x00", users(1, 40, "", "ten bytes!"))} {
		all := entries(t, file)
		r := salvaged(t, toCRLF(file[:all[30].end+1]))
		r.requireExactly(t, all[:31], "a cut file")
		if r.Checksum != salvage.ChecksumUncheckable || len(r.Alterations) != 1 {
			t.Errorf("%+v", r.Report)
		}
	}
}

func TestALineEndingAcrossTwoBuffersIsUndone(t *testing.T) {
	for _, shift := range []string{"", "x"} { // one of them has a CR at the end of each even-sized buffer
		file := File("REDIS0009", Aux("redis-bits", "64"), Key(0, "lines"+shift, Str(strings.Repeat("\n", 140_000))))
		salvaged(t, toCRLF(file)).requireExactly(t, entries(t, file), "a long value")
	}
}

func TestASnapshotsOwnCRLFIsLeftAlone(t *testing.T) {
	file := File("REDIS0006", "\xfe\x00", users(1, 9, "", "a\r\nredis-bits"))
	all := entries(t, file)
	for size, want := range map[int][]entry{len(file): all, len(file) - 12: all[:8]} {
		r := salvaged(t, file[:size])
		r.requireExactly(t, want, "line endings in values")
		if len(r.Alterations) > 0 {
			t.Errorf("%+v", r.Report)
		}
	}
}

func TestLostCarriageReturnsAreRestoredWhereTheChecksumProvesIt(t *testing.T) {
	bits, page := Aux("redis-bits", "64"), Key(0, "user:page", Str("HTTP/1.1 200 OK\r\nServer: x\r\n\r\nbody"))
	// An editor converts only the line feeds that have no carriage return yet.
	editor := func(file []byte) []byte { return toCRLF(toLF(file)) }
	one := File("REDIS0009", bits, users(1, 9, "", "a\nb"), page, users(10, 19, "", "a\nb"))
	two := File("REDIS0009", bits, users(1, 9, "", "a\nb"), page, users(10, 19, "", "a\nb"), Key(0, "user:more", Str("x\r\ny")), "\x0b"+Str("user:set", U32(2)+U32(1)+U16(1)))
	for _, convert := range []func([]byte) []byte{toLF, editor} {
		r := salvaged(t, convert(one))
		r.requireExactly(t, entries(t, one), "one value with CRLF")
		if r.Checksum != salvage.ChecksumVerified || len(r.Alterations) != 1 {
			t.Errorf("%+v", r.Report)
		}
	}
	r := salvaged(t, editor(two))
	if r.GapCount == 0 || slices.Contains(r.names(), "user:page") || slices.Contains(r.names(), "user:more") || len(r.entries) < 15 {
		t.Errorf("two values with CRLF leave %q: %+v", r.names(), r.Report)
	}
}

func TestOnlyUntouchedKeysSurviveALossyConversion(t *testing.T) {
	file := File("REDIS0009", Aux("redis-ver", "5.0.0"), "\xfe\x00", users(1, 10, "", "text"), users(11, 11, "", "bi\x9eary"), users(12, 22, "", "text"),
		users(23, 23, "\xfc"+I64(Far), "text"), users(24, 34, "", "text"))
	original := map[string]string{}
	for _, e := range entries(t, file) {
		original[e.name] = e.content
	}
	for _, replacement := range []string{"\uFFFD", "?"} {
		r := salvaged(t, []byte(strings.ReplaceAll(string(bytes.Runes(file)), "\uFFFD", replacement)))
		changed := slices.ContainsFunc(r.entries, func(e entry) bool { return original[e.name] != e.content })
		if changed || len(r.entries) < 19 || r.Alterations[0].Undone || strings.Contains(fmt.Sprint(r.Gaps), "unknown server") {
			t.Errorf("%q leaves %q: %+v", replacement, r.names(), r.Report)
		}
	}
	for _, hopeless := range [][]byte{testenv.Read(t, "testdata/valkey-9.1-field-expiry.rdb"), compressed(t, "gzip")(file)} {
		if r, err := trySalvage(t, strings.NewReader(string(bytes.Runes(hopeless))), 1); err == nil || !strings.Contains(err.Error(), "U+FFFD") {
			t.Errorf("got %q and %v", r.names(), err)
		}
	}
}

// Salvage may refuse a snapshot only if it is text to its end and no key is left.
func TestARecodedFileWithNoKeyLeftIsRefused(t *testing.T) {
	for _, file := range []string{"REDIS0009\tredis-ver", "REDIS0006?\x00", "VALKEY080\uFFFD"} {
		if _, err := trySalvage(t, strings.NewReader(file), 1); !container.IsExplained(err) {
			t.Errorf("%q gives %v", file, err)
		}
	}
}

func TestTextAtTheStartIsNoProofOfALossyConversion(t *testing.T) {
	questions, replacements := users(1, 400, "", "what?"), users(1, 400, "", "\uFFFD")
	sound := File("REDIS0006", replacements)
	for name, c := range map[string]struct {
		file  []byte
		least int
	}{
		"a damaged first opcode":      {File("REDIS0006", "?\x00", questions), 399},
		"the same in a cut file":      {[]byte("REDIS0006?\x00" + questions + Key(0, "user:x", "\xc0\x01")), 399},
		"U+FFFD in the values":        {sound, 400},
		"the same, cut":               {sound[:len(sound)-9], 400},
		"the same, as a replica gets": {fmt.Appendf(nil, "$%d\r\n%s", len(sound), sound), 400},
	} {
		r, err := trySalvage(t, bytes.NewReader(c.file), 1)
		if err != nil || len(r.entries) < c.least || len(r.Alterations) > 0 {
			t.Errorf("%s: %d keys, %v, %v", name, len(r.entries), r.Alterations, err)
		}
	}
}

// The converted line ending shows through the compression, which was not converted itself.
func TestACutWrapperAroundConvertedLineEndsIsLeftAlone(t *testing.T) {
	file := File("REDIS0009", Aux("redis-bits", "64"), users(1, 9, "", "a\nb"))
	var stored bytes.Buffer
	w, _ := gzip.NewWriterLevel(&stored, gzip.NoCompression)
	_, err := w.Write(toCRLF(file))
	testenv.Check(t, errors.Join(err, w.Close()))
	for _, wrapped := range [][]byte{stored.Bytes(), compressed(t, "lz4")(toCRLF(file))} {
		salvaged(t, wrapped[:len(wrapped)-2]).requireExactly(t, entries(t, file), "a cut wrapper")
	}
}

func TestWhatFollowsReplicationFramingIsCounted(t *testing.T) {
	r := salvaged(t, fmt.Appendf(nil, "$%d\r\n%sother bytes", len(Small()), Small()))
	if len(r.entries) != 16 || r.BytesAfterEnd != 11 || len(r.Alterations) > 0 {
		t.Errorf("%d keys: %+v", len(r.entries), r.Report)
	}
}

func TestACutWrapperGivesWhatItHolds(t *testing.T) {
	file := testenv.Read(t, "testdata/good.rdb")
	whole := compressed(t, "gzip")(file)
	r := salvaged(t, whole[:len(whole)/2])
	r.requireExactly(t, entries(t, file)[:len(r.entries)], "half of a gzip file")
	if len(r.entries) < 100 || !strings.Contains(r.WrapperFault, "gzip") {
		t.Errorf("%d keys: %+v", len(r.entries), r.Report)
	}
}
