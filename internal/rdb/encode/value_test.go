package encode_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/keyset"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// The thresholds are the servers' default settings. Package writer's tests hold
// the choices against real servers.
func TestTheEncodingChangesAtEachThreshold(t *testing.T) {
	long := strings.Repeat("x", 64)
	for _, c := range []struct {
		target       string
		typ          format.Type
		prefix       string
		most         int
		within, over byte
	}{
		{"11", format.TypeHash, "f", 512, 16, 4},
		{"9", format.TypeHash, "f", 512, 13, 4},
		{"11", format.TypeHash, long[1:], 10, 16, 4},
		{"11", format.TypeSet, "", 512, 11, 2},
		{"11", format.TypeSet, "m", 128, 20, 2},
		{"11", format.TypeSet, long[1:], 10, 20, 2},
		{"10", format.TypeSet, "m", 1, 2, 2},
		{"11", format.TypeZSet, "m", 128, 17, 5},
		{"7", format.TypeZSet, "m", 128, 12, 3},
		{"11", format.TypeZSet, long[1:], 10, 17, 5},
		{"6", format.TypeList, "m", 512, 10, 1},
		{"6", format.TypeList, long[1:], 10, 10, 1},
		{"7", format.TypeList, "m", 512, 14, 14},
		{"10", format.TypeList, "m", 512, 18, 18},
	} {
		for count, want := range map[int]byte{c.most: c.within, c.most + 1: c.over} {
			o := encodeFor(t, target(t, c.target), encode.Options{}, building(key(c.typ, numbered(count, c.prefix)...)))
			if o.err != nil || o.records[len(select0)] != want {
				t.Errorf("a %s of %d elements %.5q in RDB %s: got %.8q and %v, want type %d", c.typ, count, c.prefix, c.target, o.records, o.err, want)
			}
		}
	}
}

func TestValuesAreSpelledAsServersReadThem(t *testing.T) {
	scored := func(member string, score float64) format.Element {
		return format.Element{Value: format.Text(member), Score: score}
	}
	field := func(name string, expiry int64) format.Element {
		return format.Element{Field: format.Text(name), Value: format.Text("v"), HasExpiry: expiry != 0, ExpireMS: expiry}
	}
	expiring := func(ms int64) Whole {
		k := key(format.TypeString, item("v"))
		k.HasExpiry, k.ExpireMS = true, ms
		return k
	}
	long := strings.Repeat("f", 65)
	part := func(kind format.ElementKind) format.Element {
		return format.Element{Kind: kind, Stream: &format.StreamPart{}}
	}
	for name, c := range map[string]struct {
		target       string
		key          Whole
		want, losses string
	}{
		"a packed sorted set is sorted by score, then by bytes": {
			"11", key(format.TypeZSet, scored("c", 2), scored("9", 1), scored("10", 1)),
			Key(17, "k", pack(small(10), small(1), small(9), small(1), word("c"), small(2))), "",
		},
		"an intset is sorted": {"11", key(format.TypeSet, item("5"), item("-1")), Key(11, "k", Str(U32(2)+U32(2)+U16(-1)+U16(5))), ""},
		"an expiry":           {"11", expiring(Far), "\xfc" + I64(Far) + Key(0, "k", Str("v")), ""},
		"the expiry -1, which a server takes for none": {"11", expiring(-1), "\xfc" + I64(-2) + Key(0, "k", Str("v")), ""},
		"packed fields go by expiry, with the persistent last": {
			"12", key(format.TypeHash, field("a", 0), field("b", 9), field("c", -5)),
			Key(25, "k", I64(1), pack(word("c"), word("v"), small(1), word("b"), word("v"), small(9), word("a"), word("v"), small(0))), "",
		},
		"Redis counts expiries from the earliest": {
			"12", key(format.TypeHash, field(long, 12), field("b", 9), field("c", 0)),
			Key(24, "k", I64(9), Len(3, 4), Str(long, "v"), Len(1), Str("b", "v"), Len(0), Str("c", "v")), "",
		},
		"Valkey holds any expiry": {
			"80", key(format.TypeHash, field("a", 1<<48), field("b", 0)), Key(22, "k", Len(2), Str("a", "v"), I64(1<<48), Str("b", "v"), I64(-1)), "",
		},
		"Redis holds an expiry of 48 bits": {
			"12", key(format.TypeHash, field(long, 1<<48-1), field("b", 1<<48)),
			Key(24, "k", I64(1<<48-1), Len(2, 1), Str(long, "v"), Len(0), Str("b", "v")), "hash field expiry 1",
		},
		"an unowned entry needs the layout with idempotency settings": {
			"14", key(format.TypeStream, part(format.StreamGroup), part(format.StreamPending), part(format.StreamUnowned)),
			Key(27, "k", Len(0, 0, 0, 0, 0, 0, 0, 0, 0, 1), Str(""), Len(0, 0, 0, 1), ID(0, 0), I64(0), Len(0, 0, 1), ID(0, 0), Len(100, 100, 0, 0, 0)), "",
		},
		"older servers hold the field alone": {"11", key(format.TypeHash, field("a", 9)), Key(16, "k", pack(word("a"), word("v"))), "hash field expiry 1"},
	} {
		o := encodeFor(t, target(t, c.target), encode.Options{}, building(c.key))
		if o.err != nil || o.records != select0+c.want || o.losses != c.losses {
			t.Errorf("%s: got %q, %q and %v\nwant %q", name, o.records, o.losses, o.err, select0+c.want)
		}
	}
}

func TestDuplicatesInAValueAreRefusedHoweverItIsWritten(t *testing.T) {
	const alwaysCompared = 1 << 16
	for _, c := range []struct {
		// The member at this index is the same as the first.
		at      int
		options encode.Options
		refused bool
	}{
		{1, encode.Options{}, true},
		{alwaysCompared - 1, encode.Options{}, true},
		{alwaysCompared + 1, encode.Options{}, false},
		{alwaysCompared + 1, encode.Options{Unique: true}, true},
		{alwaysCompared + 1, encode.Options{Thorough: true}, true},
	} {
		set := key(format.TypeSet, append(numbered(c.at, "m"), item("m0"))...)
		raw := bytes.NewBufferString(Len(uint64(len(set.Elements))))
		for _, member := range set.Elements {
			raw.WriteString(Str(member.Value.String()))
		}
		set.Encoding = format.EncodingSet
		for way, fill := range map[string]func(*encode.Encoder) error{
			"elements": building(set),
			"Copy":     copying(File("REDIS0009", Key(2, "k", raw.String()))),
			"WriteRaw": func(e *encode.Encoder) error { return e.WriteRaw(&set.Record, raw) },
		} {
			err := encodeFor(t, target(t, "9"), c.options, fill).err
			if (err != nil) != c.refused || c.refused && (!errors.Is(err, format.ErrInvalid) || !strings.Contains(err.Error(), `duplicate member "m0"`)) {
				t.Errorf("%s, with a duplicate at %d and %+v: %v", way, c.at, c.options, err)
			}
		}
	}
}

func TestUniqueRefusesDuplicateKeys(t *testing.T) {
	var keys []Whole
	for i, e := range numbered(50, "key") {
		keys = append(keys, Whole{Record: format.Record{Type: format.TypeString, Key: e.Value.Bytes(), Offset: int64(i)}, Elements: []format.Element{e}})
	}
	elsewhere, again := keys[40], keys[40]
	elsewhere.DB, again.Offset = 1, 99
	for _, budget := range []int64{0, 120} {
		options := encode.Options{Unique: true, MemoryBudget: budget}
		testenv.Check(t, encodeFor(t, target(t, "9"), options, building(append(keys, elsewhere)...)).err)
		o := encodeFor(t, target(t, "9"), options, building(append(keys, again)...))
		if found, _ := errors.AsType[*keyset.Duplicate](o.err); found == nil || found.Offset != 99 || string(found.Key) != "key40" || len(o.file) > 0 {
			t.Errorf("a budget of %d gives %d bytes and %v", budget, len(o.file), o.err)
		}
	}
	testenv.Check(t, encodeFor(t, target(t, "9"), encode.Options{}, building(append(keys, again)...)).err)
}

func TestChecksums(t *testing.T) {
	fill, file := building(key(format.TypeString, item("v"))), "REDIS0009"+select0+Key(0, "k", Str("v"))+"\xff"
	if got := encodeFor(t, target(t, "9"), encode.Options{}, fill).file; !bytes.Equal(got, Sealed([]byte(file))) {
		t.Errorf("got %q", got)
	}
	if got := encodeFor(t, target(t, "9"), encode.Options{NoChecksum: true}, fill).file; string(got) != file+I64(0) {
		t.Errorf("with NoChecksum, got %q", got)
	}
	var payload bytes.Buffer
	e, err := encode.NewPayload(&payload, format.RDB(9), encode.Options{NoChecksum: true})
	testenv.Check(t, errors.Join(err, fill(e), e.Close()))
	if !bytes.Equal(payload.Bytes(), Sealed([]byte("\x00"+Str("v")+U16(9)))) {
		t.Errorf("RESTORE needs a checksum, and the payload is %q", &payload)
	}
	e.ResetPayload(format.RDB(9))
	if err := errors.Join(fill(e), fill(e)); !errors.Is(err, format.ErrInvalid) {
		t.Errorf("two values in a payload give %v", err)
	}
}

func TestADroppedValueLeavesNoTrace(t *testing.T) {
	entry := format.Element{Kind: format.StreamEntry, Stream: &format.StreamPart{ID: format.StreamID{MS: 5}, Fields: []format.Value{{}, {}}}}
	for _, k := range []Whole{key(format.TypeStream, entry), key(format.TypeHash, numbered(600, "f")...), key(format.TypeList, item("a"))} {
		if k.Type == format.TypeHash {
			k.Elements[599].HasExpiry, k.Elements[599].ExpireMS = true, Far
		}
		options := encode.Options{Revisable: true, Unique: true}
		got := encodeFor(t, target(t, "12"), options, func(e *encode.Encoder) error {
			_ = e.WriteRecord(&k.Record) // building repeats any failure
			for i := range k.Elements {
				_ = e.WriteElement(&k.Elements[i])
			}
			e.DropValue()
			return building(k)(e)
		})
		if want := encodeFor(t, target(t, "12"), options, building(k)); got.err != nil || got.records != want.records {
			t.Errorf("a %s gives %.60q and %v", k.Type, got.records, got.err)
		}
	}
}
