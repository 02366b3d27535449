package aof_test

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

var (
	seed = flag.Uint64("aof.seed", 1, "the seed of the differential test")
	cuts = flag.Int("aof.cuts", 25, "at how many points it cuts each log")
)

// A server logs random commands. The log is then cut at many bytes, and a fresh
// server loads and saves each copy. Its snapshot must hold what the replay does.
func TestReplayAgreesWithServers(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts many servers")
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		for i, form := range []string{"fresh", "preamble", "textual"} {
			t.Run(form, func(t *testing.T) {
				random := rand.New(rand.NewPCG(*seed, uint64(i)))
				log := record(t, program, form, random)
				for cut := *cuts; cut > 0 && !t.Failed(); cut-- {
					// They are tried from the start, so that the first mistake shows.
					step := (len(log.files[log.last]) - log.start) / *cuts
					log.compare(t, program, len(log.files[log.last])-(cut-1)*step-min(cut-1, 1)*random.IntN(step))
				}
			})
		}
	})
}

// A recording is the files that a server has logged. Commands after the rewrite
// are in the last, from start on.
type recording struct {
	files files
	last  string
	start int
	// subfolder is where a server wants them.
	subfolder string
	release   format.Server
	// unnamed says that no snapshot in the AOF names the server.
	unnamed bool
}

func record(t *testing.T, program, form string, random *rand.Rand) *recording {
	t.Helper()
	const commands = 1500
	folder := t.TempDir()
	server := testenv.Start(t, program, "", "--dir", folder, "--appendonly", "yes", "--appendfsync", "no")
	r, c := &recording{release: server.Release, unnamed: form == "textual"}, &client{Rand: random, server: server.Server, tb: t}
	if server.Release.AtLeast(7, 0) {
		r.subfolder = "appendonlydir"
		server.Must("CONFIG", "SET", "aof-timestamp-enabled", "yes")
	}
	if server.Release.AtLeast(4, 0) {
		server.Must("CONFIG", "SET", "aof-use-rdb-preamble", map[bool]string{true: "no", false: "yes"}[form == "textual"])
	}
	if form != "fresh" {
		c.play(commands)
		server.Must("BGREWRITEAOF")
		for strings.Contains(server.Must("INFO", "persistence").Text, "aof_rewrite_in_progress:1") {
			time.Sleep(10 * time.Millisecond)
		}
		r.load(t, folder)
		r.start = len(r.files[r.last])
	}
	if r.unnamed {
		// A base of commands lacks the producers' ids of deleted entries. A loading
		// server would add a later duplicate of one, with an id from its clock.
		c.era++
	}
	c.play(commands)
	time.Sleep(2 * longestBriefMS * time.Millisecond)
	server.Must("PING")
	r.load(t, folder)
	server.Stop()
	return r
}

func (r *recording) load(t *testing.T, folder string) {
	t.Helper()
	r.files = files{}
	for _, path := range testenv.Glob(t, filepath.Join(folder, r.subfolder, "appendonly.aof*")) {
		data, _ := os.ReadFile(path) // the files from before a rewrite may just be going
		r.files[filepath.Base(path)] = string(data)
		if strings.HasSuffix(path, ".aof") {
			r.last = filepath.Base(path)
		}
	}
}

func (r *recording) compare(t *testing.T, program string, size int) {
	t.Helper()
	cut := files{}
	for name, data := range r.files {
		cut[name] = data
	}
	cut[r.last] = cut[r.last][:size]
	folder := cut.write(t)
	var notes string
	var endsInTransaction bool
	got, err := contentOf(aof.Open(folder, format.LogOptions{}, true, decode.Options{OnNote: func(note format.Note) {
		// A server logs only commands that have succeeded, though a rewrite can make up others.
		if note.Kind.IsWarning() || !r.unnamed && strings.Contains(note.Text, "fail and change nothing") {
			notes += note.Text
		}
		endsInTransaction = endsInTransaction || note.Kind == format.NoteAOFTail && strings.Contains(note.Text, "EXEC")
	}}))
	testenv.Check(t, err)
	if notes != "" {
		t.Fatalf("cut at byte %d: %s", size, notes)
	}
	if endsInTransaction && !r.release.AtLeast(4, 0) {
		return // such a server applies half of it, which the replay never does
	}
	settings := []string{"--dir", folder, "--appendonly", "yes"}
	if r.subfolder != "" {
		settings = []string{"--dir", filepath.Dir(folder), "--appendonly", "yes", "--appenddirname", filepath.Base(folder)}
	}
	server := testenv.Start(t, program, "", settings...)
	defer server.Stop()
	server.Must("SAVE")
	want, err := contentOf(decode.Open(filepath.Join(settings[1], "dump.rdb"), decode.Options{}))
	testenv.Check(t, err)
	var slackMS int64
	if !r.release.AtLeast(7, 0) { // some expiries count from the time of loading
		slackMS = 60_000
	}
	for id, difference := range testenv.Differences(r.comparable(want), r.comparable(got), slackMS) {
		t.Errorf("cut at byte %d: %q: %.100s%s", size, id, difference, firstDifference(want[id].Items, got[id].Items))
	}
}

// comparable leaves out what a log does not determine. Without a preamble, one
// from before Redis 5 does not say how its server lays out a HyperLogLog, and a
// later one does not say whether it keeps a consumer whose entries are all deleted,
// or whether it has the idempotency settings that no command has used.
func (r *recording) comparable(content testenv.Content) testenv.Content {
	for id, key := range withoutExpired(content) {
		if !r.release.AtLeast(5, 0) && strings.HasPrefix(key.Items[0], "HYLL") {
			key.Items = []string{registersOf(key.Items[0])}
		}
		if key.Type == "stream" && r.unnamed {
			key.Items = slices.DeleteFunc(key.Items, func(item string) bool { return item == "idempotency=100,100" || item == "ids=0,0" })
		}
		for i := len(key.Items) - 1; i >= 0 && key.Type == "stream" && r.unnamed && r.release.AtLeast(7, 2); i-- {
			if next := strings.Join(key.Items[i+1:min(i+2, len(key.Items))], ""); strings.HasPrefix(key.Items[i], "by=") && !strings.HasPrefix(next, "owns=") && !strings.HasPrefix(next, "produced=") {
				key.Items = slices.Delete(key.Items, i, i+1)
			}
		}
		content[id] = key
	}
	return content
}

// withoutExpired removes the keys and fields that a server may drop between
// loading and saving.
func withoutExpired(content testenv.Content) testenv.Content {
	now := time.Now().UnixMilli()
	isExpiredField := func(item string) bool {
		_, text, _ := strings.Cut(item, "@")
		ms, err := strconv.ParseInt(text, 10, 64)
		return err == nil && ms < now
	}
	for id, key := range content {
		if key.Type == "hash" {
			key.Items = slices.DeleteFunc(key.Items, isExpiredField)
		}
		content[id] = key
		if key.ExpireMS != 0 && key.ExpireMS < now || len(key.Items) == 0 {
			delete(content, id)
		}
	}
	return content
}

func registersOf(sketch string) string {
	var registers []byte
	body := sketch[16:] + "\x00"
	for i := 0; sketch[4] == 0 && i < 1<<14; i++ {
		registers = append(registers, byte((uint(body[i*6/8])|uint(body[i*6/8+1])<<8)>>(i*6%8)&63))
	}
	for i := 0; len(registers) < 1<<14; i++ {
		switch b := body[i]; b >> 6 {
		case 0:
			registers = append(registers, make([]byte, b+1)...)
		case 1:
			i++
			registers = append(registers, make([]byte, int(b&63)<<8+int(body[i])+1)...)
		default:
			registers = append(registers, bytes.Repeat([]byte{b>>2&31 + 1}, int(b&3)+1)...)
		}
	}
	return string(registers)
}

func firstDifference(want, got []string) string {
	for i := range max(len(want), len(got)) {
		if i >= len(want) || i >= len(got) || want[i] != got[i] {
			return fmt.Sprintf("\nitem %d: want %.80q, got %.80q", i, want[i:min(i+2, len(want))], got[i:min(i+2, len(got))])
		}
	}
	return ""
}

// STOREDIST makes scores of distances, which pass through the server's C library.
func TestStoredDistancesAgreeWithTheServer(t *testing.T) {
	folder := t.TempDir()
	server := testenv.Redis(t, "", "--dir", folder, "--appendonly", "yes", "--appendfsync", "no")
	c := &client{Rand: rand.New(rand.NewPCG(*seed, 9)), server: server.Server, tb: t}
	c.send("GEOADD cities" + strings.Repeat(" place unique", 300))
	server.Must("GEORADIUS", "cities", "12.5", "47.25", "9000", "km", "STOREDIST", "distances")
	server.Must("PING")
	content, err := contentOf(aof.Open(filepath.Join(folder, "appendonlydir"), format.LogOptions{}, false, decode.Options{}))
	testenv.Check(t, err)
	got, inexact := content["0/distances"].Items, 0
	for _, item := range got {
		member, text, _ := strings.Cut(item, "=")
		ours, _ := strconv.ParseFloat(text, 64)
		theirs, err := strconv.ParseFloat(server.Must("ZSCORE", "distances", member).Text, 64)
		if err != nil || math.Abs(ours-theirs) > 1e-14*theirs {
			t.Errorf("%s: got %v, want %v (%v)", member, ours, theirs, err)
		} else if ours != theirs {
			inexact++
		}
	}
	if len(got) != 300 || inexact > 6 {
		t.Errorf("got %d distances, of which %d differ in the last bits", len(got), inexact)
	}
}
