package check_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/jobs/check"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// verdictsPath has a column for each server and a row for each file, which says
// whether that server started with that file.
const verdictsPath = "testdata/verdicts.tsv"

const loads, refuses = "loads", "-"

var update = flag.Bool("update", false, "record the verdicts of the installed server and of those in RDBZL_SERVERS")

// verdicts is indexed by file and then by target.
type verdicts map[string]map[string]string

func recordedVerdicts(t *testing.T) verdicts {
	lines := strings.Split(strings.TrimSpace(string(testenv.Read(t, verdictsPath))), "\n")
	all, targets := verdicts{}, strings.Split(lines[0], "\t")
	for _, line := range lines[1:] {
		cells := strings.Split(line, "\t")
		all[cells[0]] = map[string]string{}
		for i := 1; i < len(cells); i++ {
			all[cells[0]][targets[i]] = cells[i]
		}
	}
	return all
}

// judgedFile returns the content of a row: a built case, a committed fixture or
// a file of ../shared. A server takes no gzip, so that is taken off.
func judgedFile(t *testing.T, name string, built map[string]builtCase) []byte {
	if c, isBuilt := built[strings.TrimPrefix(name, "built/")]; isBuilt {
		return c.file
	}
	if committed, err := os.ReadFile(testenv.Path("testdata", name)); err == nil {
		return committed
	}
	file, err := os.ReadFile(testenv.Shared(t, name)[0])
	testenv.Check(t, err)
	if inside, err := gzip.NewReader(bytes.NewReader(file)); err == nil {
		inside.Multistream(false) // which passes over padding
		file, err = io.ReadAll(inside)
		testenv.Check(t, err)
	}
	return file
}

// unvalidated lists where check is stricter than a server, which in each case
// loads damaged data without looking at it.
var unvalidated = map[string]bool{"faults/duplicate-field.rdb for redis-5.0": true}

func TestCheckAgreesWithTheRecordedServers(t *testing.T) {
	all, built := recordedVerdicts(t), builtCases()
	for name := range built {
		if all["built/"+name] == nil {
			t.Errorf("%s has no verdicts; record them with -update", name)
		}
	}
	for name, byTarget := range all {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && !strings.HasPrefix(name, "built/") {
				t.Skip("left out by -short")
			}
			file := judgedFile(t, name, built)
			for target, verdict := range byTarget {
				r := checkBytes(t, file, check.Options{Target: parse(t, target)})
				if r.OK != (verdict == loads) != unvalidated[name+" for "+target] {
					t.Errorf("%s %s it, but check finds %v", target, strings.Replace(verdict, refuses, "refuses", 1), r.Findings)
				}
			}
		})
	}
}

// targetOf names a server. A development build that has no release number goes
// by the RDB version that it writes.
func targetOf(t *testing.T, program string) string {
	server := testenv.Start(t, program, "")
	if server.Release.Major != 255 {
		return server.Release.String()
	}
	server.Must("SAVE")
	version, _ := decode.ParseMagic(testenv.Read(t, server.Dump())[:9])
	return strconv.Itoa(version.Number)
}

func askServer(t *testing.T, program string, file []byte) string {
	server, err := redisproc.Start(program, testenv.Write(t, "dump.rdb", file))
	if errors.Is(err, redisproc.ErrRefused) {
		return refuses
	}
	testenv.Check(t, err)
	server.Stop()
	return loads
}

func TestTheRecordedVerdictsAreTheServers(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	built, all := builtCases(), verdicts{}
	if !*update {
		all = recordedVerdicts(t)
	}
	var targets []string
	testenv.EachServer(t, func(t *testing.T, program string) {
		target := targetOf(t, program)
		targets = append(targets, target)
		for _, name := range judgedNames(t, built) {
			verdict := askServer(t, program, judgedFile(t, name, built))
			if *update {
				all[name] = withVerdict(all[name], target, verdict)
			} else if recorded := all[name][target]; recorded != verdict && recorded != "" {
				t.Errorf("%s: the server says %q, and the record %q", name, verdict, recorded)
			}
		}
	})
	if *update && !t.Failed() {
		writeVerdicts(t, all, targets)
	}
}

func withVerdict(row map[string]string, target, verdict string) map[string]string {
	if row == nil {
		row = map[string]string{}
	}
	row[target] = verdict
	return row
}

// judgedNames lists the built cases and, for a run with further servers, the
// files of ../shared.
func judgedNames(t *testing.T, built map[string]builtCase) (names []string) {
	for name := range built {
		names = append(names, "built/"+name)
	}
	if os.Getenv("RDBZL_SERVERS") == "" {
		return names
	}
	upToShared := regexp.MustCompile(`^.*/shared/`)
	for _, pattern := range []string{"fixtures/*/*.rdb", "recent/*/*.rdb", "faults/*.rdb*", "faults/*/*-0000.dfs"} {
		for _, path := range testenv.Shared(t, pattern) {
			names = append(names, upToShared.ReplaceAllString(filepath.ToSlash(path), ""))
		}
	}
	return names
}

func writeVerdicts(t *testing.T, all verdicts, targets []string) {
	targets = slices.Compact(slices.Sorted(slices.Values(targets)))
	table := bytes.NewBufferString("file\t" + strings.Join(targets, "\t") + "\n")
	for _, name := range slices.Sorted(maps.Keys(all)) {
		table.WriteString(name)
		for _, target := range targets {
			fmt.Fprint(table, "\t", all[name][target])
		}
		table.WriteString("\n")
	}
	testenv.Check(t, os.WriteFile(verdictsPath, table.Bytes(), 0o600))
}
