package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

type keyRow struct {
	DB                  int
	Key, Type, Encoding string
	Memory              float64 `json:"memory_bytes"`
}

func keyRows(t *testing.T, args ...string) []keyRow {
	return decodeLines[keyRow](t, must(t, append([]string{"keys", "--format", "jsonl"}, args...)...))
}

// requireAccuracy holds the total within 1%, each type's within 2%, and 95% of
// the keys within 2%.
func requireAccuracy(t *testing.T, rows []keyRow, measured map[string]float64) {
	t.Helper()
	predictedBy, measuredBy := map[string]float64{}, map[string]float64{}
	near, exact := 0, 0
	for _, row := range rows {
		actual := measured[testenv.ID(row.DB, row.Key)]
		for _, group := range []string{"total", row.Type} {
			predictedBy[group], measuredBy[group] = predictedBy[group]+row.Memory, measuredBy[group]+actual
		}
		if math.Abs(row.Memory/actual-1) <= 0.02 {
			near++
		}
		if row.Memory == actual {
			exact++
		}
	}
	off := func(group string) float64 { return 100 * math.Abs(predictedBy[group]/measuredBy[group]-1) }
	worst := "total"
	for group := range predictedBy {
		if off(group) > off(worst) {
			worst = group
		}
	}
	share := func(n int) float64 { return 100 * float64(n) / float64(len(rows)) }
	t.Logf("%d keys: total off by %.2f%%, worst type (%s) by %.2f%%, %.1f%% of keys within 2%%, %.1f%% exact", len(rows), off("total"), worst, off(worst), share(near), share(exact))
	if len(rows) != len(measured) || off("total") > 1 || off(worst) > 2 || share(near) < 95 {
		t.Error("that is not accurate enough")
	}
}

func TestMemoryAgainstRecordedServers(t *testing.T) {
	for _, path := range testenv.Shared(t, "memory/*.rdb") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			lines, err := csv.NewReader(bytes.NewReader(testenv.Read(t, strings.TrimSuffix(path, "rdb")+"csv.gz"))).ReadAll()
			testenv.Check(t, err)
			measured := map[string]float64{}
			for _, line := range lines[1:] {
				measured[testenv.ID(0, line[0])], _ = strconv.ParseFloat(line[1], 64)
			}
			requireAccuracy(t, keyRows(t, path), measured)
		})
	}
}

// edgeKeys has keys on both sides of each threshold, and streams with groups.
func edgeKeys(t *testing.T, version format.Version) []byte {
	source := rand.New(rand.NewPCG(1, 1))
	keys, err := rdbbytes.ReadKeys(testenv.Read(t, testenv.Fixture("redis-6.2.16/streams")))
	testenv.Check(t, err)
	if !version.Holds(format.EncodingStream) {
		keys = nil
	}
	for i := range 2000 {
		keys = append(keys, rdbbytes.AnyKey(fmt.Sprint(strings.Repeat("k", i%50), i), version, source.IntN))
	}
	file, err := rdbbytes.WriteKeys(keys, version, nil)
	testenv.Check(t, err)
	return file
}

func TestMemoryAgainstLiveServers(t *testing.T) {
	testenv.EachServer(t, func(t *testing.T, program string) {
		target := targetOf(t, program)
		if !target.Server.AtLeast(6, 2) {
			t.Skip("there is no model of this server")
		}
		for name, file := range map[string][]byte{
			"mixed": made(t, workload.Mixed, target.Version.Number, 0.02), "edges": edgeKeys(t, target.Version), "edges from RDB 6": edgeKeys(t, format.RDB(6)),
			"edges from RDB 9": edgeKeys(t, format.RDB(9)),
		} {
			t.Run(name, func(t *testing.T) {
				path := testenv.Write(t, "dump.rdb", file)
				server, allocator := testenv.Start(t, program, path), "bundled"
				if stats := server.Must("MEMORY", "MALLOC-STATS").Text; strings.Contains(stats, "Quantum size: 16") {
					allocator = "system"
				} else if !strings.Contains(stats, "Quantum size: 8") {
					t.Skip("the server does not use jemalloc")
				}
				measured, encodings := map[string]float64{}, map[string]string{}
				server.EachKey(func(db int, key string) {
					measured[testenv.ID(db, key)], _ = strconv.ParseFloat(server.Must("MEMORY", "USAGE", key, "SAMPLES", "0").Text, 64)
					encodings[testenv.ID(db, key)] = server.Must("OBJECT", "ENCODING", key).Text
				})
				rows := keyRows(t, path, "--target", target.Server.String(), "--allocator", allocator)
				for _, row := range rows {
					if want := encodings[testenv.ID(row.DB, row.Key)]; row.Encoding != want {
						t.Fatalf("the %s %q is a %s, not a %s", row.Type, row.Key, want, row.Encoding)
					}
				}
				requireAccuracy(t, rows, measured)
			})
		}
	})
}

type prefixRow struct {
	Prefix      string
	Depth, Keys int
	Memory      int `json:"memory_bytes"`
	MissedKeys  int `json:"max_missed_keys"`
	MissedBytes int `json:"max_missed_memory_bytes"`
}

func TestCappedPrefixesKeepTheTotalAndTheirBounds(t *testing.T) {
	var records strings.Builder
	source := rand.New(rand.NewPCG(1, 1))
	for i := range 60_000 {
		skewed := int(math.Pow(5000, source.Float64()))
		records.WriteString(rdbbytes.Key(0, fmt.Sprintf("p%d:q%d:%d", skewed, source.IntN(3), i), "\x01v"))
	}
	file := rdbbytes.File("REDIS0010", records.String())
	exact := map[string]prefixRow{}
	for _, row := range decodeLines[prefixRow](t, pipe(t, file, "prefixes", "-", "--format", "jsonl")) {
		exact[row.Prefix] = row
	}
	r := run(file, "prefixes", "-", "--format", "jsonl", "--max-prefixes", "300")
	rows := decodeLines[prefixRow](t, []byte(r.stdout))
	if len(rows) > 301 || len(exact) < 10_000 || rows[0] != exact[""] || rows[0].Keys != 60_000 || rows[1].Prefix != "p1" || !strings.Contains(r.stderr, "error of up to") {
		t.Fatalf("%d rows, the first %+v; %s", len(rows), rows[:2], r.stderr)
	}
	for _, row := range rows {
		if want := exact[row.Prefix]; want.Keys < row.Keys || want.Keys > row.Keys+row.MissedKeys || want.Memory < row.Memory || want.Memory > row.Memory+row.MissedBytes {
			t.Errorf("%+v is outside the bounds of %+v", want, row)
		}
	}
}

func TestInfoFits80Columns(t *testing.T) {
	testenv.EachFixture(t, func(t *testing.T, path string) {
		for line := range strings.Lines(string(must(t, "info", path, "--top", "200"))) {
			if len([]rune(line)) > 81 || strings.ContainsAny(line, "\x00\x1b\r") {
				t.Errorf("%q", line)
			}
		}
	})
}
