package load_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/cli/load"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

func TestFixturesArriveAsTheirServersHadThem(t *testing.T) {
	skipIfShort(t)
	testenv.EachServer(t, func(t *testing.T, program string) {
		server := testenv.Start(t, program, "")
		for _, name := range []string{"redis-2.8.24/types", "redis-6.2.16/boundaries", "redis-7.0.15/streams", "redis-7.4.1/types", "redis-7.4.1/field_expiry"} {
			for _, noRestore := range []bool{false, true} {
				server.Must("FLUSHALL")
				a := &attempt{Options: load.Options{To: socketOf(server), NoRestore: noRestore}}
				a.Filter.KeysOnly = true
				a.load(t, testenv.Read(t, testenv.Fixture(name)))
				hasFieldExpiry := server.Release.AtLeast(9, 0) || server.Release.Dialect == format.Redis && server.Release.AtLeast(7, 4)
				if strings.HasSuffix(name, "field_expiry") && !hasFieldExpiry || strings.HasSuffix(name, "streams") && !server.Release.AtLeast(5, 0) {
					a.isRefused(t, "would be lost")
					server.Holds(testenv.Content{})
					continue
				}
				if a.err != nil {
					t.Fatalf("%s: %v", name, a.err)
				}
				server.Holds(testenv.Answer(t, testenv.Fixture(name)))
			}
		}
	})
}

func TestEachServerTakesItsOwnFiles(t *testing.T) {
	skipIfShort(t)
	testenv.EachServer(t, func(t *testing.T, program string) {
		release, err := redisproc.ReleaseOf(program)
		testenv.Check(t, err)
		for _, path := range testenv.Shared(t, "*/*-[0-9]*/*.rdb") {
			kind := filepath.Base(filepath.Dir(filepath.Dir(path)))
			if kind != "fixtures" && kind != "recent" || !strings.HasPrefix(testenv.Name(path), release.String()) {
				continue
			}
			t.Run(testenv.Name(path), func(t *testing.T) {
				server := testenv.Start(t, program, "")
				a := to(server)
				a.load(t, testenv.Read(t, path)).succeeds(t)
				server.Holds(testenv.Answer(t, path))
			})
		}
	})
}

func TestAnAOFIsLoadedWithItsCommands(t *testing.T) {
	server := testenv.Redis(t, "")
	log := []byte(workload.Commands("RPUSH list a b", "SET gone 1", "BF.ADD filter x", "LPOP list", "DEL gone"))
	a := to(server)
	a.load(t, log).fails(t, "BF.ADD.*Nothing was sent")
	a.AllowLoss = true
	if losses := a.load(t, log).succeeds(t).Losses; len(losses) != 1 || losses[0].Count != 1 {
		t.Errorf("the losses are %v", losses)
	}
	server.Holds(testenv.ParseRecords(t, []byte(`{"db":0,"key":"list","type":"list","value":["b"]}`)))
}

// kinds has a key for each way in which one can be sent.
var kinds = map[string]string{
	"plain":    text("plain", "new"),
	"timed":    expiring(year2100, text("timed", "new")),
	"small":    expiring(year2100, list("small", 2)),
	"big":      list("big", 6000),
	"big text": expiring(year2100, text("big text", strings.Repeat("x", 600_000))),
}

func TestAKeyThatExistsIsNeverMixedInto(t *testing.T) {
	testenv.EachServer(t, func(t *testing.T, program string) {
		server := testenv.Start(t, program, "")
		for name, record := range kinds {
			input := file(text("other", "v"), record)
			reset := func() {
				server.Must("FLUSHALL")
				server.Must("RPUSH", name, "old")
			}
			requireOld := func(keys string) {
				t.Helper()
				if server.Must("LLEN", name).Text != "1" || server.Must("TTL", name).Text != "-1" || server.Must("DBSIZE").Text != keys {
					t.Fatalf("%s: the server has %v", name, server.Must("KEYS", "*"))
				}
			}
			reset()
			a := to(server)
			a.load(t, input).isRefused(t, `already has 1 of the 2 keys \(such as "`+name+`"\)`)
			requireOld("1")

			a.Existing = load.Skip
			if result := a.load(t, input).succeeds(t); result.Loaded != 1 || result.Skipped != 1 {
				t.Errorf("%s: skipping gives %+v", name, result)
			}
			requireOld("2")

			a.Existing = load.Replace
			a.load(t, input).succeeds(t)
			replaced := server.Content()
			server.Must("FLUSHALL")
			to(server).load(t, input).succeeds(t)
			server.Holds(replaced)

			server.Must("FLUSHALL")
			a = to(server)
			a.meanwhile = func(float64) {
				a.meanwhile = nil
				server.Must("RPUSH", name, "old")
			}
			a.load(t, file(text("other", "v")), file(record)).fails(t, "has appeared on the server.*1 of 2 keys arrived")
			requireOld("2")
		}
	})
}

func TestBigKeysGoInBoundedPieces(t *testing.T) {
	skipIfShort(t)
	input := file(list("list", 30_000), expiring(year2100, text("text", strings.Repeat("x", 900_000))))
	server := testenv.Redis(t, "", "--proto-max-bulk-len", "1mb", "--client-query-buffer-limit", "1mb")
	a, steps := to(server), 0
	a.threads, a.meanwhile = 1, func(float64) {
		steps++
		if length := server.Must("LLEN", "list").Text; length != "0" && length != "30000" {
			t.Errorf("a client sees %s elements", length)
		}
	}
	a.load(t, input).succeeds(t)
	requireSameKeys(t, loadedBy(t, input), server)
	if steps < 12 || server.Must("PEXPIRETIME", "text").Text != "4102444800000" {
		t.Errorf("%d steps, and the expiry %v", steps, server.Must("PEXPIRETIME", "text"))
	}
}

func TestWhatALoadThatWasCutOffLeftIsReplaced(t *testing.T) {
	skipIfShort(t)
	input, server := file(list("big", 6000)), testenv.Redis(t, "")
	a := to(server)
	var temporary string
	a.meanwhile = func(float64) {
		if temporary == "" {
			temporary = server.Must("RANDOMKEY").Text
		}
	}
	a.load(t, input).succeeds(t)
	server.Must("FLUSHALL")
	server.Must("RPUSH", temporary, "stale")
	to(server).load(t, input).succeeds(t)
	requireSameKeys(t, loadedBy(t, input), server)
}

func TestAStringBeyondTheServersLimitIsRefusedAhead(t *testing.T) {
	server := testenv.Redis(t, "", "--proto-max-bulk-len", "1mb")
	to(server).load(t, file(text("first", "v"), text("long", string(Noise(1, 1<<20+1))))).fails(t, `key "long".*Nothing was sent`)
}

func TestExpiredFieldsAreLeftToTheServer(t *testing.T) {
	hash := func(name string, expired, live int) string {
		var fields strings.Builder
		for i := range expired + live {
			expiry := uint64(year2100)
			if i < expired {
				expiry = 1000
			}
			fields.WriteString(Len(expiry) + Str(fmt.Sprintf("%0100d", i), "v"))
		}
		return Key(22, name, Len(uint64(expired+live)), fields.String())
	}
	testenv.EachServer(t, func(t *testing.T, program string) {
		server := testenv.Start(t, program, "")
		a := to(server)
		a.AllowLoss = true
		result := a.load(t, File("REDIS0012", hash("gone", 2, 0), hash("big", 3000, 5))).succeeds(t)
		want := []string{"1", "5"}
		if slices.ContainsFunc(result.Losses, func(sum loss.Sum) bool { return sum.Kind == format.LossFieldExpiry }) {
			want = []string{"2", "3005"}
		}
		if got := []string{server.Must("DBSIZE").Text, server.Must("HLEN", "big").Text}; !slices.Equal(got, want) || fmt.Sprint(result.Loaded) != want[0] {
			t.Errorf("the keys and fields are %v, want %v; %+v", got, want, result)
		}
	})
}

func TestAPieceThatVanishesIsNoticed(t *testing.T) {
	server := testenv.Redis(t, "")
	a := to(server)
	a.meanwhile = func(float64) { server.Must("FLUSHALL") }
	a.load(t, file(list("big", 9000))).fails(t, `dropped the unfinished value of the key "big".*0 of 1 keys arrived`)
	server.Holds(testenv.Content{})
}

func TestRefusalsComeBeforeAnyWrite(t *testing.T) {
	server, good := testenv.Redis(t, ""), text("good", "v")
	for pattern, inputs := range map[string][][]byte{
		"hash field expiry: 1":           {File("REDIS0012", good, Key(22, "k", Len(1), Len(year2100), Str("f", "v")))},
		"module value.*: 1.*Modules":     {file(good, Key(7, "k", ModuleID("ReJSON-RL", 3), Len(5), Str("{}"), Len(0)))},
		`duplicate key "good"`:           {file(good), file(text("k", "v"), good)},
		"database 20 cannot be selected": {file(good, inDB(20), good)},
		`library "f" with different`:     {file(library("f", "a"), good), file(library("f", "b"))},
	} {
		to(server).load(t, inputs...).isRefused(t, pattern)
	}
	whole := file(library("f", "a"), good)
	for class, input := range map[error][]byte{
		format.ErrTruncated: whole[:len(whole)-1],
		format.ErrChecksum:  append(whole[:len(whole)-1:len(whole)-1], ^whole[len(whole)-1]),
		format.ErrCorrupt:   file(good, Key(2, "set", Len(2), Str("a", "a"))),
	} {
		if a := to(server).load(t, input); !errors.Is(a.err, class) {
			t.Errorf("want %v, got %v", class, a.err)
		}
	}
	a := to(server)
	a.DryRun = true
	if result := a.load(t, whole).succeeds(t); result.Loaded != 1 || result.Libraries != 1 || !strings.HasPrefix(result.Server, "redis ") {
		t.Errorf("a dry run gives %+v", result)
	}
	if sent := regexp.MustCompile(`cmdstat_(m?set|restore|multi|function\|load)\w*`).FindString(server.Must("INFO", "commandstats").Text); sent != "" {
		t.Errorf("the server got %s", sent)
	}
}

func TestFiltersTransformsAndAcceptedLosses(t *testing.T) {
	server := testenv.Redis(t, "")
	a := to(server)
	a.AllowLoss, a.Filter.Exclude = true, []string{"tmp:*", "typo*"}
	a.Transform = migrate.Transform{RenamePrefix: []migrate.Rename{{From: "old:", To: "new:"}}, MoveDB: map[int]int{1: 2}, ShiftExpiry: time.Second}
	result := a.load(t, File("REDIS0012", text("tmp:1", "v"), expiring(5, text("gone", "v")), Key(22, "hash", Len(1), Len(year2100), Str("f", "v")),
		inDB(1), expiring(year2100, text("old:1", "v")))).succeeds(t)
	server.Holds(testenv.ParseRecords(t, []byte(`{"db":0,"key":"hash","type":"hash","value":{"f":"v"}}
{"db":2,"key":"new:1","type":"string","expire_ms":4102444801000,"value":"v"}`)))
	if result.Read != 4 || result.Kept != 3 || result.Loaded != 2 || result.Expired != 1 || len(result.Losses) != 1 || result.Losses[0].Count != 1 ||
		a.notes != "the option Filter.Exclude \"typo*\" matches no key\n" {
		t.Errorf("got %+v and the notes %q", result, a.notes)
	}
}

func TestLibrariesFollowThePolicy(t *testing.T) {
	server := testenv.Redis(t, "")
	a := to(server)
	require := func(sent int, answer string) {
		t.Helper()
		if got := server.Must("FCALL", "f", "0").Text; a.succeeds(t).Libraries != sent || got != answer {
			t.Errorf("sent %d libraries, and the function answers %s", a.result.Libraries, got)
		}
	}
	a.load(t, file(library("f", "one")), file(library("f", "one")))
	require(1, "one")
	a.load(t, file(library("f", "one")))
	require(0, "one")
	a.load(t, file(library("f", "two"))).isRefused(t, `already has a function library "f"`)
	a.Existing = load.Skip
	a.load(t, file(library("f", "two")))
	require(0, "one")
	a.Existing = load.Replace
	a.load(t, file(library("f", "two")))
	require(1, "two")
}

func TestAReplicaIsRefused(t *testing.T) {
	skipIfShort(t)
	port := testenv.FreePort(t)
	testenv.Redis(t, "", "--port", port, "--bind", "127.0.0.1")
	to(testenv.Redis(t, "", "--replicaof", "127.0.0.1", port)).load(t, file()).fails(t, "is a replica")
}
