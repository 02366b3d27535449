package memmodel

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"errors"
	"flag"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

var record = flag.Bool("record", false, "store what the live servers answer in testdata")

// A recording is what one server answered.
type recording struct {
	Allocator Allocator
	Cases     map[string]answers
}

type answers struct {
	// Usage and Encodings have MEMORY USAGE and OBJECT ENCODING of the compared
	// keys, in the order of the file.
	Usage     []float64
	Encodings []string
	// Used is the growth of used_memory, for a large case.
	Used float64 `json:",omitzero"`
}

func recordingPath(server format.Server) string {
	return filepath.Join("testdata", server.String()+".json.gz")
}

func percentOff(predicted, actual float64) float64 { return 100 * math.Abs(predicted/actual-1) }

// compare holds the total within 1%, each type's within 2%, and used_memory
// within 3%.
func (c serverCase) compare(t *testing.T, server format.Server, keys []measuredKey, used uint64, want answers) {
	t.Helper()
	if compared := (len(keys) + c.every - 1) / c.every; compared != len(want.Usage) || compared == 0 {
		t.Fatalf("there are %d keys to compare, and %d answers", compared, len(want.Usage))
	}
	predicted, actual := map[string]float64{}, map[string]float64{}
	var far []int
	for i, usage := range want.Usage {
		key := &keys[i*c.every]
		if want.Encodings != nil && key.Usage.Encoding != want.Encodings[i] {
			t.Fatalf("the %s %q is a %s, not a %s", key.Type, key.Key, want.Encodings[i], key.Usage.Encoding)
		}
		for _, group := range []string{"total", key.Type.String()} {
			predicted[group], actual[group] = predicted[group]+float64(key.Bytes), actual[group]+usage
		}
		if percentOff(float64(key.Bytes), usage) > 2 {
			far = append(far, i)
		}
	}
	off := func(group string) float64 { return percentOff(predicted[group], actual[group]) }
	worst := "total"
	for group := range predicted {
		if off(group) > off(worst) {
			worst = group
		}
	}
	near := 100 - 100*float64(len(far))/float64(len(want.Usage))
	t.Logf("%.1f%% of %d keys within 2%%, total off by %.2f%%, worst type (%s) by %.2f%%", near, len(want.Usage), off("total"), worst, off(worst))
	if c.edges && server.Dialect == format.Valkey {
		c.near = 90 // the size of its small tables depends on a random seed
	}
	if off("total") > 1 || off(worst) > 2 || near < c.near {
		t.Error("that is not accurate enough")
		for _, i := range far[:min(len(far), 8)] {
			key := &keys[i*c.every]
			t.Logf("%s %s of %d, %q: %d, not %.0f", key.Record.Encoding, key.Usage.Encoding, key.Len, key.Key, key.Bytes, want.Usage[i])
		}
	}
	if c.large {
		t.Logf("used_memory off by %.2f%%", percentOff(float64(used), want.Used))
	}
	if c.large && percentOff(float64(used), want.Used) > 3 {
		t.Errorf("used_memory grows by %.0f, not by %d", want.Used, used)
	}
}

func TestAgainstRecordedServers(t *testing.T) {
	for _, release := range releases {
		t.Run(release.Server.String(), func(t *testing.T) {
			recorded := testenv.ParseJSON[recording](t, testenv.Read(t, recordingPath(release.Server)))
			model := For(release.Server)
			model.Allocator = recorded.Allocator
			for _, c := range serverCases {
				if c.slow && testing.Short() {
					continue
				}
				if file := c.file(t, release.Version); file != nil {
					t.Run(c.name, func(t *testing.T) {
						keys, used := measure(t, model, file)
						c.compare(t, model.Server, keys, used, recorded.Cases[c.name])
					})
				}
			}
		})
	}
}

func TestAgainstSharedRecordings(t *testing.T) {
	for _, path := range testenv.Shared(t, "memory/*.rdb") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			lines, err := csv.NewReader(bytes.NewReader(testenv.Read(t, strings.TrimSuffix(path, "rdb")+"csv.gz"))).ReadAll()
			testenv.Check(t, err)
			usage := map[string]float64{}
			for _, line := range lines[1:] {
				usage[line[0]] = number(t, line[1])
			}
			server, err := format.ParseTarget(strings.TrimSuffix(filepath.Base(path), ".rdb"))
			testenv.Check(t, err)
			keys, used := measure(t, For(server.Server), testenv.Read(t, path))
			var want answers
			for _, key := range keys {
				want.Usage = append(want.Usage, usage[string(key.Key)])
			}
			serverCase{every: 1, near: 97}.compare(t, server.Server, keys, used, want)
		})
	}
}

func number(t *testing.T, text string) float64 {
	n, err := strconv.ParseFloat(text, 64)
	testenv.Check(t, err)
	return n
}

var (
	usedMemoryLine = regexp.MustCompile(`used_memory:(\d+)`)
	stillRehashing = regexp.MustCompile(`hashtable_rehashing:[1-9]`)
)

// usedMemory waits until the server has finished moving its tables.
func usedMemory(t *testing.T, server *testenv.Server) (used float64) {
	for steady := 0; steady < 10; steady++ {
		time.Sleep(30 * time.Millisecond)
		before, info := used, server.Must("INFO", "memory").Text
		used = number(t, usedMemoryLine.FindStringSubmatch(info)[1])
		if used != before || stillRehashing.MatchString(info) {
			steady = 0
		}
	}
	return used
}

func allocatorOf(t *testing.T, server *testenv.Server) Allocator {
	stats := server.Must("MEMORY", "MALLOC-STATS").Text
	if strings.Contains(stats, "Quantum size: 16") {
		return System
	}
	if !strings.Contains(stats, "Quantum size: 8") {
		t.Skip("the server does not use jemalloc")
	}
	return Bundled
}

// fastCron has a server do its background work sooner.
var fastCron = []string{"--hz", "100"}

func (c serverCase) ask(t *testing.T, program string, file []byte, keys []measuredKey, usedWhenEmpty float64) (got answers) {
	server := testenv.Start(t, program, testenv.Write(t, "dump.rdb", file), fastCron...)
	if c.large {
		got.Used = usedMemory(t, server) - usedWhenEmpty
	}
	db := 0
	for i := 0; i < len(keys); i += c.every {
		if keys[i].DB != db {
			db = keys[i].DB
			server.Must("SELECT", strconv.Itoa(db))
		}
		got.Usage = append(got.Usage, number(t, server.Must("MEMORY", "USAGE", string(keys[i].Key), "SAMPLES", "0").Text))
		got.Encodings = append(got.Encodings, server.Must("OBJECT", "ENCODING", string(keys[i].Key)).Text)
	}
	return got
}

func TestAgainstLiveServers(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		release, err := redisproc.ReleaseOf(program)
		testenv.Check(t, err)
		model := For(release)
		if model.Note != "" {
			t.Skip("there is no model of this server")
		}
		empty := testenv.Start(t, program, "", fastCron...)
		usedWhenEmpty := usedMemory(t, empty)
		model.Allocator = allocatorOf(t, empty)
		empty.Stop()
		recorded := recording{model.Allocator, map[string]answers{}}
		for _, c := range serverCases {
			if file := c.file(t, model.Version); file != nil {
				t.Run(c.name, func(t *testing.T) {
					keys, used := measure(t, model, file)
					recorded.Cases[c.name] = c.ask(t, program, file, keys, usedWhenEmpty)
					c.compare(t, model.Server, keys, used, recorded.Cases[c.name])
				})
			}
		}
		if *record {
			var packed bytes.Buffer
			out, err := gzip.NewWriterLevel(&packed, gzip.BestCompression)
			testenv.Check(t, err)
			testenv.Check(t, errors.Join(json.NewEncoder(out).Encode(recorded), out.Close(), os.WriteFile(recordingPath(release), packed.Bytes(), 0o600)))
		}
	})
}
