package salvage_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/jobs/salvage"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

const replicationMark = "0a1b2c3d4e5f60718293a4b5c6d7e8f901234567"

// eachRealFile runs test on files that servers wrote.
func eachRealFile(t *testing.T, test func(t *testing.T, file []byte)) {
	run := func(t *testing.T, paths []string) {
		for _, path := range paths {
			t.Run(testenv.Name(path), func(t *testing.T) { test(t, testenv.Read(t, path)) })
		}
	}
	run(t, testenv.Glob(t, "testdata/*.rdb"))
	if testing.Short() {
		run(t, []string{testenv.Fixture("redis-2.8.24/settings"), testenv.Fixture("redis-7.4.1/streams")})
		return
	}
	run(t, testenv.Glob(t, testenv.Fixture("*/*")))
	t.Run("shared", func(t *testing.T) { run(t, testenv.Shared(t, "recent/*/[fnst]*.rdb")) })
}

func TestASoundFileLosesNothing(t *testing.T) {
	eachRealFile(t, func(t *testing.T, file []byte) {
		want := entries(t, file)
		for _, whole := range [][]byte{file, withoutChecksum(file)} {
			for _, after := range []string{"", replicationMark, "\n", strings.Repeat("\x00", 600), string(Noise(1, 99)), string(file)} {
				r := salvaged(t, slices.Concat(whole, []byte(after)))
				r.requireExactly(t, want, fmt.Sprintf("with %.9q after it", after))
				if r.GapCount+len(r.KeysNextToDamage) > 0 || r.BytesAfterEnd != int64(len(after)) {
					t.Errorf("with %.9q after it: %+v", after, r.Report)
				}
			}
		}
	})
}

func TestACutFileKeepsEveryKeyBeforeTheCut(t *testing.T) {
	eachRealFile(t, func(t *testing.T, file []byte) {
		all, source := entries(t, file), rand.New(rand.NewPCG(1, uint64(len(file))))
		cuts := []int{9, len(file) - 10, len(file) - 9, len(file) - 8, len(file) - 1}
		for range min(rounds(6, 24), 2+1e6/len(file)) {
			e := all[source.IntN(len(all))]
			cuts = append(cuts, 9+source.IntN(len(file)-9), e.end+source.IntN(3))
			// A file that seems to end in a trailer invites a search.
			if mark := bytes.IndexByte(file[e.start:len(file)-9], 0xFF); mark >= 0 {
				cuts = append(cuts, e.start+mark+9)
			}
		}
		for _, size := range cuts {
			requireCutKeeps(t, file[:size], all)
		}
	})
}

func requireCutKeeps(t *testing.T, cut []byte, all []entry) {
	t.Helper()
	whole, _ := slices.BinarySearchFunc(all, len(cut)+1, func(e entry, end int) int { return e.end - end })
	r := salvaged(t, cut)
	r.requireExactly(t, all[:whole], fmt.Sprint("cut to ", len(cut)))
	if r.GapCount != 1 {
		t.Fatalf("cut to %d: %+v", len(cut), r.Report)
	}
}

func TestEveryCutOfAwkwardKeys(t *testing.T) {
	var inner []string
	for i := range 9 {
		inner = append(inner, Key(0, fmt.Sprint("key", i), Str("x")))
	}
	zeros := Str(strings.Repeat("\x00", 20))
	files := [][]byte{File("REDIS0009", Key(0, "key", zeros), Key(0, "", Str("")), Key(0, "\x01\xff", zeros), Key(0, "\xff\x02", Str(strings.Repeat("\xff", 12))),
		Key(0, "key:dump", Str(string(File("REDIS0009", inner...))+"more")))}
	if !testing.Short() {
		files = append(files, Small(), testenv.Read(t, "testdata/counters.rdb"))
	}
	for _, file := range files {
		all := entries(t, file)
		for size := 9; size < len(file); size++ {
			requireCutKeeps(t, file[:size], all)
		}
	}
}

// shapes returns files whose keys give the heuristics different things to go by.
func shapes(t *testing.T) map[string][]byte {
	var expiring, binary, counters strings.Builder
	for i := range rounds(1500, 4000) {
		name := U16(i*7919) + ID(0, uint64(i))[12:]
		binary.WriteString([]string{
			Key(0, name, Str(I64(int64(i)))), "\xfc" + I64(Far) + Key(0, name, "\xc0\x00"), Key(2, name, "\x03", Str("a", "b"), "\xc0\x01"),
		}[i%3])
		expiring.WriteString("\xfc" + I64(Far+int64(i)) + Key(4, fmt.Sprint("user:", i), "\x02\x05score\xc0\x00", Str("name", "x")))
		counters.WriteString(Key(0, fmt.Sprint("day:", i), Str(U16(i)+strings.Repeat("\x00", 18))))
	}
	scale := float64(rounds(1500, 4000))
	return map[string][]byte{
		"tiny": made(t, workload.Tiny, 10, scale/5e6), "mixed": made(t, workload.Mixed, 9, scale/4e6), "expiring": File("REDIS0009", expiring.String()),
		"binary": File("REDIS0009", binary.String()), "counters": File("REDIS0009", counters.String()),
	}
}

// TestDamageCostsOnlyTheKeysNextToIt overwrites a block with zeros or noise. No
// name may be made up. Only a key that the block overlaps may come out changed,
// and then the report must say so.
func TestDamageCostsOnlyTheKeysNextToIt(t *testing.T) {
	const mostLostBeside = 8
	for name, file := range shapes(t) {
		t.Run(name, func(t *testing.T) {
			all, original, source := entries(t, file), map[string]entry{}, rand.New(rand.NewPCG(1, 1))
			for _, e := range all {
				original[e.id()] = e
			}
			for round := range rounds(4, 240) {
				size := 512 << source.IntN(4)
				damaged, start := bytes.Clone(file), source.IntN(len(file)/size-1)*size*min(round/2, 1)
				clear(damaged[start : start+size])
				if round%2 == 1 {
					copy(damaged[start:], Noise(byte(round/2), size))
				}
				isHit := func(e entry) bool { return e.start < start+size && e.end > start }
				r, untouched := salvaged(t, damaged), 0
				for _, e := range r.entries {
					was, existed := original[e.id()]
					switch {
					case !existed:
						t.Errorf("round %d, damage at %d: %.40q is made up: %+v", round, start, e.id(), r.Report)
					case e.content != was.content && (!isHit(was) || !warnsOf(r, e)):
						t.Errorf("round %d, damage at %d: %.40q is changed: %+v", round, start, e.id(), r.Report)
					case !isHit(was):
						untouched++
					}
				}
				if lost := len(slices.DeleteFunc(slices.Clone(all), isHit)) - untouched; lost > mostLostBeside {
					t.Errorf("round %d, damage at %d: %d intact keys are lost: %+v", round, start, lost, r.Report)
				}
			}
		})
	}
}

func warnsOf(r result, e entry) bool {
	return r.Checksum == salvage.ChecksumWrong || slices.ContainsFunc(r.KeysNextToDamage, func(k salvage.Key) bool { return string(k.Key) == e.name })
}

func TestALargeFileGivesTheSameOnAnyNumberOfCores(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	var records strings.Builder
	value := Str(strings.Repeat("v", 1000))
	for i := range 7000 {
		switch i {
		case 2000:
			records.WriteString("\xfe\x01" + Key(0, "", Str("")))
		case 2500: // a template, after the skimming has begun
			records.WriteString("\xf2" + Len(40, 1) + Str("f") + Key(0, "key:2001", Str("again")))
		}
		records.WriteString(Key(0, fmt.Sprint("key:", i), value))
	}
	file := File("REDIS0015", records.String(), Key(32, "key:hash", Len(40), Str("1")))
	at := bytes.Index(file, []byte("key:5000"))
	copy(file[at-2:], "\x5a\x5a\x5a\x5a")
	one, err := trySalvage(t, bytes.NewReader(file), 1)
	testenv.Check(t, err)
	three, err := trySalvage(t, bytes.NewBuffer(file), 3)
	testenv.Check(t, err)
	if !bytes.Equal(one.file, three.file) || fmt.Sprint(one.Report) != fmt.Sprint(three.Report) {
		t.Errorf("one core gives %+v, and three %+v", one.Report, three.Report)
	}
	last := one.entries[len(one.entries)-1]
	if len(one.entries) != 7001 || one.DuplicatesDropped != 1 || one.GapCount != 1 || one.BytesLost != 1012 || one.KeysAfterGap != 2000 || last.id() != "1/key:hash" {
		t.Errorf("%d keys up to %q: %+v", len(one.entries), last.id(), one.Report)
	}
}

// The server itself is the judge: it must load what is saved of its own file.
func TestAServerLoadsWhatIsSavedOfItsFile(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		server := testenv.Start(t, program, "")
		for i := range 300 {
			server.Must("SET", fmt.Sprint("text:", i), fmt.Sprint("line\r\n", i))
			server.Must("HSET", fmt.Sprint("hash:", i), "field", "value")
		}
		server.Must("RPUSH", "boundary", strings.Repeat("x", 16378)) // whose back-length differs between servers
		server.Must("SAVE")
		folder := server.Must("CONFIG", "GET", "dir").Items[1].Text
		file := testenv.Read(t, folder+"/dump.rdb")
		holed := bytes.Clone(file)
		clear(holed[4096:4608])
		for name, damaged := range map[string][]byte{"cut": file[:len(file)-200], "holed": holed, "converted": toCRLF(file), "headless": slices.Concat([]byte("?????"), file[5:])} {
			if name == "headless" && bytes.HasPrefix(file, []byte("REDIS0006")) {
				continue // nothing else in the file names its server
			}
			r := salvaged(t, damaged)
			loaded := testenv.Start(t, program, testenv.Write(t, "saved.rdb", r.file))
			if size := loaded.Must("DBSIZE").Text; size != fmt.Sprint(len(r.entries)) || len(r.entries) < 560 {
				t.Errorf("%s: the server holds %s of the %d keys saved", name, size, len(r.entries))
			}
			if slices.Contains(r.names(), "boundary") && len(loaded.Must("LINDEX", "boundary", "-1").Text) != 16378 {
				t.Errorf("%s: the list has changed", name)
			}
		}
	})
}
