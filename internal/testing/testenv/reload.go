package testenv

import (
	"os"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
)

// TargetOf returns the name of the target that a server program is.
func TargetOf(tb testing.TB, program string) string {
	tb.Helper()
	release, err := redisproc.ReleaseOf(program)
	Check(tb, err)
	return targetName(release)
}

// targetName counts a development build, which calls itself 255.255, as the
// newest release that can be built.
func targetName(release format.Server) string {
	if release.AtLeast(255, 0) {
		return "redis-8.8"
	}
	return release.String()
}

// Loader returns a function that has a server program load a snapshot in place of
// the one before. From 6.2 on that is one process, since DEBUG RELOAD runs the
// loader of the start; an older one would save first, and so is started anew.
func Loader(tb testing.TB, program string) func(snapshot []byte) *Server {
	tb.Helper()
	server := Start(tb, program, "")
	path := Write(tb, "dump.rdb", nil)
	return func(snapshot []byte) *Server {
		tb.Helper()
		if server.Release.AtLeast(6, 2) {
			Check(tb, os.WriteFile(server.Dump(), snapshot, 0o600))
			server.Must("DEBUG", "RELOAD", "NOSAVE")
			return server
		}
		server.Stop()
		Check(tb, os.WriteFile(path, snapshot, 0o600))
		server = Start(tb, program, path)
		return server
	}
}
