package rules_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

func TestLedger(t *testing.T) {
	kinds := map[byte]format.ElementKind{
		'g': format.StreamGroup, 'p': format.StreamPending, 'c': format.StreamConsumer, 'o': format.StreamOwned, 'u': format.StreamUnowned, 'i': format.StreamProducer,
	}
	var ledger rules.Ledger // one for all, since Finish must clear it
	// Each word is the letter of a kind, and a name or an id.
	for parts, want := range map[string]string{
		"g1 p2 p1 p3 c1 o1 c2 o2 u3 g2 p1 c1 o1 i1 i2": "<nil>",
		"g1 g1":             "duplicate consumer group",
		"g1 c1 c1":          "duplicate consumer",
		"i1 i1":             "duplicate idempotent producer",
		"g1 p1 p2 p1":       "pending twice",
		"g1 p1 g2":          "belongs to no consumer",
		"g1 p1 p2 c1 o1":    "belongs to no consumer",
		"g1 p1 c1 o2":       "is not pending",
		"g1 p1 c1 o1 o1":    "assigned twice",
		"g1 p1 c1 o1 u1":    "assigned twice",
		"g1 p1 c1 o1 c2 o1": "two consumers",
	} {
		var first error
		for word := range strings.FieldsSeq(parts) {
			first = cmp.Or(first, ledger.Observe(kinds[word[0]], &format.StreamPart{Name: format.Text(word), ID: format.StreamID{MS: uint64(word[1])}}))
		}
		if got := fmt.Sprint(cmp.Or(first, ledger.Finish())); !strings.Contains(got, want) {
			t.Errorf("%s gives %s", parts, got)
		}
	}
}

func TestALibrarysFirstLine(t *testing.T) {
	const refused = ""
	for code, want := range map[string]string{
		"#!lua name=a_1\n": "lua a_1", "#!JS\tNAME=\"x\"\r\ncode": "JS x", "#!lua name=a": refused, "lua name=a\n": refused,
		"#!lua\n": refused, "#!lua name=\n": refused, "#!lua name=a-b\n": refused, "#!lua name=a flags=b\n": refused,
	} {
		name, err := rules.LibraryName([]byte(code))
		if got := rules.LibraryEngine([]byte(code)) + " " + string(name); (err != nil) != (want == refused) || err == nil && got != want {
			t.Errorf("%q gives %s (%v)", code, got, err)
		}
	}
}

func TestRolesOfAuxFields(t *testing.T) {
	for field, want := range map[string]rules.Role{
		"REDIS-VER": rules.Producer, "ctime": rules.Time, "repl-id": rules.Transient, "lp-backlen-fixed": rules.Transient, "lua": rules.Script,
		"\xdb__lua_script__x": rules.Script, "search-index": rules.Search, "keydb-subexpire-when": rules.MemberExpiry, "mine": rules.Unknown,
		"cluster-asm-task": rules.Transient, "cluster-asm-task=i:s:d:migrate:handoff:1-2": rules.Transient, "cluster-asm-task=i:s:d:import:takeover:1-2": rules.SlotImport,
	} {
		name, text, _ := strings.Cut(field, "=")
		got := rules.RoleOfRecord(&format.Record{Type: format.TypeAux, Name: []byte(name), Data: []byte(text)})
		if describesFile := want == rules.Producer || want == rules.Time || want == rules.Transient; got != want || got.IsContent() == describesFile {
			t.Errorf("%q has the role %d", field, got)
		}
	}
}

func TestStreamLayoutsAddUp(t *testing.T) {
	for i, e := range []format.Encoding{format.EncodingStream, format.EncodingStream2, format.EncodingStream3, format.EncodingStream4, format.EncodingStream5} {
		got := [...]bool{rules.StreamHasCounters(e), rules.StreamHasActiveTimes(e), rules.StreamHasIdempotency(e), rules.StreamHasUnowned(e)}
		if got != [...]bool{i > 0, i > 1, i > 2, i > 3} {
			t.Errorf("%s has %v", e, got)
		}
	}
}

func TestTraits(t *testing.T) {
	if got := (rules.WrongLength | rules.LongInlineString).String() + rules.LongInlineString.String(); !strings.HasPrefix(got, "the stream's length") || !strings.HasSuffix(got, "7 bytes") {
		t.Errorf("got %s", got)
	}
	for settings, want := range map[[2]uint64]bool{{1, 1}: true, {86400, 10000}: true, {0, 1}: false, {1, 0}: false, {86401, 1}: false, {1, 10001}: false} {
		if rules.IdempotencyInRange(settings[0], settings[1]) != want {
			t.Errorf("%v is in range: %t", settings, !want)
		}
	}
}
