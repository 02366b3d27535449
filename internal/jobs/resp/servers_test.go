package resp_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

// commandFor names, for each kind of loss, a command that a server has if and
// only if it can hold such data.
var commandFor = map[format.LossKind]string{
	format.LossStream: "XADD", format.LossFunction: "FCALL", format.LossFieldExpiry: "HPEXPIREAT",
	format.LossArray: "ARSET", format.LossProducedIDs: "XCFGSET", format.LossUnowned: "XNACK",
}

func has(server *testenv.Server, command string) bool {
	return len(server.Must("COMMAND", "INFO", command).Items[0].Items) > 0
}

// targetOf takes a development build, which has no number, for the last release.
func targetOf(server *testenv.Server) string {
	if server.Release.Major == 255 {
		return "redis-8.8"
	}
	return server.Release.String()
}

// without returns what is left of content after a loss.
func without(content testenv.Content, kind format.LossKind) testenv.Content {
	left := testenv.Content{}
	for id, key := range content {
		switch {
		case string(kind) == key.Type: // a stream or an array
			continue
		case kind == format.LossFieldExpiry && key.Type == "hash":
			key.Items = slices.Clone(key.Items)
			for i, item := range key.Items {
				key.Items[i] = item[:strings.LastIndex(item, " ")] + " 0"
			}
		case kind == format.LossUnowned:
			key.Deliveries, key.SeenTimes = nil, nil
		case kind == format.LossConsumerTimes:
			key.SeenTimes = nil
		}
		left[id] = key.Sorted()
	}
	return left
}

// replay sends a file to an empty server, which must then hold want, but for
// what it has no command for.
func replay(t *testing.T, server *testenv.Server, path string, restore bool, want testenv.Content) {
	t.Helper()
	var commands bytes.Buffer
	options := &snapshot.CommandOptions{Target: targetOf(server), Restore: restore}
	result, err := snapshot.ExportCommands(t.Context(), snapshot.Files(path), snapshot.ToWriter(&commands), options)
	if refusal, refused := errors.AsType[*snapshot.LossError](err); refused {
		t.Logf("refused: %v", refusal.Losses)
		options.AllowLoss = true
		commands.Reset()
		result, err = snapshot.ExportCommands(t.Context(), snapshot.Files(path), snapshot.ToWriter(&commands), options)
	}
	testenv.Check(t, err)
	for _, loss := range result.Losses {
		if command := commandFor[loss.Kind]; !loss.Kind.IsBookkeeping() && (command == "" || has(server, command) || !options.AllowLoss) {
			t.Errorf("a false or silent loss: %v", loss)
		}
		want = without(want, loss.Kind)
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
					replay(t, testenv.Start(t, program, ""), path, restore, answers[path])
				})
			}
		}
	})
}

func TestFieldExpiriesBeyondTheCommandsBoundArrive(t *testing.T) {
	const year9999 = 253402300799000
	path := testenv.Write(t, "in.rdb", File("VALKEY080", Key(22, "h", Len(1), Str("f", "v"), I64(year9999))))
	testenv.EachServer(t, func(t *testing.T, program string) {
		replay(t, testenv.Start(t, program, ""), path, false, testenv.Content{"0/h": {Type: "hash", Items: []string{testenv.Field("f", "v", year9999)}}})
	})
}
