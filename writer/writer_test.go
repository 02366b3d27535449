package writer_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/reader"
	"github.com/rdbzl/rdbzl/writer"
)

func part(kind format.ElementKind, p format.StreamPart) format.Element {
	return format.Element{Kind: kind, Stream: &p}
}

func TestRefusesWhatAServerWould(t *testing.T) {
	a, id := format.Element{Value: format.Text("a")}, format.StreamID{MS: 5}
	entry := part(format.StreamEntry, format.StreamPart{ID: id, Fields: []format.Value{{}, {}}})
	group := part(format.StreamGroup, format.StreamPart{})
	owned := part(format.StreamOwned, format.StreamPart{})
	consumer := func(name string) format.Element {
		return part(format.StreamConsumer, format.StreamPart{Name: format.Text(name)})
	}
	key := func(t format.Type, length uint64, elements ...format.Element) Whole {
		return Whole{Record: format.Record{Type: t, Key: []byte("k"), Len: length}, Elements: elements}
	}
	for name, c := range map[string]struct {
		key     Whole
		version int
		class   error
	}{
		"empty":              {key(format.TypeSet, 0), 11, format.ErrInvalid},
		"no string":          {key(format.TypeString, 0), 11, format.ErrInvalid},
		"two strings":        {key(format.TypeString, 0, a, a), 11, format.ErrInvalid},
		"NaN":                {key(format.TypeZSet, 0, format.Element{Score: math.NaN()}), 11, format.ErrInvalid},
		"too few":            {key(format.TypeList, 2, a), 11, format.ErrInvalid},
		"too many":           {key(format.TypeList, 1, a, a), 11, format.ErrInvalid},
		"member twice":       {key(format.TypeSet, 0, format.Element{Value: format.Int(7)}, format.Element{Value: format.Text("7")}), 11, format.ErrInvalid},
		"no type":            {key(0, 0), 11, format.ErrInvalid},
		"id twice":           {key(format.TypeStream, 0, entry, entry), 11, format.ErrInvalid},
		"last id too low":    {key(format.TypeStream, 0, entry, part(format.StreamState, format.StreamPart{})), 11, format.ErrInvalid},
		"entry after group":  {key(format.TypeStream, 0, group, entry), 11, format.ErrInvalid},
		"group twice":        {key(format.TypeStream, 0, group, group), 11, format.ErrInvalid},
		"pending for nobody": {key(format.TypeStream, 0, group, part(format.StreamPending, format.StreamPart{})), 11, format.ErrInvalid},
		"two owners":         {key(format.TypeStream, 0, group, part(format.StreamPending, format.StreamPart{}), consumer("a"), owned, consumer("b"), owned), 11, format.ErrInvalid},
		"broken module":      {key(format.TypeModule, 0, a), 11, format.ErrTruncated},
		"stream in 8":        {key(format.TypeStream, 0, entry), 8, format.ErrLoss},
		"array in 13":        {key(format.TypeArray, 0, a), 13, format.ErrLoss},
		"field expiry in 11": {key(format.TypeHash, 0, format.Element{HasExpiry: true, ExpireMS: Far}), 11, format.ErrLoss},
		"expiry past 2^48":   {key(format.TypeHash, 0, format.Element{HasExpiry: true, ExpireMS: 1 << 48}), 12, format.ErrLoss},
		"version 5":          {key(format.TypeString, 0, a), 5, format.ErrUnsupported},
	} {
		if file, err := WriteKeys([]Whole{c.key}, format.RDB(c.version), nil); !errors.Is(err, c.class) || len(file) > 0 {
			t.Errorf("%s: %d bytes and %v", name, len(file), err)
		}
	}
}

func TestWriteRawValidates(t *testing.T) {
	for raw, valid := range map[string]bool{LP("a", "b"): true, LP("a"): false, LP(): false, LP("a", "b") + "x": false, "": false} {
		var file bytes.Buffer
		w, _ := writer.New(&file, format.RDB(10), nil)
		_ = w.WriteRaw(&format.Record{Type: format.TypeHash, Encoding: format.EncodingHashListpack, Key: []byte("k")}, strings.NewReader(raw))
		if err := w.Close(); valid != (err == nil) || valid && !bytes.Equal(file.Bytes(), File("REDIS0010", "\xfe\x00", Key(16, "k", raw))) {
			t.Errorf("%q gives %q and %v", raw, file.Bytes(), err)
		}
	}
}

func copyAll(file []byte, to io.Writer, version int) error {
	r, err := reader.New(bytes.NewReader(file), nil)
	if err != nil {
		return err
	}
	w, err := writer.New(to, format.RDB(version), nil)
	for err == nil {
		var record *format.Record
		record, err = r.Next()
		if err == nil {
			err = w.Copy(record, r)
		}
	}
	if err == io.EOF {
		return w.Close()
	}
	return err
}

func TestCopyAdaptsBytesThatTheTargetWouldMisread(t *testing.T) {
	long := strings.Repeat("x", 16378)
	shortBackLength := U32(16392) + U16(1) + "\xf0" + U32(len(long)) + long + "\x7f\xff\xff"
	for name, c := range map[string]struct {
		file    []byte
		version int
		want    func(out []byte) bool
	}{
		"64-bit lengths": {File("REDIS0008", Key(1, "k", "\x81"+ID(0, 1)[8:], Str("v"))), 7, func(out []byte) bool {
			return bytes.Equal(out, File("REDIS0007", "\xfe\x00", Key(1, "k", Len(1), Str("v"))))
		}},
		"empty key and replication id": {File("REDIS0009", Aux("repl-id", "1"), Aux("ctime", "x"), Key(2, "k", Len(0))), 9, func(out []byte) bool {
			return bytes.Equal(out, File("REDIS0009", Aux("ctime", "x"), "\xfe\x00"))
		}},
		"short back-length": {File("REDIS0014", Key(18, "k", Len(1, 2), Str(shortBackLength))), 11, func(out []byte) bool {
			keys, err := ReadKeys(out) // which refuses the short form in RDB 11
			return err == nil && keys[0].Elements[0].Value.String() == long
		}},
	} {
		var out bytes.Buffer
		if err := copyAll(c.file, &out, c.version); err != nil || !c.want(out.Bytes()) {
			t.Errorf("%s: got %.80q and %v", name, out.Bytes(), err)
		}
	}
}

func TestOptionsReachTheOutput(t *testing.T) {
	long := strings.Repeat("x", 16378)
	entry := part(format.StreamEntry, format.StreamPart{ID: format.StreamID{MS: 5}, Fields: []format.Value{{}, format.Text(long)}})
	stream := Whole{Record: format.Record{Type: format.TypeStream, Key: []byte("k")}, Elements: []format.Element{entry}}
	valkey := func(minor int) format.Server { return format.Server{Dialect: format.Valkey, Major: 9, Minor: minor} }
	for name, c := range map[string]struct {
		options writer.Options
		holds   string
		class   error
	}{
		"Valkey 9.0":          {options: writer.Options{Server: valkey(0), NoCompression: true}, holds: long + "\x00\xff\xff"},
		"Valkey 9.1":          {options: writer.Options{Server: valkey(1), NoCompression: true}, holds: long + "\x7f\xff"},
		"no checksum":         {options: writer.Options{NoChecksum: true}, holds: "\xff" + I64(0)},
		"unique":              {options: writer.Options{Unique: true}, class: format.ErrInvalid},
		"an unknown server":   {options: writer.Options{Server: valkey(77)}, class: format.ErrUnsupported},
		"a server of another": {options: writer.Options{Server: format.Server{Major: 8, Minor: 8}}, class: format.ErrUnsupported},
	} {
		file, err := WriteKeys([]Whole{stream, stream}, format.RDB(80), &c.options)
		if !errors.Is(err, c.class) || !bytes.Contains(file, []byte(c.holds)) {
			t.Errorf("%s: %d bytes and %v", name, len(file), err)
		}
	}
}

type fullDisk struct{ room int }

var errFull = errors.New("no space left")

func (d *fullDisk) Write(p []byte) (int, error) {
	n := min(len(p), d.room)
	d.room -= n
	if n < len(p) {
		return n, errFull
	}
	return n, nil
}

func TestEveryFailureOfTheOutputReachesTheCaller(t *testing.T) {
	steps := map[int][]byte{1: Small(), 9973: testenv.Read(t, testenv.Fixture("redis-7.4.1/boundaries"))}
	if testing.Short() {
		steps = map[int][]byte{37: steps[1], 199_999: steps[9973]}
	}
	for step, file := range steps {
		var whole bytes.Buffer
		testenv.Check(t, copyAll(file, &whole, 9))
		for room := 0; room < whole.Len(); room += step {
			if err := copyAll(file, &fullDisk{room}, 9); !errors.Is(err, errFull) {
				t.Fatalf("with room for %d of %d bytes: %v", room, whole.Len(), err)
			}
		}
	}
}

func TestAHugeValueIsNotHeldInMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("it writes 120 MB")
	}
	const count = 150_000
	source := rand.NewChaCha8([32]byte{})
	for _, record := range []format.Record{{Type: format.TypeList}, {Type: format.TypeSet, Len: count}, {Type: format.TypeZSet}, {Type: format.TypeHash}} {
		var before, after runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		out := &fullDisk{math.MaxInt}
		w, _ := writer.New(out, format.RDB(12), &writer.Options{NoCompression: true})
		testenv.Check(t, w.WriteRecord(&record))
		value := make([]byte, 200)
		for i := range count {
			_, _ = source.Read(value)
			testenv.Check(t, w.WriteElement(&format.Element{Field: format.Int(int64(i)), Value: format.Bytes(value), HasExpiry: record.Type == format.TypeHash, ExpireMS: Far}))
		}
		runtime.GC()
		runtime.ReadMemStats(&after)
		testenv.Check(t, w.Close())
		if held := int64(after.HeapAlloc) - int64(before.HeapAlloc); held > 10<<20 || math.MaxInt-out.room < count*len(value) {
			t.Errorf("a %s of 30 MB holds %d bytes", record.Type, held)
		}
	}
}

// commands returns what builds key on a server.
func commands(key Whole) (all [][]string) {
	name := string(key.Key)
	for _, e := range key.Elements {
		switch value := e.Value.String(); key.Type {
		case format.TypeString:
			all = append(all, []string{"SET", name, value})
		case format.TypeList:
			all = append(all, []string{"RPUSH", name, value})
		case format.TypeSet:
			all = append(all, []string{"SADD", name, value})
		case format.TypeZSet:
			all = append(all, []string{"ZADD", name, strconv.FormatFloat(e.Score, 'g', -1, 64), value})
		case format.TypeHash:
			all = append(all, []string{"HSET", name, e.Field.String(), value})
			if e.HasExpiry {
				all = append(all, []string{"HPEXPIREAT", name, strconv.FormatInt(e.ExpireMS, 10), "FIELDS", "1", e.Field.String()})
			}
		default:
			all = append(all, []string{"XADD", name, e.Stream.ID.String(), e.Stream.Fields[0].String(), e.Stream.Fields[1].String()})
		}
	}
	return all
}

func readPayload(t *testing.T, payload string) Whole {
	r, err := reader.NewPayload([]byte(payload), nil)
	testenv.Check(t, err)
	keys, err := KeysOf(r)
	testenv.Check(t, err)
	return keys[0]
}

// The server builds each key by its own commands. Our payload must have the same
// encoding as its DUMP, and must restore to the same value.
func TestEncodingsAndPayloadsAreTheServers(t *testing.T) {
	if testing.Short() {
		t.Skip("it sends the server some 40,000 commands")
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		server, source := testenv.Start(t, program, ""), rand.New(rand.NewPCG(1, 1))
		target, err := format.ParseTarget(server.Target())
		testenv.Check(t, err)
		for i := range 250 {
			key := AnyKey("k", target.Version, source.IntN)
			key.Record = format.Record{Type: key.Type, Key: key.Key}
			for j := range key.Elements {
				if key.Elements[j].Score == 5e-324 { // which the commands of old servers refuse
					key.Elements[j].Score = 2
				}
			}
			server.Must("FLUSHALL")
			for _, command := range commands(key) {
				server.Must(command...)
			}
			var payload strings.Builder
			w, _ := writer.NewPayload(&payload, target.Version, &writer.Options{Server: target.Server})
			testenv.Check(t, key.Write(w))
			testenv.Check(t, w.Close())
			theirs, ours := readPayload(t, server.Must("DUMP", "k").Text), readPayload(t, payload.String())
			key.Key = nil
			if theirs.Encoding != ours.Encoding || !slices.Equal(Describe([]Whole{theirs}), Describe([]Whole{key})) {
				t.Fatalf("key %d of %d elements: the server dumps a %s, and we write a %s", i, len(key.Elements), theirs.Encoding, ours.Encoding)
			}
			want := server.Content()
			server.Must("DEL", "k")
			server.Must("RESTORE", "k", "0", payload.String())
			server.Holds(want)
		}
	})
}
