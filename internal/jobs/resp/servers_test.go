package resp_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/resp"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

// replay sends a file to a server, which must then hold want, but for
// what it has no command for.
func replay(t *testing.T, server *testenv.Server, path string, options snapshot.CommandOptions, want testenv.Content) {
	t.Helper()
	var commands bytes.Buffer
	options.Target = server.Target()
	result, err := snapshot.ExportCommands(t.Context(), snapshot.Files(path), snapshot.ToWriter(&commands), &options)
	if refusal, refused := errors.AsType[*snapshot.LossError](err); refused {
		t.Logf("refused: %v", refusal.Losses)
		options.AllowLoss = true
		commands.Reset()
		result, err = snapshot.ExportCommands(t.Context(), snapshot.Files(path), snapshot.ToWriter(&commands), &options)
	}
	testenv.Check(t, err)
	for _, loss := range result.Losses {
		if !loss.Kind.IsBookkeeping() && (!server.Lacks(loss.Kind) || !options.AllowLoss) {
			t.Errorf("a false or silent loss: %v", loss)
		}
		want = want.Without(loss.Kind)
	}
	testenv.Check(t, server.Replay(commands.Bytes()))
	server.Holds(want)
}

// With RDBZL_SERVERS, this takes all files of the servers in ../shared.
func TestEachServerGetsTheContentOrATrueLossIsRefused(t *testing.T) {
	paths := testenv.Glob(t, testenv.Fixture("redis-7.4.1/*"))
	if testing.Short() {
		paths = []string{testenv.Fixture("redis-7.4.1/settings")}
	} else if os.Getenv("RDBZL_SERVERS") != "" {
		paths = append(testenv.Shared(t, "fixtures/*/*.rdb"), testenv.Shared(t, "recent/*/*.rdb")...)
	}
	answers := map[string]testenv.Content{}
	testenv.EachServer(t, func(t *testing.T, program string) {
		for _, path := range paths {
			for _, restore := range []bool{false, true} {
				t.Run(fmt.Sprintf("%s/restore=%t", testenv.Name(path), restore), func(t *testing.T) {
					if answers[path] == nil {
						answers[path] = testenv.Answer(t, path)
					}
					replay(t, testenv.Start(t, program, ""), path, snapshot.CommandOptions{Restore: restore}, answers[path])
				})
			}
		}
	})
}

func TestReplaceGoesOverWhatTheServerHas(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	path := testenv.Fixture("redis-7.4.1/types")
	want := testenv.Answer(t, path)
	testenv.EachServer(t, func(t *testing.T, program string) {
		server := testenv.Start(t, program, "")
		for _, options := range []snapshot.CommandOptions{{}, {Replace: true}, {Replace: true, Restore: true}} {
			replay(t, server, path, options, want)
		}
		if server.HasCommand("FCALL") && server.Must("FCALL", "hi", "0").Text != "hi" {
			t.Error("the function library is missing")
		}
	})
}

func TestALargeArrayArrivesInCommands(t *testing.T) {
	file := File("REDIS0014", Key(28, "a", Len(2, 1, 8), Len(0, 0), Str("x"), Len(1<<63, 1), I64(-5)))
	testenv.EachServer(t, func(t *testing.T, program string) {
		loaded, replayed := testenv.Start(t, program, ""), testenv.Start(t, program, "")
		if !loaded.HasCommand("ARSET") {
			t.Skip("the server has no arrays")
		}
		for server, maxRestore := range map[*testenv.Server]int64{loaded: 0, replayed: 1} {
			sendFirstKey(t, server, file, resp.Options{MaxRestore: maxRestore})
			server.Must("ARINSERT", "a", "next")
		}
		replayed.Holds(loaded.Content())
	})
}

func TestFieldExpiriesBeyondTheCommandsBoundArrive(t *testing.T) {
	const year9999 = 253402300799000
	path := testenv.Write(t, "in.rdb", File("VALKEY080", Key(22, "h", Len(1), Str("f", "v"), I64(year9999))))
	testenv.EachServer(t, func(t *testing.T, program string) {
		replay(t, testenv.Start(t, program, ""), path, snapshot.CommandOptions{}, testenv.Content{"0/h": {Type: "hash", Items: []string{testenv.Field("f", "v", year9999)}}})
	})
}

func sendFirstKey(t *testing.T, server *testenv.Server, file []byte, options resp.Options) {
	t.Helper()
	d, err := decode.New(bytes.NewReader(file), decode.Options{})
	testenv.Check(t, err)
	r, err := d.Next()
	testenv.Check(t, err)
	options.Target, err = servers.Parse(server.Target())
	testenv.Check(t, err)
	testenv.Check(t, resp.NewPieces(options, new(loss.Tally), func(p *resp.Piece) error { return server.Replay(p.Commands) }).Record(r, d))
}

// The server's limit is lowered, so that the test needs no gigabytes.
func TestAStringLongerThanAnyArgumentArrives(t *testing.T) {
	const most = 1 << 20
	text := strings.Repeat("abc", most)
	server := testenv.Redis(t, "", "--proto-max-bulk-len", strconv.Itoa(most))
	sendFirstKey(t, server, File("REDIS0009", Key(0, "k", Str(text))), resp.Options{MaxArgument: most})
	if got := server.Must("GET", "k").Text; got != text {
		t.Errorf("the server has %d bytes", len(got))
	}
}
