package reader_test

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/intset"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
	"github.com/rdbzl/rdbzl/listpack"
	"github.com/rdbzl/rdbzl/reader"
	"github.com/rdbzl/rdbzl/ziplist"
)

// readAll reads every element, and returns nil for a clean end.
func readAll(source io.Reader, options *reader.Options) error {
	r, err := reader.New(source, options)
	for err == nil {
		var record *format.Record
		record, err = r.Next()
		if err == nil && record.Type.IsKey() {
			for err := error(nil); err == nil; { // Next repeats a failure
				_, err = r.NextElement()
			}
		}
	}
	if err == io.EOF {
		return nil
	}
	return err
}

func smallFiles(t *testing.T) [][]byte {
	files := [][]byte{Small()}
	if !testing.Short() {
		files = append(files, testenv.Read(t, testenv.Fixture("redis-7.4.1/settings")), testenv.Read(t, testenv.Fixture("redis-5.0.14/streams")))
	}
	for _, sample := range Samples() {
		files = append(files, bytes.TrimSuffix(sample.File, []byte("padding")))
	}
	return files
}

func TestEveryCutIsATruncation(t *testing.T) {
	for _, file := range smallFiles(t) {
		for size := range file {
			err := readAll(bytes.NewReader(file[:size]), nil)
			if !errors.Is(err, format.ErrTruncated) || !errors.Is(err, io.ErrUnexpectedEOF) || rdberr.As(err).Offset != int64(size) {
				t.Fatalf("%.9s cut to %d of %d bytes: %v", file, size, len(file), err)
			}
		}
	}
}

func TestEveryFailureOfTheSourceReachesTheCaller(t *testing.T) {
	broken := errors.New("the disk is gone")
	for _, file := range smallFiles(t) {
		for size := range len(file) + 1 {
			err := readAll(io.MultiReader(bytes.NewReader(file[:size]), iotest.ErrReader(broken)), nil)
			if !errors.Is(err, broken) || rdberr.As(err) != nil {
				t.Fatalf("%.9s failing after %d of %d bytes: %v", file, size, len(file), err)
			}
		}
	}
}

func TestNoFlippedBitGoesUnnoticed(t *testing.T) {
	file := Small()
	for bit := 9 * 8; bit < 8*len(file); bit++ {
		damaged := bytes.Clone(file)
		damaged[bit/8] ^= 1 << (bit % 8)
		if readAll(bytes.NewReader(damaged), nil) == nil {
			t.Fatalf("bit %d of byte %d", bit%8, bit/8)
		}
	}
}

func TestErrorsHaveClassOffsetAndKey(t *testing.T) {
	const valueAt = 9 + 2 + 3 // the header, the database, the type and the key
	for name, c := range map[string]struct {
		record string
		limits format.Limits
		class  error
		offset int64
	}{
		"prevlen":     {record: Key(10, "k", Str(strings.Replace(Ziplist("a", "b"), "\x03\x01b", "\x04\x01b", 1))), class: format.ErrCorrupt, offset: valueAt + 1 + 13},
		"NaN":         {record: Key(5, "k", Len(1), Str("m"), I64(0x7FF8<<48)), class: format.ErrCorrupt, offset: valueAt + 3},
		"LZF":         {record: Key(0, "k", "\xc3", Len(2, 5), "\x20\x00"), class: format.ErrCorrupt, offset: valueAt + 3},
		"length":      {record: Key(0, "k", "\x82"), class: format.ErrCorrupt, offset: valueAt},
		"string size": {record: Key(0, "k", Str("12345")), limits: format.Limits{MaxString: 4}, class: format.ErrLimit, offset: valueAt},
		"blob size":   {record: Key(20, "k", LP("a")), limits: format.Limits{MaxBlob: 9}, class: format.ErrLimit, offset: valueAt},
		"expansion":   {record: Key(0, "k", "\xc3", Len(5, 12), "\x00a\xe0\x02\x00"), limits: format.Limits{MaxExpansion: 1}, class: format.ErrLimit, offset: valueAt},
		"templates":   {record: Key(31, "k", Len(1, 1), Str("f", "v")), limits: format.Limits{MaxTemplates: 9}, class: format.ErrLimit, offset: valueAt + 4},
		"no template": {record: Key(32, "k", Len(1)), class: format.ErrCorrupt, offset: valueAt},
	} {
		err := readAll(bytes.NewReader(File("REDIS0015", "\xfe\x03", c.record)), &reader.Options{Limits: c.limits})
		if got := rdberr.As(err); !errors.Is(err, c.class) || got.Offset != c.offset || got.DB != 3 || string(got.Key) != "k" {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAClaimedLengthAllocatesNothing(t *testing.T) {
	const huge = 1<<31 - 1<<20
	for i, record := range []string{
		Key(0, "k", Len(huge)), "\x00" + Len(huge), Key(10, "k", Len(huge)), Key(0, "k", "\xc3", Len(huge/80, huge)), Key(0, "k", "\xc3", Len(2, huge), "\x00a"),
		Key(0, "k", "\xc3", Len(40_000, 3_000_000), strings.Repeat("\xff", 40_000)), Key(1, "k", Len(1<<62)), Key(14, "k", Len(1<<62)),
		Key(15, "k", Len(1<<62)), Key(15, "k", Len(0, 0, 0, 0, 1), Str("g"), Len(0, 0, 1<<62)), "\xf2" + Len(1, 1<<62), "\xfa" + Len(huge), Key(0, "k", Len(1<<63)),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := readAll(strings.NewReader("REDIS0015"+record), nil)
		runtime.ReadMemStats(&after)
		if rdberr.As(err) == nil || after.TotalAlloc-before.TotalAlloc > 1<<20 {
			t.Errorf("case %d allocates %d bytes: %v", i, after.TotalAlloc-before.TotalAlloc, err)
		}
	}
}

func TestMoreKeysTakeNoMoreAllocations(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	allocations := func(scale float64) float64 {
		var file bytes.Buffer
		testenv.Check(t, workload.Mixed.Write(&file, format.RDB(11), scale))
		return testing.AllocsPerRun(1, func() { testenv.Check(t, readAll(bytes.NewReader(file.Bytes()), nil)) })
	}
	if few, many := allocations(0.005), allocations(0.02); many > few+10 {
		t.Fatalf("10,000 keys take %v allocations, and 40,000 take %v", few, many)
	}
}

func TestAStringLargerThanTheWindow(t *testing.T) {
	value := strings.Repeat("0123456789", 1_000_000)
	keys, err := ReadKeys(File("REDIS0009", Key(4, "k", Len(2), Str("f", value, value, "v")), Key(0, "after", Str("v"))))
	if err != nil || len(keys) != 2 || keys[0].Elements[0].Field.String() != "f" || keys[0].Elements[0].Value.String() != value || keys[0].Elements[1].Field.String() != value {
		t.Fatalf("%d keys, %v", len(keys), err)
	}
}

// rebuild gives a blob's entries to our builder of its kind. It returns nil where
// no builder could give the same bytes.
func rebuild(t *testing.T, blob *format.Blob, variant listpack.Variant) (rebuilt []byte, err error) {
	switch blob.Kind {
	case format.BlobZiplist:
		var b ziplist.Builder
		for it := ziplist.Iterate(blob.Bytes); it.Next(); {
			if e := it.Entry(); e.PrevLenWidth == 5 && e.PrevLen < 254 { // left by an edit
				return nil, nil
			}
			b.Append(format.Text(it.Value().String()))
		}
		return b.Finish()
	case format.BlobListpack:
		b := listpack.Builder{Variant: variant}
		for it := variant.Iterate(blob.Bytes); it.Next(); {
			b.Append(format.Text(it.Value().String()))
		}
		return b.Finish()
	case format.BlobIntset:
		set, err := intset.Parse(blob.Bytes)
		testenv.Check(t, err)
		members := make([]int64, set.Len())
		for i := range members {
			members[i] = set.At(i)
		}
		return intset.Append(nil, members), nil
	}
	return nil, nil
}

func TestOurBuildersGiveTheServersBlobs(t *testing.T) {
	testenv.EachFixture(t, func(t *testing.T, path string) {
		file := testenv.Read(t, path)
		r, err := reader.New(bytes.NewReader(file), nil)
		testenv.Check(t, err)
		blobs := 0
		for record, err := r.Next(); err != io.EOF; record, err = r.Next() {
			testenv.Check(t, err)
			for blob, err := r.NextBlob(); err == nil; blob, err = r.NextBlob() {
				rebuilt, err := rebuild(t, blob, servers.ForHeader(r.Header()).BackLengths())
				if rebuilt != nil {
					blobs++
				}
				if err != nil || rebuilt != nil && !bytes.Equal(rebuilt, blob.Bytes) {
					t.Fatalf("a %s of %q is rebuilt otherwise (%v)", blob.Kind, record.Key, err)
				}
				if !blob.Compressed && !bytes.HasPrefix(file[blob.Offset:], []byte(Str(string(blob.Bytes)))) {
					t.Fatalf("a %s of %q is not at %d", blob.Kind, record.Key, blob.Offset)
				}
			}
		}
		if blobs == 0 || r.Verified() == strings.Contains(path, "settings") {
			t.Fatalf("%d blobs, and verified is %t", blobs, r.Verified())
		}
	})
}

func TestWhatServersTolerateIsANote(t *testing.T) {
	for kind, file := range map[format.NoteKind][]byte{
		format.NoteEmptyKey:      File("REDIS0011", Key(18, "k", Len(1, 2), LP())),
		format.NoteTrailingBytes: append(File("REDIS0011"), "more"...),
		format.NoteAOFCommands:   append(File("REDIS0011"), "*1\r\n$4\r\nPING\r\n"...),
		format.NoteNewerVersion:  File("REDIS0017", Key(0, "k", Str("v"))),
		format.NoteNewerType:     File("REDIS0009", Key(20, "k", LP("a"))),
		format.NoteOddScore:      File("REDIS0011", Key(17, "k", LP("a", "1.5x"))),
		format.NoteOddStream:     File("REDIS0009", Key(15, "k", Node(), Len(2, 5, 1, 0))),
	} {
		var got []format.NoteKind
		err := readAll(bytes.NewReader(file), &reader.Options{OnNote: func(n format.Note) { got = append(got, n.Kind) }})
		if err != nil || len(got) != 1 || got[0] != kind {
			t.Errorf("%s: got %v and %v", kind, got, err)
		}
	}
}

func TestAChangeToALentElementDoesNotReachTheNext(t *testing.T) {
	r, err := reader.New(bytes.NewReader(File("REDIS0010", Key(16, "k", LP("a", "1", "b", "2")))), nil)
	testenv.Check(t, err)
	_, _ = r.Next()
	first, _ := r.NextElement()
	first.HasExpiry = true
	if second, err := r.NextElement(); err != nil || second.HasExpiry || second.Field.String() != "b" {
		t.Fatalf("got %+v and %v", second, err)
	}
}

func TestOnlyACallAtTheWrongTimeCanBeRecoveredFrom(t *testing.T) {
	r, err := reader.New(bytes.NewReader(File("REDIS0009", Key(0, "a", Str("v")), Key(0, "b", "\x82"))), nil)
	testenv.Check(t, err)
	_, premature := r.NextElement()
	if first, err := r.Next(); premature == nil || err != nil || string(first.Key) != "a" {
		t.Fatalf("after %v, Next gives %v", premature, err)
	}
	_, _ = r.Next()
	_, fault := r.NextElement()
	if _, again := r.Next(); !errors.Is(fault, format.ErrCorrupt) || !errors.Is(again, fault) || !errors.Is(r.Skip(), fault) {
		t.Fatalf("after %v, Next gives %v", fault, again)
	}
}

func TestAnAOFsCommandsAreAppliedOnlyOnRequest(t *testing.T) {
	file := append(File("REDIS0009", Aux("aof-preamble", "1"), Key(0, "a", Str("base"))), workload.Commands("SET b 1", "DEL a", "BF.ADD filter x")...)
	path := testenv.Write(t, "appendonly.aof", file)
	for want, options := range map[string]*reader.Options{
		"a": nil, "a b": {Log: &format.LogOptions{BeforeCommand: 2}}, "b": {Log: &format.LogOptions{}, AllowLogLoss: true}, "refused": {Log: &format.LogOptions{}},
	} {
		names := func(r *reader.Reader, err error) string {
			if errors.Is(err, format.ErrLoss) {
				return "refused"
			}
			testenv.Check(t, err)
			keys, err := KeysOf(r)
			testenv.Check(t, errors.Join(err, r.Close()))
			var names []string
			for _, key := range keys {
				names = append(names, string(key.Key))
			}
			return strings.Join(names, " ")
		}
		if opened, piped := names(reader.Open(path, options)), names(reader.New(bytes.NewReader(file), options)); opened != want || piped != want {
			t.Errorf("got %q from the file and %q from a stream, want %q", opened, piped, want)
		}
	}
}

func TestRawNeedsAnUntouchedValue(t *testing.T) {
	r, err := reader.New(bytes.NewReader(File("REDIS0009", Key(1, "a", Len(1), Str("x")), Key(1, "b", Len(2), Str("x", "y")))), nil)
	testenv.Check(t, err)
	var raw strings.Builder
	early := r.Raw(&raw)
	_, _ = r.Next()
	testenv.Check(t, r.Raw(&raw))
	second, _ := r.Next()
	_, _ = r.NextElement()
	if late := r.Raw(&raw); early == nil || late == nil || raw.String() != "\x01\x01x" || second.Len != 2 {
		t.Fatalf("got %q, %v and %v", raw.String(), early, late)
	}
}

func BenchmarkElements(b *testing.B) {
	var file bytes.Buffer
	testenv.Check(b, workload.Mixed.Write(&file, format.RDB(10), 0.05))
	b.SetBytes(int64(file.Len()))
	for b.Loop() {
		testenv.Check(b, readAll(bytes.NewReader(file.Bytes()), nil))
	}
}
