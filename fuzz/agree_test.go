package fuzz

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/inspect"
	"github.com/rdbzl/rdbzl/internal/jobs/memmodel"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/reader"
	"github.com/rdbzl/rdbzl/snapshot"
)

// limits keep one input from taking the fuzzer's time.
var limits = format.Limits{MaxString: 1 << 20, MaxBlob: 1 << 20, MaxWindow: 1 << 20, MaxTemplates: 1 << 20}

// shortReader gives at most size bytes for each read.
type shortReader struct {
	io.Reader
	size int
}

func (r shortReader) Read(p []byte) (int, error) { return r.Reader.Read(p[:min(len(p), r.size)]) }

func drain[T any](next func() (T, error)) error {
	for {
		if _, err := next(); err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// ways are all the ways to take a value.
var ways = []func(*format.Record, *reader.Reader) error{
	func(_ *format.Record, r *reader.Reader) error { return r.Skip() },
	func(_ *format.Record, r *reader.Reader) error { return drain(r.NextElement) },
	func(_ *format.Record, r *reader.Reader) error { return drain(r.NextBlob) },
	func(_ *format.Record, r *reader.Reader) error {
		var raw bytes.Buffer
		before := r.Size()
		err := r.Raw(&raw)
		if err == nil && int64(raw.Len()) != r.Size()-before {
			return fmt.Errorf("the raw value has %d bytes, and the record grew by %d", raw.Len(), r.Size()-before)
		}
		return err
	},
	func(_ *format.Record, r *reader.Reader) error {
		_, _ = r.NextElement() // Skip repeats a failure
		return r.Skip()
	},
	func(key *format.Record, r *reader.Reader) error {
		meter := memmodel.Meter{Model: new(memmodel.ForFile(r.Header()))}
		return meter.Measure(key, (*decode.Decoder)(r), new(memmodel.Usage))
	},
}

// readsAlike requires each way to see the same records, to end each at the same
// offset and to end in the same error. It reports whether there was none.
func readsAlike(t *testing.T, open func(way int) (*reader.Reader, error)) (valid bool) {
	var want []string
	for way, take := range ways {
		var got []string
		r, err := open(way)
		for err == nil {
			var record *format.Record
			record, err = r.Next()
			if err == nil && record.Type.IsKey() {
				err = take(record, r)
				if err == nil {
					got = append(got, fmt.Sprintf("%d %q %d to %d, %d elements", record.DB, record.Key, record.Offset, r.Offset(), r.Count()))
				}
			}
		}
		if r != nil {
			testenv.Check(t, r.Close())
		}
		valid = err == io.EOF
		if !valid && rdberr.As(err) == nil {
			t.Fatalf("way %d: an error with no class: %v", way, err)
		}
		// What follows the first sentence is a guess at the cause, from the bytes that
		// happened to be read ahead.
		fault, _, _ := strings.Cut(err.Error(), ". ")
		fault, _, _ = strings.Cut(fault, "; perhaps ")
		got = append(got, fault)
		if way == 0 {
			want = got
		} else if !slices.Equal(got, want) {
			t.Fatalf("skipping gives %q, and way %d gives %q", want, way, got)
		}
	}
	return valid
}

var limited = snapshot.ReadOptions{Limits: limits, Threads: 1}

func input(file []byte) snapshot.Input { return snapshot.FromReader("file", bytes.NewReader(file)) }

func inputOf(file []byte) *source.Source {
	return source.NewGroup(context.Background(), source.Options{Limits: limits}).AddOne(source.Ref{Name: "file", Stream: bytes.NewReader(file)})
}

func export(file []byte, workers int) ([]byte, error) {
	var out bytes.Buffer
	options := &snapshot.ExportOptions{Read: snapshot.ReadOptions{Limits: limits, Threads: workers}, OmitErrorRecords: true}
	_, err := snapshot.Export(context.Background(), input(file), snapshot.ToWriter(&out), options)
	return out.Bytes(), err
}

// verdict checks a file for a target or, without one, for the server that wrote it.
func verdict(t *testing.T, file []byte, target string) *snapshot.FileCheck {
	result, err := snapshot.Check(t.Context(), input(file), &snapshot.CheckOptions{Read: limited, Target: target})
	testenv.Check(t, err)
	return result.Files[0]
}

// isLog tells an AOF, whose commands the jobs apply and a Reader does not. Package
// aof has the targets for those.
func isLog(file []byte) (found bool) {
	r, err := reader.New(bytes.NewReader(file), &reader.Options{Limits: limits, OnNote: func(note format.Note) {
		found = found || note.Kind == format.NoteAOFCommands
	}})
	if err != nil {
		return container.IsCommands(file) || bytes.HasPrefix(file, []byte("#"))
	}
	defer r.Close()
	_ = drain(r.Next) // the targets look at its error
	return found
}

// fileAgrees holds one file against all that reads it, and against what is
// written from it.
func fileAgrees(t *testing.T, file []byte, readSize uint8) {
	if isLog(file) {
		return
	}
	valid := readsAlike(t, func(way int) (*reader.Reader, error) {
		source := io.Reader(bytes.NewReader(file))
		if way > 0 {
			source = shortReader{source, 1 + int(readSize)*(way-1)}
		}
		return reader.New(source, &reader.Options{Limits: limits})
	})
	exported, err := export(file, 1)
	if inParallel, parallelErr := export(file, 2); !valid && err == nil || !bytes.Equal(exported, inParallel) || fmt.Sprint(err) != fmt.Sprint(parallelErr) {
		t.Fatalf("one worker gives %q (%v), and two give %q (%v)", exported, err, inParallel, parallelErr)
	}
	for line := range bytes.Lines(exported) {
		if err == nil && !json.Valid(line) {
			t.Fatalf("this is no JSON: %s", line)
		}
	}
	result := verdict(t, file, "")
	if result.OK && err != nil && !errors.Is(err, format.ErrLoss) {
		t.Fatalf("the file passes the check, but its export fails: %v", err)
	}
	if err := inspect.Run(io.Discard, inputOf(file), inspect.All); result.OK && (!valid || err != nil) || !valid && err == nil {
		t.Fatalf("valid is %t, check says %v, and inspect %v", valid, result.Findings, err)
	}
	if result.OK && result.NoteCount == 0 {
		rewritesAlike(t, file, exported, []string{"6", "9", "10", "12", "15", "80"}[readSize%6])
	}
}

// written returns what a job wrote, or nil if its target cannot hold the data.
func written(t *testing.T, job func(snapshot.Output) error) []byte {
	var file bytes.Buffer
	err := job(snapshot.ToWriter(&file))
	if errors.Is(err, format.ErrLoss) {
		return nil
	}
	testenv.Check(t, err)
	return file.Bytes()
}

func rewritesAlike(t *testing.T, file, exported []byte, target string) {
	convert := func(reencode bool) []byte {
		return written(t, func(out snapshot.Output) error {
			_, err := snapshot.Convert(t.Context(), input(file), out, &snapshot.ConvertOptions{Read: limited, Target: target, Reencode: reencode})
			return err
		})
	}
	imported := written(t, func(out snapshot.Output) error {
		_, err := snapshot.Import(t.Context(), input(exported), out, &snapshot.ImportOptions{Target: target})
		return err
	})
	for name, rewritten := range map[string][]byte{"copy": convert(false), "reencode": convert(true), "import": imported} {
		if rewritten != nil {
			sameContent(t, name, file, rewritten)
		}
	}
	_, err := snapshot.ExportCommands(t.Context(), input(file), snapshot.ToWriter(io.Discard), &snapshot.CommandOptions{Read: limited, Target: target, AllowLoss: true})
	testenv.Check(t, err)
}

func sameContent(t *testing.T, name string, a, b []byte) {
	if result := verdict(t, b, ""); !result.OK {
		t.Fatalf("%s: the output fails the check: %v", name, result.Findings)
	}
	_, err := snapshot.Diff(t.Context(), input(a), input(b), &snapshot.DiffOptions{Read: limited, OnDifference: func(d snapshot.Difference) error {
		if d.Change == snapshot.Duplicate && d.Type == format.TypeModuleAux { // which servers load
			return nil
		}
		return fmt.Errorf("%s: %s", name, d)
	}})
	testenv.Check(t, err)
}
