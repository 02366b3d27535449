// Package testenv finds what tests need from outside: fixtures, shared files,
// programs and servers.
package testenv

import (
	"bytes"
	"compress/gzip"
	"errors"
	"flag"
	"io"
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
)

// Missing skips the test for want of something, or fails it under CI=true.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf("%s is missing, and CI must have it", what)
	}
	tb.Skipf("%s is missing", what)
}

// SeedProperties makes property tests repeat, unless -rapid.seed says otherwise.
// Call it from TestMain.
func SeedProperties() {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		log.Fatal(err)
	}
}

// Check fails the test on an error.
func Check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Path returns the absolute form of a path within the project.
func Path(elements ...string) string { return filepath.Join(append([]string{root}, elements...)...) }

// root is the folder of go.mod, found before any test changes the directory.
var root = func() string {
	folder, _ := os.Getwd() // without it, the first file that is needed reports the fault
	for ; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			break
		}
	}
	return folder
}()

// Fixture returns the path of a committed fixture, such as "redis-7.4.1/types".
func Fixture(name string) string { return Path("testdata", "fixtures", name+".rdb") }

// Name returns the last two elements of a path, without their suffixes.
func Name(path string) string {
	base, _, _ := strings.Cut(filepath.Base(path), ".")
	return filepath.Base(filepath.Dir(path)) + "/" + base
}

// Glob returns the files that match a pattern, of which there must be some.
func Glob(tb testing.TB, pattern string) []string {
	tb.Helper()
	paths, err := filepath.Glob(pattern)
	Check(tb, err)
	if len(paths) == 0 {
		tb.Fatalf("nothing matches %s", pattern)
	}
	return paths
}

// Shared returns the files in ../shared that match a pattern.
func Shared(tb testing.TB, pattern string) []string {
	tb.Helper()
	if _, err := os.Stat(Path("..", "shared", "fixtures")); err != nil {
		Missing(tb, "the folder ../shared")
	}
	return Glob(tb, Path("..", "shared", pattern))
}

// EachFixture runs test on the committed fixtures, and on the further ones in
// ../shared, in parallel.
func EachFixture(t *testing.T, test func(t *testing.T, path string)) {
	t.Helper()
	committed := map[string]bool{}
	run := func(t *testing.T, paths []string) {
		for _, path := range paths {
			if !committed[Name(path)] {
				committed[Name(path)] = true
				t.Run(Name(path), func(t *testing.T) {
					t.Parallel()
					test(t, path)
				})
			}
		}
	}
	run(t, Glob(t, Fixture("*/*")))
	t.Run("shared", func(t *testing.T) {
		if testing.Short() {
			t.Skip("left out by -short")
		}
		run(t, Shared(t, "fixtures/*/*.rdb"))
	})
}

// Read returns a file's content, decompressed if its name ends in .gz.
func Read(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	Check(tb, err)
	if !strings.HasSuffix(path, ".gz") {
		return data
	}
	content, err := gzip.NewReader(bytes.NewReader(data))
	Check(tb, err)
	data, err = io.ReadAll(content)
	Check(tb, err)
	return data
}

// Write puts data into a new temporary file and returns its path.
func Write(tb testing.TB, name string, data []byte) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	Check(tb, os.WriteFile(path, data, 0o600))
	return path
}

// Program returns the path of an installed program.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, "the program "+name)
	}
	return path
}

// Filtered returns what an installed program makes of input. The command line is
// split at spaces, as in "gzip -dc".
func Filtered(tb testing.TB, input []byte, line string) []byte {
	tb.Helper()
	words := strings.Fields(line)
	command := exec.Command(Program(tb, words[0]), words[1:]...)
	command.Stdin = bytes.NewReader(input)
	out, err := command.Output()
	Check(tb, err)
	return out
}

// A Server is a server that stops with its test.
type Server struct {
	*redisproc.Server
	tb testing.TB
}

// Start runs a server program, which must load snapshot if that is not empty.
func Start(tb testing.TB, program, snapshot string, settings ...string) *Server {
	tb.Helper()
	server, err := redisproc.Start(program, snapshot, settings...)
	Check(tb, err)
	tb.Cleanup(server.Stop)
	return &Server{server, tb}
}

// Redis is Start for the installed redis-server.
func Redis(tb testing.TB, snapshot string, settings ...string) *Server {
	tb.Helper()
	return Start(tb, Program(tb, "redis-server"), snapshot, settings...)
}

// FreePort returns a port on the loopback address, for the bus that a server
// in cluster mode must open.
func FreePort(tb testing.TB) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(tb, err)
	_, port, err := net.SplitHostPort(listener.Addr().String())
	Check(tb, errors.Join(err, listener.Close()))
	return port
}

// Must sends a command that must succeed.
func (s *Server) Must(words ...string) redisproc.Reply {
	s.tb.Helper()
	reply, err := s.Do(words...)
	if err != nil {
		s.tb.Fatalf("%.80q: %v", words, err)
	}
	return reply
}

// EachServer runs test with the installed redis-server, and with each program
// in the folder that RDBZL_SERVERS names.
func EachServer(t *testing.T, test func(t *testing.T, program string)) {
	t.Helper()
	t.Run("installed", func(t *testing.T) { test(t, Program(t, "redis-server")) })
	if folder := os.Getenv("RDBZL_SERVERS"); folder != "" {
		for _, program := range Glob(t, filepath.Join(folder, "*")) {
			t.Run(filepath.Base(program), func(t *testing.T) { test(t, program) })
		}
	}
}
