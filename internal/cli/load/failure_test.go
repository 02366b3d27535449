package load_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/internal/cli/load"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestAFullServerIsForetoldAndASecondRunFinishes(t *testing.T) {
	skipIfShort(t)
	input := file(many("key:", 8000)...)
	server := testenv.Redis(t, "", "--maxmemory", "4mb")
	a := to(server)
	arrived := a.load(t, input).fails(t, `OOM.*the server is full.*\n(\d+) of 8000 keys arrived, each of them whole\. .*SkipExisting`)[1]
	if !strings.Contains(a.notes, "will not fit in the maxmemory") || arrived == "0" || server.Must("DBSIZE").Text != arrived {
		t.Errorf("%s keys are said to have arrived, and %s have; the notes are %q", arrived, server.Must("DBSIZE").Text, a.notes)
	}
	server.Must("CONFIG", "SET", "maxmemory", "100mb")
	a.Existing = load.Skip
	if result := a.load(t, input).succeeds(t); int(result.Skipped) != number(t, arrived) || result.Loaded+result.Skipped != 8000 || a.notes != "" {
		t.Errorf("the second run gives %+v and the notes %q", result, a.notes)
	}
	requireSameKeys(t, loadedBy(t, input), server)
}

func TestEvictionsAreNoSuccess(t *testing.T) {
	skipIfShort(t)
	var records []string
	for i := range 800 {
		records = append(records, text(strconv.Itoa(i), strings.Repeat("x", 10_000)))
	}
	a := to(testenv.Redis(t, "", "--maxmemory", "4mb", "--maxmemory-policy", "allkeys-random"))
	a.threads, a.Existing = 1, load.Replace
	a.load(t, file(records...)).fails(t, `all 800 keys arrived, but the server was full and evicted \d+ keys`)
	a.AllowLoss = true
	a.load(t, file(records...)).succeeds(t)
	if !strings.Contains(a.notes, "it will evict keys") || !strings.Contains(a.notes, "evicted") {
		t.Errorf("the notes are %q", a.notes)
	}
}

func TestAServerThatIsKilledHalfway(t *testing.T) {
	skipIfShort(t)
	input := file(many("key:", 8000)...)
	durable := []string{"--dir", t.TempDir(), "--appendonly", "yes", "--appendfsync", "no"}
	server := testenv.Redis(t, "", durable...)
	a := to(server)
	a.meanwhile = func(share float64) {
		if share > 0.5 {
			server.Stop()
		}
	}
	match := a.load(t, input).fails(t, `did not answer.*\n(\d+) of 8000 keys arrived, each of them whole(?:; (\d+) more got no reply)?`)
	arrived, inDoubt := number(t, match[1]), number(t, "0"+match[2])

	server = testenv.Redis(t, "", durable...)
	a = to(server)
	a.Existing = load.Skip
	if had := int(a.load(t, input).succeeds(t).Skipped); arrived == 0 || had < arrived || had > arrived+inDoubt || had == 8000 {
		t.Errorf("%d keys had arrived, but it said %d and perhaps %d", had, arrived, inDoubt)
	}
	requireSameKeys(t, loadedBy(t, input), server)
}

// lossyProxy passes commands on, but hangs up in place of giving the first reply
// after a command that has the word in it. It returns its URL.
func lossyProxy(t *testing.T, server *testenv.Server, word string) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.Check(t, err)
	var running sync.WaitGroup
	t.Cleanup(func() {
		testenv.Check(t, listener.Close())
		running.Wait()
	})
	var seen, cut atomic.Bool
	pass := func(from, to net.Conn, goOn func([]byte) bool) {
		defer from.Close()
		defer to.Close()
		for buf := make([]byte, 1<<16); ; {
			n, err := from.Read(buf)
			if err != nil || !goOn(buf[:n]) {
				return
			}
			_, _ = to.Write(buf[:n]) // the next read tells
		}
	}
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			upstream, err := net.Dial("unix", server.Socket)
			if err != nil {
				t.Error(err)
				return
			}
			running.Go(func() {
				pass(client, upstream, func(data []byte) bool {
					seen.CompareAndSwap(false, bytes.Contains(data, []byte(word)))
					return true
				})
			})
			running.Go(func() { pass(upstream, client, func([]byte) bool { return !seen.Load() || cut.Swap(true) }) })
		}
	})
	return "redis://" + listener.Addr().String()
}

func TestACommandWithoutAReplyIsNotRepeated(t *testing.T) {
	for word, record := range map[string]string{"MSET": text("k", "v"), "RPUSH": list("k", 3), "RENAME": list("k", 3)} {
		server := testenv.Redis(t, "")
		a := &attempt{Options: load.Options{To: lossyProxy(t, server, word), Existing: load.Replace, NoRestore: true}}
		a.load(t, file(record)).fails(t, "did not answer.*0 of 1 keys arrived")
		mayHaveArrived := strings.Contains(a.err.Error(), "1 more got no reply")
		if stats := server.Must("INFO", "commandstats").Text; !strings.Contains(stats, "cmdstat_"+strings.ToLower(word)+":calls=1,") ||
			mayHaveArrived != (word != "RPUSH") || mayHaveArrived != (server.Must("DBSIZE").Text == "1") {
			t.Errorf("%s: %v\n%s", word, a.err, stats)
		}
	}
}

var errInterrupted = errors.New("interrupted")

func TestAnInterruptedLoadCountsWhatArrived(t *testing.T) {
	input, server := file(append(many("key:", 900), list("big", 20_000))...), testenv.Redis(t, "")
	ctx, interrupt := context.WithCancelCause(t.Context())
	a := to(server)
	a.ctx, a.threads, a.meanwhile = ctx, 1, func(float64) { interrupt(errInterrupted) }
	a.load(t, input).fails(t, `^interrupted\n900 of 901 keys arrived, each of them whole\. To finish.*SkipExisting`)
	if keys := server.Must("DBSIZE").Text; keys != "900" || !errors.Is(a.err, errInterrupted) {
		t.Errorf("the server has %s keys, temporary ones included, after %v", keys, a.err)
	}
	a.load(t, input).fails(t, `^interrupted\nNothing was sent`)
}

func TestAnInterruptedLoadLeavesASilentServer(t *testing.T) {
	skipIfShort(t)
	server := testenv.Redis(t, "")
	server.Must("CLIENT", "PAUSE", "600000", "WRITE")
	ctx, interrupt := context.WithCancelCause(t.Context())
	a := to(server)
	a.ctx, a.Timeout, a.NoRestore = ctx, 5*time.Minute, true // or the probe for RESTORE would wait, and no key
	go func() {
		defer interrupt(errInterrupted)
		for ctx.Err() == nil {
			if clients, err := server.Do("INFO", "clients"); err != nil || strings.Contains(clients.Text, "blocked_clients:1") {
				return
			}
			time.Sleep(time.Millisecond)
		}
	}()
	a.load(t, file(text("k", "v"))).fails(t, `^interrupted\n0 of 1 keys arrived, each of them whole; 1 more got no reply`)
}

func TestAServerThatIsBusyAtFirstIsWaitedFor(t *testing.T) {
	server := testenv.Redis(t, "", "--lua-time-limit", "1")
	script, err := net.Dial("unix", server.Socket)
	testenv.Check(t, err)
	defer script.Close()
	_, err = script.Write([]byte("EVAL 'while true do end' 0\r\n"))
	testenv.Check(t, err)
	for isBusy := false; !isBusy; {
		answer, err := server.Do("PING")
		isBusy = strings.Contains(fmt.Sprint(answer, err), "BUSY")
	}
	a := to(server)
	a.Timeout = time.Second
	if !testing.Short() {
		a.load(t, file(text("k", "v"))).fails(t, "BUSY.*raise the option Timeout")
	}
	a.Timeout = 0
	var killing sync.WaitGroup
	defer killing.Wait()
	killing.Go(func() {
		time.Sleep(100 * time.Millisecond)
		_, _ = server.Do("SCRIPT", "KILL") // or else the load fails
	})
	a.load(t, file(text("k", "v"))).succeeds(t)
}
