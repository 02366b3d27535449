package jsonl

import (
	"strconv"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// requireTheServersAnswer holds the export of a real server's file, and that of
// its import, to what the server said it had.
func requireTheServersAnswer(t *testing.T, path string) {
	t.Helper()
	file := testenv.Read(t, path)
	exported, want := mustExport(t, file), testenv.Answer(t, path)
	testenv.Same(t, want, testenv.ParseRecords(t, []byte(exported)))
	version, err := strconv.Atoi(string(file[6:9]))
	testenv.Check(t, err)
	imported, err := importOf(exported, setting{version: version, workers: 2, chunkSize: chunkSize})
	testenv.Check(t, err)
	again := mustExport(t, imported.file)
	if again == exported {
		return
	}
	testenv.Same(t, want, testenv.ParseRecords(t, []byte(again)))
	if len(imported.losses) == 0 && !sameBytes(exported, again) {
		t.Errorf("the export has %d bytes, and after an import %d", len(exported), len(again))
	}
}

func TestExportAndImportKeepTheServersAnswer(t *testing.T) {
	if testing.Short() {
		for _, name := range []string{"redis-2.8.24/settings", "redis-7.4.1/field_expiry", "redis-7.4.1/streams"} {
			requireTheServersAnswer(t, testenv.Fixture(name))
		}
		return
	}
	testenv.EachFixture(t, requireTheServersAnswer)
	t.Run("recent", func(t *testing.T) {
		for _, path := range testenv.Shared(t, "recent/*/*.rdb") {
			t.Run(testenv.Name(path), func(t *testing.T) { requireTheServersAnswer(t, path) })
		}
	})
}
