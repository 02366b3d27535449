package fuzz

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/rdbtest"
	"github.com/rdbzl/rdbzl/reader"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/rdbzl/rdbzl/writer"
)

// seeds are small files of real servers, generated ones, and one for each layout
// that the generator lacks.
func seeds(f *testing.F) [][]byte {
	files := [][]byte{rdbbytes.Small()}
	for _, sample := range rdbbytes.Samples() {
		files = append(files, sample.File)
	}
	for _, server := range []string{"redis-2.8.24", "redis-6.2.16", "redis-7.4.1"} {
		files = append(files, testenv.Read(f, testenv.Fixture(server+"/settings")))
	}
	for i, target := range []string{"redis-6.2", "redis-8.10", "valkey-9.1"} {
		made, err := rdbtest.Generate(uint64(i), &rdbtest.Options{Target: target, Small: true, Keys: 6})
		testenv.Check(f, err)
		files = append(files, made.Bytes)
	}
	return files
}

func FuzzFile(f *testing.F) {
	for i, file := range seeds(f) {
		f.Add(file, uint8(i), i%2 == 0)
	}
	f.Fuzz(func(t *testing.T, file []byte, readSize uint8, reseal bool) {
		if reseal && len(file) > 8 {
			file = rdbbytes.Sealed(file[:len(file)-8])
		}
		fileAgrees(t, file, readSize)
	})
}

func FuzzMutatedFile(f *testing.F) {
	files := append(seeds(f), testenv.Read(f, testenv.Fixture("redis-7.4.1/streams")))
	for i := range files {
		f.Add(uint8(i), []byte{}, uint8(3))
		f.Add(uint8(i), []byte{0, 40, 2, 9, 1}, uint8(4))
	}
	f.Fuzz(func(t *testing.T, seed uint8, script []byte, readSize uint8) {
		fileAgrees(t, rdbtest.Mutate(files[int(seed)%len(files)], script), readSize)
	})
}

// FuzzDialects reads the same records as each dialect would, and inside one of
// Dragonfly's blobs, which the fuzzer could not compress itself.
func FuzzDialects(f *testing.F) {
	for i, file := range seeds(f) {
		f.Add(file[9:bytes.LastIndexByte(file[:len(file)-min(8, i*8)], 0xFF)], uint8(i), uint8(4))
	}
	f.Fuzz(func(t *testing.T, data []byte, dialect, readSize uint8) {
		records := string(data)
		fileAgrees(t, [][]byte{
			rdbbytes.File("REDIS0015", records), rdbbytes.File("VALKEY080", records), rdbbytes.File("REDIS0017", records),
			rdbbytes.DragonflyFile(records), rdbbytes.DragonflyFile(rdbbytes.LZ4Blob(records)),
		}[dialect%5], readSize)
	})
}

func FuzzPayload(f *testing.F) {
	for _, file := range seeds(f) {
		keys, err := rdbbytes.ReadKeys(file)
		testenv.Check(f, err)
		for _, key := range keys {
			var payload bytes.Buffer
			w, err := writer.NewPayload(&payload, format.RDB(15), nil)
			testenv.Check(f, err)
			if errors.Join(key.Write(w), w.Close()) == nil {
				f.Add(payload.Bytes()[:payload.Len()-8])
			}
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		readsAlike(t, func(int) (*reader.Reader, error) {
			return reader.NewPayload(rdbbytes.Sealed(body), &reader.Options{Limits: limits})
		})
	})
}

func FuzzImport(f *testing.F) {
	for _, sample := range rdbbytes.Samples() {
		f.Add([]byte(strings.Join(sample.Export, "\n")))
	}
	f.Add([]byte("\xef\xbb\xbf[{\"value\":{\"a\":1e3},\r\n\"type\":\"zset\",\"key\":7}]"))
	f.Add([]byte("{\x00}\x00"))
	f.Fuzz(func(t *testing.T, records []byte) {
		load := func(records []byte) ([]byte, error) {
			var file bytes.Buffer
			_, err := snapshot.Import(t.Context(), input(records), snapshot.ToWriter(&file), &snapshot.ImportOptions{Read: limited, Target: "15"})
			return file.Bytes(), err
		}
		file, err := load(records)
		if err != nil {
			if located := rdberr.As(err); !errors.Is(err, format.ErrLoss) && (located == nil || !strings.HasPrefix(located.Reason, "line ")) {
				t.Fatalf("the error names no line: %v", err)
			}
			return
		}
		exported, err := export(file, 1)
		testenv.Check(t, err)
		again, err := load(exported)
		testenv.Check(t, err)
		sameContent(t, "export, then import", file, again)
	})
}

func wrapped(tb testing.TB, compression container.Compression, content []byte) []byte {
	var out bytes.Buffer
	w, err := compression.NewWriter(&out, 1)
	testenv.Check(tb, err)
	_, err = w.Write(content)
	testenv.Check(tb, errors.Join(err, w.Close()))
	return out.Bytes()
}

func FuzzWrappers(f *testing.F) {
	mark := strings.Repeat("ab", 20)
	for i, compression := range container.Compressions {
		f.Add(wrapped(f, compression, rdbbytes.Small()), uint8(i))
	}
	f.Add(append([]byte("VCS\x01\x02\x00\x01"), wrapped(f, container.Compression(container.Zstd), []byte("REDIS"))...), uint8(1))
	f.Add([]byte("\n$5\r\nREDIS*1\r\n"), uint8(2))
	f.Add([]byte("$EOF:"+mark+"\r\nREDIS"+mark), uint8(3))
	f.Add([]byte("file \"a b\" seq 1 type b\n#\nfile c seq 1 type i\n"), uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, choice uint8) {
		unwrap := func(data []byte, readSize int) ([]byte, error) {
			stream, err := container.Options{MaxWindow: limits.MaxWindow}.Open(shortReader{bytes.NewReader(data), readSize})
			if err != nil {
				return nil, err
			}
			defer stream.Close()
			return io.ReadAll(io.LimitReader(stream, 1<<20))
		}
		whole, err := unwrap(data, 1<<20)
		if err != nil && rdberr.As(err) == nil {
			t.Fatalf("an error with no class: %v", err)
		}
		if pieces, piecesErr := unwrap(data, 1+int(choice)); (err == nil) != (piecesErr == nil) || err == nil && !bytes.Equal(whole, pieces) {
			t.Fatalf("whole reads give %q (%v), and short ones %q (%v)", whole, err, pieces, piecesErr)
		}
		content := append([]byte("REDIS"), data...)
		if back, err := unwrap(wrapped(t, container.Compressions[int(choice)%len(container.Compressions)], content), 1<<20); err != nil || !bytes.Equal(back, content) {
			t.Fatalf("%q came back as %q (%v)", content, back, err)
		}
		if manifest, err := container.ParseManifest(bytes.NewReader(data)); err == nil && strings.ContainsAny(manifest.Base+strings.Join(manifest.Incremental, ""), `/\`) {
			t.Fatalf("the manifest leads out of its folder: %+v", manifest)
		}
	})
}

func FuzzSalvage(f *testing.F) {
	for _, file := range seeds(f) {
		f.Add(file)
		f.Add(append(bytes.Clone(file[:len(file)/2]), file[len(file)/2+5:]...))
	}
	f.Add([]byte("REDIS0009\tredis-ver"))
	f.Fuzz(func(t *testing.T, file []byte) {
		if isLog(file) {
			return
		}
		var saved bytes.Buffer
		before := verdict(t, file, "")
		result, err := snapshot.Salvage(t.Context(), input(file), snapshot.ToWriter(&saved), &snapshot.SalvageOptions{Read: limited})
		if err != nil {
			// A snapshot is refused only if it was recoded as text, and no key is left.
			recoded := container.IsExplained(err) && before.Keys == 0
			if before.Header.Version.Number != 0 && !recoded || rdberr.As(err) == nil {
				t.Fatalf("salvage fails on a snapshot: %v", err)
			}
			return
		}
		if after := verdict(t, saved.Bytes(), ""); !after.OK || after.Keys != result.KeysWritten {
			t.Fatalf("%d keys were saved, and the check finds %d and %v", result.KeysWritten, after.Keys, after.Findings)
		}
		lostData := slices.ContainsFunc(result.Losses, func(l snapshot.Loss) bool { return !l.Kind.IsBookkeeping() })
		if before.OK && before.NoteCount == 0 && !lostData {
			sameContent(t, "salvage of a sound file", file, saved.Bytes())
		}
	})
}
