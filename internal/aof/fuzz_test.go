package aof_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

var smallLimits = format.Limits{MaxString: 1 << 16, MaxBlob: 1 << 20, MaxWindow: 1 << 20}

func replayed(r io.Reader) (testenv.Content, error) {
	return contentOf(aof.New(r, format.LogOptions{}, true, decode.Options{Limits: smallLimits}))
}

// withoutExpiries drops what may count from the time of loading.
func withoutExpiries(content testenv.Content) string {
	for id, key := range content {
		key.ExpireMS = 0
		for i, item := range key.Items {
			key.Items[i], _, _ = strings.Cut(item, "@")
		}
		content[id] = key
	}
	return summary(content)
}

// Any bytes give data or a fault, the same however they arrive. What the log
// lists reads back alike, and salvage keeps all of a log that has no fault.
func FuzzLogParser(f *testing.F) {
	f.Add([]byte(log("#TS:5; SELECT 1; MULTI; SET a 1; RPUSH l x y; EXEC; DEL a")))
	f.Add([]byte(twoSets[:30] + "\x00\x00\x00" + twoSets))
	f.Add([]byte(gzipped(twoSets)))
	f.Fuzz(func(t *testing.T, data []byte) {
		data = append([]byte(log("PING")), data...)
		whole, err := replayed(bytes.NewReader(data))
		trickled, trickledErr := replayed(iotest.OneByteReader(bytes.NewReader(data)))
		if (err == nil) != (trickledErr == nil) || err != nil && rdberr.As(err) == nil || withoutExpiries(whole) != withoutExpiries(trickled) {
			t.Fatalf("got %v, and byte by byte %v", err, trickledErr)
		}
		saved, _, mendErr := mend("-", bytes.NewReader(data))
		if mendErr != nil && !errors.Is(mendErr, format.ErrLimit) || err == nil && withoutExpiries(saved) != withoutExpiries(whole) {
			t.Fatalf("salvage gives %q, %v of %q", summary(saved), mendErr, summary(whole))
		}
		if err != nil {
			return
		}
		in, err := aof.Identify("-", bytes.NewReader(data), aof.Options{Limits: smallLimits})
		testenv.Check(t, err)
		defer in.Close()
		var written bytes.Buffer
		testenv.Check(t, in.WriteCommands(&written))
		if again, err := replayed(&written); err != nil || len(again) != len(whole) {
			t.Fatalf("the commands as written give %q, %v, not %q", summary(again), err, summary(whole))
		}
	})
}

// The input is a script, so that mutations reach the commands. They must give a
// valid snapshot, the same whether or not the first half of them becomes a base.
func FuzzLogReplay(f *testing.F) {
	for _, script := range []string{
		"SET a 5 PXAT 9\nINCRBY a 7\nSETRANGE a 3 x\nBITFIELD a OVERFLOW SAT INCRBY i5 #1 99\nBITOP ONE b a a\nRENAME b c\nCOPY c d DB 1\nSWAPDB 0 1\nFLUSHDB",
		"RPUSH l 3 1 2\nLINSERT l BEFORE 1 7\nLREM l -1 7\nLMOVE l m LEFT RIGHT\nSORT l BY w* LIMIT 0 2 GET h*->f STORE s\nLTRIM l 1 -1\nLSET l 0 x\nLPOP l 2",
		"ZADD z GT 1 a 2 b\nSADD s a c\nZUNIONSTORE u 2 z s WEIGHTS 2 inf AGGREGATE MAX\nZRANGESTORE r u (1 +inf BYSCORE REV LIMIT 0 1\nZREMRANGEBYLEX z - [a\nSDIFFSTORE d s e\nZPOPMAX u",
		"GEOADD g 13 38 a 15 37 b\nGEOSEARCHSTORE d g FROMMEMBER a BYBOX 900 900 km COUNT 1 ANY STOREDIST\nPFADD p a b\nPFMERGE q p\nPFCOUNT q\nSETRANGE q 17 x\nPFADD q c",
		"HSET h f 1 g 2\nHPEXPIREAT h 9 NX FIELDS 1 f\nHSETEX h FXX KEEPTTL FIELDS 1 f 2\nHINCRBY h f 1\nARINSERT r a b c\nARRING r 2 d\nARDELRANGE r 0 0\nJSON.SET j $ [1]\nJSON.DEL j",
		"XADD s IDMP p i 1-1 f v\nXADD s 2-* f v\nXGROUP CREATE s g 0 ENTRIESREAD 0\nXCLAIM s g c 0 1-1 TIME 5 RETRYCOUNT 1 FORCE\nXNACK s g FAIL IDS 1 1-1\nXTRIM s MAXLEN 1 ACKED\nXSETID s 9-9 ENTRIESADDED 5\nXACKDEL s g DELREF IDS 1 1-1",
	} {
		f.Add(script)
	}
	f.Fuzz(func(t *testing.T, script string) {
		// The first commands fix the version, on which some others depend.
		commands := []string{log("ARSEEK none 0")}
		for line := range strings.Lines(script) {
			words := strings.Fields(line)
			if len(words) > 0 && !slices.Contains([]string{"MULTI", "SELECT"}, strings.ToUpper(words[0])) && keyspace.Lookup([]byte(words[0])).Accepts(len(words)) {
				commands = append(commands, workload.Command(words...))
			}
		}
		whole, err := replayed(strings.NewReader(strings.Join(commands, "")))
		if _, inLog := errors.AsType[*aof.Fault](err); inLog && (errors.Is(err, format.ErrLimit) || strings.Contains(err.Error(), "name")) {
			return
		}
		testenv.Check(t, err)
		half := (len(commands) + 1) / 2
		in, err := aof.Identify("-", strings.NewReader(strings.Join(commands[:half], "")), aof.Options{Limits: smallLimits})
		testenv.Check(t, err)
		defer in.Close()
		replay, err := in.Replay()
		testenv.Check(t, err)
		snapshot, err := replay.Snapshot(nil)
		testenv.Check(t, err)
		rest := strings.NewReader(commands[0] + strings.Join(commands[half:], ""))
		resumed, err := contentOf(aof.New(readAll(t, snapshot, rest), format.LogOptions{}, true, decode.Options{Limits: smallLimits}))
		// Rough trimming depends on deleted entries, which a snapshot of ours lacks.
		if err != nil || withoutExpiries(resumed) != withoutExpiries(whole) && !strings.Contains(script, "~") {
			t.Fatalf("at once: %.300q\nresumed: %.300q, %v", summary(whole), summary(resumed), err)
		}
	})
}

func readAll(t *testing.T, readers ...io.Reader) *io.SectionReader {
	t.Helper()
	data, err := io.ReadAll(io.MultiReader(readers...))
	testenv.Check(t, err)
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}
