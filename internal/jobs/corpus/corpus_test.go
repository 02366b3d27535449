package corpus

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/damage"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/jobs/layout"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

// line is a Label as another program would read it.
type line struct {
	File, Kind, Server, Fault, Expected string
	GoFile                              string `json:"go_file"`
	Valid                               bool
}

func write(t *testing.T, seed uint64, target string, goFormat bool) (folder string, lines []line) {
	folder = filepath.Join(t.TempDir(), "new", "corpus")
	inputs, err := Write(folder, seed, generate.Options{Target: target, Small: true}, goFormat)
	testenv.Check(t, err)
	for text := range bytes.Lines(testenv.Read(t, filepath.Join(folder, ManifestName))) {
		lines = append(lines, testenv.ParseJSON[line](t, text))
	}
	if inputs != len(lines) {
		t.Fatalf("%d inputs, and %d lines", inputs, len(lines))
	}
	return folder, lines
}

func TestTheManifestDescribesEachFile(t *testing.T) {
	folder, lines := write(t, 1, "redis-8.8", true)
	kinds := map[string]format.BlobKind{"ziplist": format.BlobZiplist, "listpack": format.BlobListpack, "intset": format.BlobIntset, "zipmap": format.BlobZipmap}
	faults := 0
	for _, l := range lines {
		content := testenv.Read(t, filepath.Join(folder, l.File))
		quoted, _ := strings.CutPrefix(string(testenv.Read(t, filepath.Join(folder, l.GoFile))), "go test fuzz v1\n[]byte(")
		if text, err := strconv.Unquote(strings.TrimSuffix(quoted, ")\n")); err != nil || text != string(content) {
			t.Errorf("%s differs from %s: %v", l.GoFile, l.File, err)
		}
		var valid bool
		if l.Kind == "snapshot" {
			result, err := snapshot.Check(t.Context(), snapshot.Files(filepath.Join(folder, l.File)), &snapshot.CheckOptions{Target: "redis-8.8"})
			testenv.Check(t, err)
			valid = result.OK
			if !l.Valid {
				faults++
			}
		} else {
			var node layout.Node
			valid = node.Parse(&format.Blob{Kind: kinds[l.Kind], Bytes: content}) == nil
			if entries := bytes.Count(testenv.Read(t, filepath.Join(folder, l.Expected)), []byte("\n")); valid && entries != len(node.Fields) {
				t.Errorf("%s has %d entries, and %d are expected", l.File, len(node.Fields), entries)
			}
		}
		if valid != l.Valid || l.Valid != (l.Fault == "") {
			t.Errorf("%+v, but valid is %t", l, valid)
		}
	}
	if faults != len(damage.Faults) {
		t.Errorf("%d of %d faults have a file", faults, len(damage.Faults))
	}
}

func TestAFolderInUseIsLeftAlone(t *testing.T) {
	found := testenv.Write(t, "crash-1", []byte("found"))
	_, err := Write(filepath.Dir(found), 0, generate.Options{Small: true, Encodings: []format.Encoding{format.EncodingString}, Keys: 1}, false)
	if entries, _ := os.ReadDir(filepath.Dir(found)); err == nil || len(entries) != 1 {
		t.Errorf("got %v, and %d files", err, len(entries))
	}
}

func TestServersConfirmTheLabels(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		load, counts := testenv.Loader(t, program), map[string]int{}
		folder, lines := write(t, 1, testenv.TargetOf(t, program), false)
		for _, l := range lines {
			counts[l.Server]++
			switch path := filepath.Join(folder, l.File); Verdict(l.Server) {
			case Loads:
				load(testenv.Read(t, path)).Holds(testenv.ParseRecords(t, testenv.Read(t, filepath.Join(folder, l.Expected))))
			case Refuses:
				server, err := redisproc.Start(program, path)
				if err == nil {
					server.Stop()
				}
				if !errors.Is(err, redisproc.ErrRefused) {
					t.Errorf("%s is not refused: %v", l.File, err)
				}
			}
		}
		t.Log(counts)
		if counts[string(Loads)] == 0 || counts[string(Refuses)] == 0 {
			t.Error("a label is missing")
		}
	})
}
