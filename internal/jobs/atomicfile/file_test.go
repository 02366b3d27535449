package atomicfile

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// enterFolder changes into a new folder that holds the given files.
func enterFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		testenv.Check(t, os.WriteFile(name, []byte(content), 0o600))
	}
}

func requireFolder(t *testing.T, want map[string]string) {
	t.Helper()
	entries, err := os.ReadDir(".")
	testenv.Check(t, err)
	got := map[string]string{}
	for _, entry := range entries {
		got[entry.Name()] = string(testenv.Read(t, entry.Name()))
	}
	if !maps.Equal(got, want) {
		t.Errorf("the folder holds %q, want %q", got, want)
	}
}

func writes(text string, result error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return errors.Join(err, result)
	}
}

var errJob = errors.New("the job failed")

func TestAFileAppearsWholeOrNotAtAll(t *testing.T) {
	for name, c := range map[string]struct {
		to     Destination
		result error
		want   map[string]string
		says   string
	}{
		"new":         {to: Destination{Path: "new"}, want: map[string]string{"old": "old", "new": "new"}},
		"replaced":    {to: Destination{Path: "old"}, want: map[string]string{"old": "new"}},
		"compressed":  {to: Destination{Path: "new.gz"}, want: map[string]string{"old": "old", "new.gz": "new"}},
		"failed":      {to: Destination{Path: "old"}, result: errJob, says: "the job failed"},
		"protected":   {to: Destination{Path: "old", Protected: func(path string) bool { return path == "old" }}, says: "only copy"},
		"no folder":   {to: Destination{Path: filepath.Join("none", "new")}, says: "cannot write " + filepath.Join("none", "new")},
		"no path":     {says: "neither a path nor a writer"},
		"unknown zip": {to: Destination{Path: "old", Compression: "zip"}, says: "no compression"},
	} {
		t.Run(name, func(t *testing.T) {
			before := map[string]string{"old": "old"}
			enterFolder(t, before)
			err := c.to.Write(writes("new", c.result))
			if (err != nil) != (c.says != "") || err != nil && !strings.Contains(err.Error(), c.says) {
				t.Errorf("got %v, want %q", err, c.says)
			}
			if err != nil {
				c.want = before
			}
			requireFolder(t, c.want)
		})
	}
}

func TestAWriterGetsNothingThatIsHeldBack(t *testing.T) {
	for _, c := range []struct {
		holdBack bool
		result   error
		want     string
	}{{false, nil, "new"}, {false, errJob, "new"}, {true, nil, "new"}, {true, errJob, ""}} {
		var out bytes.Buffer
		if err := (Destination{Writer: &out, HoldBack: c.holdBack}).Write(writes("new", c.result)); !errors.Is(err, c.result) || out.String() != c.want {
			t.Errorf("%+v gives %q and %v", c, &out, err)
		}
	}
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, errJob }

func TestNoFileTakesItsNameUnlessAllAreWhole(t *testing.T) {
	enterFolder(t, map[string]string{"old": "old"})
	good, err := Destination{Path: "old"}.Open()
	testenv.Check(t, err)
	bad, err := Destination{Writer: brokenWriter{}, HoldBack: true}.Open()
	testenv.Check(t, errors.Join(err, writes("new", nil)(good), writes("new", nil)(bad)))
	direct, err := Destination{Writer: io.Discard}.Open()
	if err != nil || good.Direct() || bad.Direct() || !direct.Direct() {
		t.Errorf("only a stream that is not held back is direct (%v)", err)
	}
	if err := Commit(good, bad); !errors.Is(err, errJob) {
		t.Errorf("got %v", err)
	}
	good.Discard()
	requireFolder(t, map[string]string{"old": "old"})
}

func TestAReplacedFileKeepsItsModeAndItsLinks(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("modes and symbolic links are Unix's")
	}
	enterFolder(t, map[string]string{"old": "old"})
	const mode = 0o662 // which a umask would change
	testenv.Check(t, errors.Join(os.Chmod("old", mode), os.Symlink("old", "link")))
	testenv.Check(t, Destination{Path: "link"}.Write(writes("new", nil)))
	requireFolder(t, map[string]string{"old": "new", "link": "new"})
	if info, err := os.Stat("old"); err != nil || info.Mode().Perm() != mode {
		t.Errorf("got %v and %v", info, err)
	}
}

func TestASnapshotWithNoKeysKeepsTheFileThatItReplaces(t *testing.T) {
	full := string(rdbbytes.File("REDIS0009", rdbbytes.Aux("ctime", "1"), rdbbytes.Key(0, "k", rdbbytes.Str("v"))))
	empty := string(rdbbytes.File("REDIS0009", rdbbytes.Aux("ctime", "1")))
	const command = "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$1\r\nv\r\n"
	for name, c := range map[string]struct {
		before map[string]string
		keys   uint64
		backup string
	}{
		"keys replace keys":    {map[string]string{"dump": full}, 1, ""},
		"nothing is replaced":  {map[string]string{}, 0, ""},
		"the old one has none": {map[string]string{"dump": empty}, 0, ""},
		"the old one is blank": {map[string]string{"dump": ""}, 0, ""},
		"the old one has keys": {map[string]string{"dump": full}, 0, "dump.bak"},
		"the old one is cut":   {map[string]string{"dump": full[:12]}, 0, "dump.bak"},
		"an AOF":               {map[string]string{"dump": command}, 0, "dump.bak"},
		"an AOF's empty base":  {map[string]string{"dump": empty + command}, 0, "dump.bak"},
		"earlier backups":      {map[string]string{"dump": full, "dump.bak": "1", "dump.bak2": "2"}, 0, "dump.bak3"},
	} {
		t.Run(name, func(t *testing.T) {
			enterFolder(t, c.before)
			backup, err := Destination{Path: "dump"}.WriteSnapshot(func(w io.Writer) (uint64, error) { return c.keys, writes("new", nil)(w) })
			if err != nil || backup != c.backup {
				t.Errorf("got %q and %v, want %q", backup, err, c.backup)
			}
			want := maps.Clone(c.before)
			if c.backup != "" {
				want[c.backup] = c.before["dump"]
			}
			want["dump"] = "new"
			requireFolder(t, want)
		})
	}
}
