package load_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/cli/load"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

const year2100 = 4102444800000

// An attempt is one load and what came of it.
type attempt struct {
	load.Options
	threads int
	// ctx is the test's by default.
	ctx context.Context
	// meanwhile is called after each batch that has been sent, with the share done.
	meanwhile func(share float64)

	result *load.Result
	err    error
	notes  string
}

func socketOf(server *testenv.Server) string { return "unix://" + server.Socket }

func to(server *testenv.Server) *attempt {
	return &attempt{Options: load.Options{To: socketOf(server)}}
}

// load gives the files as pipes, whose size is not known, so that only the second
// pass reports a total.
func (a *attempt) load(t *testing.T, files ...[]byte) *attempt {
	t.Helper()
	a.notes = ""
	ctx := cmp.Or(a.ctx, t.Context())
	group := source.NewGroup(ctx, source.Options{
		Threads: a.threads,
		OnNote:  func(_ string, note format.Note) { a.notes += note.Text + "\n" },
		OnProgress: func(done, total int64) {
			if total > 0 && a.meanwhile != nil {
				a.meanwhile(float64(done) / float64(total))
			}
		},
	})
	defer group.Close()
	var inputs []*source.Source
	for _, file := range files {
		inputs = append(inputs, group.AddOne(source.Ref{Name: "-", Stream: bytes.NewReader(file)}))
	}
	a.result, a.err = load.Run(ctx, group, inputs, &a.Options)
	return a
}

func (a *attempt) succeeds(t *testing.T) *load.Result {
	t.Helper()
	testenv.Check(t, a.err)
	return a.result
}

// fails returns the submatches of the pattern in the error.
func (a *attempt) fails(t *testing.T, pattern string) []string {
	t.Helper()
	match := regexp.MustCompile("(?s)" + pattern).FindStringSubmatch(fmt.Sprint(a.err))
	if a.err == nil || match == nil {
		t.Fatalf("want an error like %q, got %v", pattern, a.err)
	}
	return match
}

func (a *attempt) isRefused(t *testing.T, pattern string) {
	t.Helper()
	a.fails(t, pattern+".*Nothing was sent")
	if _, refused := errors.AsType[*load.RefusedError](a.err); !refused {
		t.Errorf("%v is no refusal", a.err)
	}
}

func file(records ...string) []byte { return File("REDIS0010", records...) }

func text(key, value string) string { return Key(0, key, Str(value)) }

func expiring(ms int64, record string) string { return "\xfc" + I64(ms) + record }

func inDB(db byte) string { return string([]byte{0xfe, db}) }

func library(name, answer string) string {
	return "\xf5" + Str("#!lua name="+name+"\nredis.register_function('"+name+"', function() return '"+answer+"' end)")
}

// list has count distinct elements of 100 bytes. From 2,700 on it goes in pieces.
func list(key string, count int) string {
	var elements strings.Builder
	for i := range count {
		elements.WriteString(Str(fmt.Sprintf("%0100d", i)))
	}
	return Key(1, key, Len(uint64(count)), elements.String())
}

// many returns keys of each way of sending, with a big list after each thousand.
func many(prefix string, count int) (records []string) {
	for i := range count {
		switch name := prefix + strconv.Itoa(i); {
		case i%1000 == 999:
			records = append(records, list(name, 6000))
		case i%3 == 0:
			records = append(records, text(name, fmt.Sprintf("%0200d", i)))
		case i%3 == 1:
			records = append(records, expiring(year2100+int64(i), text(name, "v")))
		default:
			records = append(records, list(name, 3))
		}
	}
	return records
}

// loadedBy returns what a server holds that has loaded the file itself.
func loadedBy(t *testing.T, file []byte) *testenv.Server {
	t.Helper()
	return testenv.Redis(t, testenv.Write(t, "dump.rdb", file))
}

// digestOf sums the servers' own digests of their keys, values and whether they
// expire. It does not depend on which server has a key.
func digestOf(servers ...*testenv.Server) map[string]string {
	digests := map[string]string{}
	for _, server := range servers {
		var names []string
		for _, name := range server.Must("KEYS", "*").Items {
			names = append(names, name.Text)
		}
		for i, digest := range server.Must(append([]string{"DEBUG", "DIGEST-VALUE"}, names...)...).Items {
			digests[names[i]] += digest.Text
		}
	}
	return digests
}

func requireSameKeys(t *testing.T, want *testenv.Server, got ...*testenv.Server) {
	t.Helper()
	if wanted, have := digestOf(want), digestOf(got...); !maps.Equal(wanted, have) {
		t.Errorf("the %d keys differ from the %d of a server that loaded the file", len(have), len(wanted))
	}
}

func number(t *testing.T, text string) int {
	t.Helper()
	n, err := strconv.Atoi(text)
	testenv.Check(t, err)
	return n
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("left out by -short")
	}
}
