package fuzz

import (
	"bytes"
	"errors"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/rdbtest"
	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/rdbzl/rdbzl/writer"
)

// generatedBlobs returns some valid blobs of a kind, and one for each of its faults.
func generatedBlobs(f *testing.F, kind format.BlobKind) (blobs [][]byte) {
	for seed := range uint64(4) {
		blob, _, err := rdbtest.GenerateBlob(kind, seed, &rdbtest.Options{Small: true})
		testenv.Check(f, err)
		blobs = append(blobs, blob)
	}
	for i, fault := range rdbtest.Faults() {
		if fault.Blob() != kind {
			continue
		}
		if damaged, err := rdbtest.DamageBlob(blobs[i%4], fault, 0); err == nil {
			blobs = append(blobs, damaged)
		}
	}
	return blobs
}

// fuzzGenerated gives test the snapshots that the fuzzer's bytes choose, with a
// further byte to choose by.
func fuzzGenerated(f *testing.F, test func(t *testing.T, made *rdbtest.Snapshot, target format.Target, choice uint8)) {
	targets := format.Targets()
	for i := range uint8(len(targets)) {
		f.Add(rdbbytes.Noise(i, 200), i, 2*i)
	}
	f.Fuzz(func(t *testing.T, choices []byte, server, choice uint8) {
		target := targets[int(server)%len(targets)]
		made, err := rdbtest.GenerateFrom(choices, &rdbtest.Options{Target: target.Server.String(), Small: true})
		testenv.Check(t, err)
		test(t, made, target, choice)
	})
}

func FuzzGenerated(f *testing.F) {
	fuzzGenerated(f, func(t *testing.T, made *rdbtest.Snapshot, from format.Target, choice uint8) {
		if exported, err := export(made.Bytes, 1); err != nil || !bytes.Equal(exported, made.Records) {
			t.Fatalf("the export is %q (%v), and the generator meant %q", exported, err, made.Records)
		}
		if result := verdict(t, made.Bytes, from.Server.String()); !result.OK {
			t.Fatalf("the check says %v", result.Findings)
		}
		to := format.Targets()[int(choice/2)%len(format.Targets())].Server.String()
		converted := written(t, func(out snapshot.Output) error {
			_, err := snapshot.Convert(t.Context(), made.Input(), out, &snapshot.ConvertOptions{Read: limited, Target: to, Reencode: choice%2 == 1})
			return err
		})
		if converted == nil {
			return
		}
		testenv.Check(t, rdbtest.Holds(input(converted), made.Keys...))
		if result := verdict(t, converted, to); !result.OK {
			t.Fatalf("converted for %s, the check says %v", to, result.Findings)
		}
	})
}

func FuzzWriteThenRead(f *testing.F) {
	fuzzGenerated(f, func(t *testing.T, made *rdbtest.Snapshot, target format.Target, choice uint8) {
		var file bytes.Buffer
		w, err := writer.New(&file, target.Version, &writer.Options{Server: target.Server, NoCompression: choice%2 == 1, Unique: true})
		testenv.Check(t, err)
		for _, key := range made.Keys {
			testenv.Check(t, snapshot.WriteKey(w, key))
		}
		testenv.Check(t, w.Close())
		testenv.Check(t, rdbtest.Holds(input(file.Bytes()), made.Keys...))
		if result := verdict(t, file.Bytes(), target.Server.String()); !result.OK {
			t.Fatalf("the check says %v", result.Findings)
		}
	})
}

func FuzzDamaged(f *testing.F) {
	faults := rdbtest.Faults()
	fuzzGenerated(f, func(t *testing.T, made *rdbtest.Snapshot, target format.Target, choice uint8) {
		fault := faults[int(choice)%len(faults)]
		damaged, err := rdbtest.Damage(made.Bytes, fault, uint64(choice))
		if errors.Is(err, rdbtest.ErrNoPlace) {
			return
		}
		testenv.Check(t, err)
		if verdict(t, damaged, target.Server.String()).OK {
			t.Fatalf("the check misses that %s", fault.Description())
		}
		fileAgrees(t, damaged, choice)
	})
}

// FuzzMask also covers the pieces that shrink takes any file apart into.
func FuzzMask(f *testing.F) {
	files := seeds(f)
	for i := range files {
		f.Add(uint8(i), []byte{0, 40, 2, 9, 1}[:5*(i%2)], "größe:17")
	}
	f.Fuzz(func(t *testing.T, seed uint8, script []byte, keep string) {
		file := rdbtest.Mutate(files[int(seed)%len(files)], script)
		pieces := layout.SplitBytes(file)
		for _, piece := range pieces.Pieces {
			if key := layout.ParseKey(pieces.Version, file[piece.Start:piece.End]); key != nil {
				key.AppendTo(nil) // which must not panic, whatever was parsed
			}
		}
		if !bytes.Equal(pieces.Bytes(), file) {
			t.Fatalf("the pieces of %q give %q", file, pieces.Bytes())
		}
		var masked bytes.Buffer
		result, err := snapshot.Mask(t.Context(), input(file), snapshot.ToWriter(&masked), &snapshot.MaskOptions{Read: limited, Secret: []byte("s"), Keep: []string{keep}})
		if !verdict(t, file, "").OK || isLog(file) {
			return
		}
		testenv.Check(t, err)
		if after := verdict(t, masked.Bytes(), ""); !after.OK || after.Keys != result.KeysWritten {
			t.Fatalf("%d keys were masked, and the check finds %d and %v", result.KeysWritten, after.Keys, after.Findings)
		}
	})
}
