package snapshot_test

import (
	"bytes"
	"errors"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/reader"
	"github.com/rdbzl/rdbzl/snapshot"
)

// convertOrLose converts a file. If that is refused, it converts with AllowLoss,
// and returns the kinds of data that were named.
func convertOrLose(t *testing.T, path string, options snapshot.ConvertOptions) (out string, lost []format.LossKind) {
	t.Helper()
	out = filepath.Join(t.TempDir(), "out.rdb")
	_, err := snapshot.Convert(t.Context(), snapshot.Files(path), snapshot.ToFile(out), &options)
	if refusal, refused := errors.AsType[*snapshot.LossError](err); refused {
		for _, loss := range refusal.Losses {
			lost = append(lost, loss.Kind)
		}
		options.AllowLoss = true
		_, err = snapshot.Convert(t.Context(), snapshot.Files(path), snapshot.ToFile(out), &options)
	}
	testenv.Check(t, err)
	return out, lost
}

// newestTypeAndOpcode gives, for each version, the highest type byte and the
// lowest opcode that its servers know.
var newestTypeAndOpcode = map[int][2]byte{
	6: {13, 252}, 7: {14, 250}, 8: {14, 250}, 9: {15, 247}, 10: {19, 245}, 11: {21, 245}, 12: {25, 244},
	13: {26, 243}, 14: {28, 243}, 15: {32, 242}, 80: {22, 243}, 81: {23, 243},
}

// firstVersionWith gives the oldest version that holds each kind of the
// committed fixtures' data.
var firstVersionWith = map[format.LossKind]int{format.LossStream: 9, format.LossFunction: 10, format.LossFieldExpiry: 12}

func TestConvertToEachVersionKeepsTheContentOrRefuses(t *testing.T) {
	paths := []string{"redis-7.4.1/streams", "redis-7.4.1/field_expiry"}
	if !testing.Short() {
		paths = append(paths, "redis-7.4.1/types", "redis-7.4.1/boundaries", "redis-7.4.1/quicklists", "redis-6.2.16/*", "redis-2.8.24/*", "redis-5.0.14/*")
	}
	for _, pattern := range paths {
		for _, path := range testenv.Glob(t, testenv.Fixture(pattern)) {
			t.Run(testenv.Name(path), func(t *testing.T) {
				want := testenv.Answer(t, path)
				for version := range newestTypeAndOpcode {
					out, lost := convertOrLose(t, path, snapshot.ConvertOptions{Target: strconv.Itoa(version)})
					if i := slices.IndexFunc(lost, func(kind format.LossKind) bool { return version >= firstVersionWith[kind] }); i >= 0 {
						t.Errorf("RDB %d is refused for the %s", version, lost[i])
					}
					requireCodesOf(t, version, testenv.Read(t, out))
					var records strings.Builder
					_, err := snapshot.Export(t.Context(), snapshot.Files(out), snapshot.ToWriter(&records), nil)
					testenv.Check(t, err)
					testenv.Same(t, want.Without(lost...), testenv.ParseRecords(t, []byte(records.String())))
				}
			})
		}
	}
}

func requireCodesOf(t *testing.T, version int, file []byte) {
	t.Helper()
	r, err := reader.New(bytes.NewReader(file), nil)
	testenv.Check(t, err)
	for record, err := range r.Records() {
		testenv.Check(t, err)
		first, code, known := file[record.Offset], record.Encoding.Code(), newestTypeAndOpcode[version]
		if code > known[0] || code == 5 && version < 8 || first != code && first < known[1] || r.Header().Version != format.RDB(version) {
			t.Fatalf("RDB %d has no record that starts with %d and has type %d", version, first, code)
		}
	}
}

// Each file must arrive as the server that wrote it answered, or be refused for
// something that the server truly lacks and then arrive without just that. The
// installed server gets the committed fixtures, and Redis 7.4's also in each older
// version. Those in RDBZL_SERVERS get all of ../shared/fixtures and ../shared/recent.
func TestServersLoadWhatConvertWrites(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts many servers")
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		empty, installed := testenv.Start(t, program, ""), strings.HasSuffix(t.Name(), "/installed")
		paths := testenv.Glob(t, testenv.Fixture("*/*"))
		if !installed {
			paths = append(testenv.Shared(t, "fixtures/*/*.rdb"), testenv.Shared(t, "recent/*/*.rdb")...)
		}
		for _, path := range paths {
			t.Run(testenv.Name(path), func(t *testing.T) {
				out, lost := convertOrLose(t, path, snapshot.ConvertOptions{Target: empty.Target()})
				for _, kind := range lost {
					if !empty.Lacks(kind) {
						t.Errorf("refused for the %s, which the server holds", kind)
					}
					t.Logf("refused for the %s", kind)
				}
				want, others := testenv.Answer(t, path), []snapshot.ConvertOptions{{Target: empty.Target(), Reencode: true}}
				testenv.Start(t, program, out).Holds(want.Without(lost...))
				for version := 6; installed && strings.Contains(path, "redis-7.4") && version < 10; version++ {
					others = append(others, snapshot.ConvertOptions{Target: strconv.Itoa(version)}, snapshot.ConvertOptions{Target: strconv.Itoa(version), Reencode: true})
				}
				for _, options := range others {
					out, lostHere := convertOrLose(t, path, options)
					if options.Target == empty.Target() && !slices.Equal(lostHere, lost) {
						t.Errorf("re-encoding loses %q, not %q", lostHere, lost)
					}
					server := testenv.Start(t, program, out)
					server.Holds(want.Without(lostHere...))
					server.Stop()
				}
			})
		}
	})
}

// No command makes these streams, and only some servers load them as they are.
func TestServersLoadMendedFaults(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts many servers")
	}
	paths := slices.Concat(testenv.Shared(t, "faults/stream-*.rdb"), testenv.Shared(t, "faults/module-aux*.rdb"))
	for _, name := range []string{"array-long-inline-string", "function-unknown-engine", "empty-db-20", "key-metadata", "vector-set", "slot-migration-unfinished", "field-expiry-year-9999"} {
		paths = append(paths, testenv.Shared(t, "faults/"+name+".rdb")...)
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		empty := testenv.Start(t, program, "")
		for _, path := range paths {
			t.Run(testenv.Name(path), func(t *testing.T) {
				out := filepath.Join(t.TempDir(), "out.rdb")
				options := &snapshot.ConvertOptions{Target: empty.Target(), Modules: []string{"none"}, AllowLoss: true}
				result, err := snapshot.Convert(t.Context(), snapshot.Files(path), snapshot.ToFile(out), options)
				testenv.Check(t, err)
				if len(result.Modules) > 0 && !empty.HasCommand("VADD") {
					t.Skip("this build lacks the vector sets of its release")
				}
				if got := testenv.Start(t, program, out).Must("DBSIZE").Text; got != strconv.FormatUint(result.KeysWritten, 10) {
					t.Errorf("the server holds %s keys of %d", got, result.KeysWritten)
				}
			})
		}
	})
}
