package damage

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

// causes has a word that the check's finding must have, to show that the fault
// got past all that lies around it. Other faults have the first word of their name.
var causes = map[string]string{
	"unknown-type": "type or opcode 8", "key-length": "ends before", "truncated": "ends before", "magic": "", "checksum": "its bytes give", "lzf-length": "LZF", "lzf-reference": "LZF",
	"odd-entries": "ends where", "nan-score": "NaN", "field-expiry": "expiry", "stream-duplicate-group": "duplicate consumer group",
	"stream-duplicate-consumer": "duplicate consumer", "stream-not-pending": "not pending", "stream-node-count": "ends where",
}

func TestEachFaultReachesItsCheck(t *testing.T) {
	seeds := uint64(12)
	if testing.Short() {
		seeds = 1
	}
	for _, fault := range Faults {
		want, listed := causes[fault.Name]
		if !listed {
			want, _, _ = strings.Cut(fault.Name, "-")
		}
		for seed := range seeds {
			made, key, err := fault.Generate(generate.Seeded(seed), generate.Options{Target: "redis-8.8", Keys: 3})
			testenv.Check(t, err)
			result, err := snapshot.Check(t.Context(), snapshot.FromReader("file", bytes.NewReader(made.Bytes)), &snapshot.CheckOptions{Target: "redis-8.8"})
			testenv.Check(t, err)
			findings := slices.DeleteFunc(result.Files[0].Findings, func(f snapshot.Finding) bool { return f.Class == "refused" })
			if len(findings) != 1 || !strings.Contains(findings[0].Cause, want) && (fault.Name != "duplicate-member" || !strings.Contains(findings[0].Cause, "intset")) {
				t.Fatalf("%s, seed %d: want one finding with %q, got %+v", fault.Name, seed, want, findings)
			}
			if f := layout.SplitBytes(made.Bytes); key != nil && (!f.Ended || f.ChecksumError != 0 && !f.NoChecksum) {
				t.Fatalf("%s, seed %d: the checksum was not mended", fault.Name, seed)
			}
		}
	}
}

// Users bring files that the generator never makes.
func TestAFaultIsMadeOrHasNoPlace(t *testing.T) {
	empty := rdbbytes.File("REDIS0011", rdbbytes.Key(10, "a", rdbbytes.Str(rdbbytes.Ziplist())), rdbbytes.Key(16, "b", rdbbytes.LP()), rdbbytes.Key(1, "c", rdbbytes.Len(0)))
	samples := append(rdbbytes.Samples(), rdbbytes.Sample{Name: "empty keys", File: empty},
		rdbbytes.Sample{Name: "plain dragonfly", File: rdbbytes.DragonflyFile(rdbbytes.Key(0, "k", rdbbytes.Str("v")))})
	for _, sample := range samples {
		for _, fault := range Faults {
			for seed := range uint64(3) {
				damaged, _, err := fault.InFile(sample.File, generate.Seeded(seed))
				if errors.Is(err, ErrNoPlace) {
					break
				}
				testenv.Check(t, err)
				result, err := snapshot.Check(t.Context(), snapshot.FromReader("file", bytes.NewReader(damaged)), nil)
				if err != nil || result.OK {
					t.Errorf("%s, %s, seed %d: the file is still sound (%v)", sample.Name, fault.Name, seed, err)
				}
			}
		}
	}
}

func TestAFaultInABlobChangesOneField(t *testing.T) {
	const widestField = 8
	for _, fault := range Faults {
		for seed := uint64(0); fault.Blob != 0 && seed < 10; seed++ {
			valid, _, err := generate.Blob(generate.Seeded(seed), fault.Blob, generate.Options{Small: true})
			testenv.Check(t, err)
			original := bytes.Clone(valid)
			damaged, err := fault.InBlob(valid, generate.Seeded(seed))
			if errors.Is(err, ErrNoPlace) {
				continue
			}
			var changed []int
			for i := range damaged {
				if damaged[i] != original[i] {
					changed = append(changed, i)
				}
			}
			invalid := new(layout.Node).Parse(&format.Blob{Kind: fault.Blob, Bytes: damaged})
			if invalid == nil || len(changed) == 0 || changed[len(changed)-1]-changed[0] >= widestField || !bytes.Equal(valid, original) {
				t.Fatalf("%s, seed %d: bytes %v changed, and parsing gives %v", fault.Name, seed, changed, invalid)
			}
		}
	}
}

func TestCompressionIsMended(t *testing.T) {
	node := layout.Node{Kind: format.BlobListpack, Form: layout.LZF, Fields: []layout.Field{layout.Text(strings.Repeat("x", 50))}}
	file := rdbbytes.File("REDIS0011", rdbbytes.Key(20, "k", string(node.AppendTo(nil, 0))))
	fault, err := Named("listpack-back-length")
	testenv.Check(t, err)
	damaged, key, err := fault.InFile(file, generate.Seeded(0))
	testenv.Check(t, err)
	for _, changed := range [][]byte{damaged, Mutate(file, []byte{0, 7, 2, 57, 0})} {
		if err := validate(changed); string(key) != "k" || !strings.Contains(err.Error(), "back-length") || !strings.Contains(err.Error(), "decompressed") {
			t.Errorf("key %q: %v", key, err)
		}
		if !bytes.Equal(rdbbytes.Sealed(slices.Clone(changed[:len(changed)-8])), changed) {
			t.Error("the checksum was not mended")
		}
	}
	if _, _, err := fault.InFile(damaged, generate.Seeded(0)); !errors.Is(err, format.ErrCorrupt) {
		t.Errorf("a second fault gives %v", err)
	}
}

func TestWhoRefuses(t *testing.T) {
	fault, err := Named("ziplist-tail")
	testenv.Check(t, err)
	for server, want := range map[format.Server]bool{since(6, 0): false, since(6, 2): true, {Dialect: format.Valkey, Major: 8}: true} {
		if fault.RefusedBy(server) != want {
			t.Errorf("%s: want %t", server, want)
		}
	}
}
