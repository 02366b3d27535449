package snapshot_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

func ExampleSalvage() {
	cut := strings.NewReader("REDIS0009\x00\x05first\x05whole\x00\x06second\x05wh")
	result, err := snapshot.Salvage(context.Background(), snapshot.FromReader("cut.rdb", cut), snapshot.ToWriter(io.Discard), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.KeyCounts)
	for _, gap := range result.Gaps {
		fmt.Println(gap.Cause)
	}
	// Output:
	// 1 key read, 1 kept, 1 written
	// truncated data at byte 33 (db 0, key "second"): the input ends before the string is complete
}

// salvagedContent returns the keys and string values that are saved, as "key=value".
func salvagedContent(t *testing.T, in snapshot.Input) (string, *snapshot.SalvageResult) {
	t.Helper()
	var saved, exported bytes.Buffer
	result, err := snapshot.Salvage(t.Context(), in, snapshot.ToWriter(&saved), nil)
	testenv.Check(t, err)
	_, err = snapshot.Export(t.Context(), snapshot.FromReader("saved", &saved), snapshot.ToWriter(&exported), nil)
	testenv.Check(t, err)
	var pairs []string
	for line := range bytes.Lines(exported.Bytes()) {
		record := testenv.ParseJSON[struct{ Key, Value string }](t, line)
		pairs = append(pairs, record.Key+"="+record.Value)
	}
	slices.Sort(pairs)
	return strings.Join(pairs, " "), result
}

func TestSalvageOfAnAOF(t *testing.T) {
	commands := func(lines ...string) (text string) {
		for _, line := range lines {
			words := strings.Fields(line)
			text += fmt.Sprintf("*%d\r\n", len(words))
			for _, word := range words {
				text += fmt.Sprintf("$%d\r\n%s\r\n", len(word), word)
			}
		}
		return text
	}
	crlf := strings.NewReplacer("\n", "\r\n").Replace
	base := string(rdbbytes.File("REDIS0009", rdbbytes.Aux("redis-bits", "64"), rdbbytes.Key(0, "key:a", rdbbytes.Str("based")),
		rdbbytes.Key(16, "key:h", rdbbytes.Str("no listpack")), rdbbytes.Key(0, "key:b", rdbbytes.Str("based"))))
	sound := string(rdbbytes.File("REDIS0009", rdbbytes.Aux("redis-bits", "64"), rdbbytes.Key(0, "key:a", rdbbytes.Str("based"))))
	first, second := commands("SELECT 0", "SET key:c 1"), commands("SET key:d 2", "SET key:e 3", "SET key:f 4")
	for name, c := range map[string]struct {
		file, want        string
		gaps, alterations int
	}{
		"a preamble":               {sound + first, "key:a=based key:c=1", 0, 0},
		"a damaged preamble":       {base + first + second, "key:a=based key:b=based key:c=1 key:d=2 key:e=3 key:f=4", 1, 0},
		"zeros in the log":         {first + "\x00\x00\x00" + second, "key:c=1 key:d=2 key:e=3 key:f=4", 1, 0},
		"a cut command":            {first + second[:20], "key:c=1", 1, 0},
		"converted commands":       {crlf(first), "key:c=1", 0, 1},
		"a converted preamble":     {crlf(sound + first), "key:a=based key:c=1", 0, 1},
		"text before the preamble": {"copying\n" + sound + first, "key:a=based key:c=1", 0, 1},
	} {
		for _, in := range []snapshot.Input{snapshot.FromReader(name, bytes.NewBufferString(c.file)), snapshot.Files(testenv.Write(t, "appendonly.aof", []byte(c.file)))} {
			if got, r := salvagedContent(t, in); got != c.want || r.Log == nil || r.GapCount != c.gaps || len(r.Alterations) != c.alterations {
				t.Errorf("%s gives %s: %+v", name, got, r)
			}
		}
	}

	torn := t.TempDir()
	for name, content := range map[string]string{
		"a.aof.manifest":   "file a.aof.1.base.rdb seq 1 type b\nfile a.aof.1.incr.aof seq 1 type i\nfile a.aof.2.incr.aof seq 2 type i\n",
		"a.aof.1.base.rdb": base, "a.aof.1.incr.aof": first,
	} {
		testenv.Check(t, os.WriteFile(filepath.Join(torn, name), []byte(content), 0o600))
	}
	got, r := salvagedContent(t, snapshot.Files(torn))
	if got != "key:a=based key:b=based key:c=1" || r.GapCount != 2 || !strings.Contains(r.Log.String(), "a.aof.2.incr.aof") {
		t.Errorf("a torn AOF gives %s: %+v", got, r)
	}
}

func TestSalvageNeverReplacesItsInput(t *testing.T) {
	path := testenv.Write(t, "dump.rdb", rdbbytes.Small()[:100])
	_, err := snapshot.Salvage(t.Context(), snapshot.Files(path), snapshot.ToFile(path), nil)
	if err == nil || !bytes.Equal(testenv.Read(t, path), rdbbytes.Small()[:100]) {
		t.Errorf("got %v", err)
	}
}

// Whatever is wrong with a file, what is saved of it must pass a check.
func TestWhatIsSalvagedPassesACheck(t *testing.T) {
	for _, path := range testenv.Shared(t, "faults/*") {
		var saved bytes.Buffer
		result, err := snapshot.Salvage(t.Context(), snapshot.Files(path), snapshot.ToWriter(&saved), nil)
		if filepath.Base(path) == "utf8-replaced.rdb" && strings.Contains(fmt.Sprint(err), "UTF-8") {
			continue
		}
		testenv.Check(t, err)
		verdict, err := snapshot.Check(t.Context(), snapshot.FromReader(path, &saved), nil)
		testenv.Check(t, err)
		if !verdict.OK || verdict.Files[0].Keys != result.KeysWritten {
			t.Errorf("%s: %+v", path, verdict.Files[0])
		}
	}
}
