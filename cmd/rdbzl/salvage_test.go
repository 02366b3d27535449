package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

type salvageReport struct {
	Saved    int `json:"keys_saved"`
	AfterGap int `json:"keys_after_gap"`
	Dropped  int `json:"duplicates_dropped"`
	Checksum string
	Gaps     []struct{ Start, End int }
	Doubts   []struct{ Key string } `json:"keys_next_to_damage"`
}

// salvaged returns the exported lines of what is saved, which must pass check.
func salvaged(t *testing.T, file []byte) ([]string, salvageReport) {
	t.Helper()
	r := run(file, "salvage", "-", "-o", "-", "--json")
	if r.status != exitOK {
		t.Fatal(r.stderr)
	}
	pipe(t, []byte(r.stdout), "check", "-")
	return exportedLines(t, []byte(r.stdout)), testenv.ParseJSON[salvageReport](t, []byte(r.stderr))
}

func exportedLines(t *testing.T, file []byte) []string {
	return slices.Collect(strings.Lines(string(pipe(t, file, "export", "-"))))
}

func made(t testing.TB, l workload.Workload, version int, scale float64) []byte {
	var file bytes.Buffer
	testenv.Check(t, l.Write(&file, format.RDB(version), scale))
	return file.Bytes()
}

func keyOfLine(line string) string {
	key, _, _ := strings.Cut(line, `,"type"`)
	return key
}

// requireNoneMadeUp lets only noise change a record, since that can leave it
// valid, and then only if the report says so.
func requireNoneMadeUp(t *testing.T, original map[string]string, lines []string, report salvageReport, zeroed bool) {
	t.Helper()
	for _, line := range lines {
		flagged := report.Checksum == "wrong" || len(report.Doubts) > 0 && strings.Contains(line, report.Doubts[0].Key)
		if original[keyOfLine(line)] != line && (zeroed || !flagged) {
			t.Errorf("%.200s was made up: %+v", line, report)
		}
	}
}

func TestSalvageAroundADamagedBlock(t *testing.T) {
	const block = 4096
	var expiring, binary strings.Builder
	for i := range 60_000 {
		name := rdbbytes.U16(i*7919) + rdbbytes.ID(0, uint64(i))[12:]
		binary.WriteString([]string{
			rdbbytes.Key(0, name, rdbbytes.Str(rdbbytes.I64(int64(i)))), "\xfc" + rdbbytes.I64(rdbbytes.Far) + rdbbytes.Key(0, name, "\xc0\x00"),
			rdbbytes.Key(2, name, "\x03", rdbbytes.Str("a", "b"), "\xc0\x01"),
		}[i%3])
		expiring.WriteString("\xfc" + rdbbytes.I64(rdbbytes.Far+int64(i)) + rdbbytes.Key(4, fmt.Sprint("user:", i), "\x02\x05score\xc0\x00", rdbbytes.Str("name", "x")))
	}
	for name, file := range map[string][]byte{
		"tiny": made(t, workload.Tiny, 10, 0.012), "mixed": made(t, workload.Mixed, 9, 0.03), "expiring": rdbbytes.File("REDIS0009", expiring.String()),
		"binary": rdbbytes.File("REDIS0009", binary.String()),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			original := map[string]string{}
			for _, line := range exportedLines(t, file) {
				original[keyOfLine(line)] = line
			}
			source := rand.New(rand.NewPCG(1, 1))
			for round := range 16 {
				damaged, start, zeroed := bytes.Clone(file), source.IntN(len(file)/block)*block*min(round, 1), round%4 != 3
				clear(damaged[start : start+block])
				if !zeroed {
					copy(damaged[start:], rdbbytes.Noise(byte(round), block))
				}
				lines, report := salvaged(t, damaged)
				requireNoneMadeUp(t, original, lines, report, zeroed)
				if len(original) < 60_000 || len(lines) != report.Saved || 100*len(lines) < 99*len(original) {
					t.Errorf("damage at %d leaves %d of %d keys: %+v", start, len(lines), len(original), report)
				}
			}
		})
	}
}

func TestSalvageOfEveryCutKeepsTheWholeKeys(t *testing.T) {
	file := rdbbytes.Small()
	all := exportedLines(t, file)
	for size := 9; size <= len(file); size++ {
		want := strings.Count(run(file[:size], "export", "-").stdout, "\n")
		if lines, report := salvaged(t, file[:size]); !slices.Equal(lines, all[:want]) || (len(report.Gaps) == 0) != (size == len(file)) {
			t.Fatalf("%d bytes give %d keys, not %d: %+v", size, len(lines), want, report)
		}
	}
}

func TestSalvageSaysWhatItCannotVouchFor(t *testing.T) {
	file := rdbbytes.Small()
	if lines, report := salvaged(t, bytes.Replace(file, []byte("value"), []byte("velue"), 1)); report.Checksum != "wrong" || len(lines) != 16 {
		t.Errorf("a changed value gives %+v", report)
	}
	unsorted := bytes.Replace(file, []byte("\x01\x00\x05\x00"), []byte("\x09\x00\x05\x00"), 1)
	if lines, report := salvaged(t, unsorted); len(lines) != 15 || report.AfterGap != 0 || len(report.Gaps) != 1 || report.Gaps[0].End-report.Gaps[0].Start != 21 {
		t.Errorf("a damaged blob gives %+v", report)
	}
	if lines, report := salvaged(t, bytes.Replace(file, []byte("\x0b\x06intset"), []byte("\x5a\x06intset"), 1)); len(lines) != 15 || report.AfterGap != 7 {
		t.Errorf("a damaged type gives %+v", report)
	}
	twice := rdbbytes.File("REDIS0010", rdbbytes.Key(0, "k", "\x01a"), rdbbytes.Key(0, "k", "\x01b"))
	if lines, report := salvaged(t, twice); report.Dropped != 1 || !strings.Contains(lines[0], `"a"`) {
		t.Errorf("a duplicate gives %+v", report)
	}
	// Zeros read as empty elements, so this list parses, and ends too early.
	holed := rdbbytes.File("REDIS0006", rdbbytes.Key(1, "list", rdbbytes.Len(9000), strings.Repeat("\x1fan element of thirty-one bytes.", 9000)), rdbbytes.Key(0, "last", "\x01v"))
	clear(holed[4096:8192])
	if lines, report := salvaged(t, holed); slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, "list") }) {
		t.Errorf("a list with a hole is kept: %+v", report)
	}
	compressed := pipe(t, made(t, workload.Tiny, 10, 0.01), "convert", "-", "--compress", "gzip", "-o", "-")
	if lines, _ := salvaged(t, compressed[:len(compressed)/2]); len(lines) < 20_000 {
		t.Errorf("half of a gzip file gives %d keys", len(lines))
	}
}

// BenchmarkSalvageGarbage shows the time to be linear: the rate must not fall
// with the size, even where each offset starts a record that reads to the end.
func BenchmarkSalvageGarbage(b *testing.B) {
	noise := rdbbytes.Noise(0, 32<<20)
	for name, garbage := range map[string][]byte{"noise": noise, "endless lists": bytes.Repeat([]byte("\x01\x03key\x80\x0f\x01a\x01a"), 3<<20)} {
		for _, megabytes := range []int{8, 32} {
			b.Run(fmt.Sprint(name, "/", megabytes), func(b *testing.B) {
				path := testenv.Write(b, "in.rdb", append([]byte("REDIS0010\xee"), garbage[:megabytes<<20]...))
				b.SetBytes(int64(megabytes) << 20)
				for b.Loop() {
					must(b, "salvage", path, "-o", "-")
				}
			})
		}
	}
}
