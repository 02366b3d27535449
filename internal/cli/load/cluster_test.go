package load_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/internal/cli/load"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

type member struct {
	*testenv.Server
	id, port string
}

func startCluster(t *testing.T, program string) (nodes []member) {
	t.Helper()
	for _, slots := range [][]string{{"0", "5460"}, {"5461", "10922"}, {"10923", "16383"}} {
		port, bus := testenv.FreePort(t), testenv.FreePort(t)
		server := testenv.Start(t, program, "", "--port", port, "--bind", "127.0.0.1", "--cluster-enabled", "yes", "--cluster-port", bus, "--cluster-announce-ip", "127.0.0.1")
		server.Must("CLUSTER", "SET-CONFIG-EPOCH", strconv.Itoa(len(nodes)+1))
		server.Must("CLUSTER", "ADDSLOTSRANGE", slots[0], slots[1])
		for _, earlier := range nodes {
			earlier.Must("CLUSTER", "MEET", "127.0.0.1", port, bus)
		}
		nodes = append(nodes, member{server, server.Must("CLUSTER", "MYID").Text, port})
	}
	isDown := func(n member) bool { return !strings.Contains(n.Must("CLUSTER", "INFO").Text, "cluster_state:ok") }
	for deadline := time.Now().Add(time.Minute); slices.ContainsFunc(nodes, isDown); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the cluster did not form")
		}
	}
	return nodes
}

// A move takes a slot from one node to another, in the steps that redis-cli uses.
type move struct {
	slot     string
	from, to member
}

func (m move) begin() {
	m.to.Must("CLUSTER", "SETSLOT", m.slot, "IMPORTING", m.from.id)
	m.from.Must("CLUSTER", "SETSLOT", m.slot, "MIGRATING", m.to.id)
}

// keys moves some keys, and reports whether there were any.
func (m move) keys(count string) bool {
	command := []string{"MIGRATE", "127.0.0.1", m.to.port, "", "0", "60000", "KEYS"}
	names := m.from.Must("CLUSTER", "GETKEYSINSLOT", m.slot, count).Items
	for _, name := range names {
		command = append(command, name.Text)
	}
	if len(names) > 0 {
		m.from.Must(command...)
	}
	return len(names) > 0
}

func (m move) end() {
	for m.keys("1000") {
	}
	m.to.Must("CLUSTER", "SETSLOT", m.slot, "NODE", m.to.id)
	m.from.Must("CLUSTER", "SETSLOT", m.slot, "NODE", m.to.id)
}

func TestACluster(t *testing.T) {
	skipIfShort(t)
	testenv.EachServer(t, testCluster)
}

func testCluster(t *testing.T, program string) {
	release, err := redisproc.ReleaseOf(program)
	testenv.Check(t, err)
	if !release.AtLeast(7, 0) {
		t.Skip("the port of the cluster bus cannot be chosen before Redis 7")
	}
	nodes := startCluster(t, program)
	servers := []*testenv.Server{nodes[0].Server, nodes[1].Server, nodes[2].Server}
	start := func(t *testing.T) *attempt {
		t.Helper()
		for _, n := range nodes {
			n.Must("FLUSHALL")
			n.Must("CONFIG", "RESETSTAT")
		}
		return &attempt{Options: load.Options{To: "redis://127.0.0.1:" + nodes[1].port}}
	}
	redirected := func(n member, word string) bool {
		return strings.Contains(n.Must("INFO", "errorstats").Text, "errorstat_"+word)
	}

	t.Run("each key and library reaches its nodes", func(t *testing.T) {
		input := file(append(many("key:", 3000), library("f", "hello"), list("odd}{name", 6000))...)
		a := start(t)
		if result := a.load(t, input).succeeds(t); result.Primaries != 3 || result.Loaded != 3001 {
			t.Errorf("got %+v", result)
		}
		requireSameKeys(t, loadedBy(t, input), servers...)
		for _, n := range nodes {
			if n.Must("FCALL", "f", "0").Text != "hello" || redirected(n, "MOVED") {
				t.Errorf("the node at %s lacks the library, or got another's keys", n.port)
			}
		}
		a.load(t, input).isRefused(t, "already has 3001 of the 3001 keys")
	})

	t.Run("other databases", func(t *testing.T) {
		input, a := file(text("a", "v"), inDB(3), text("b", "v")), start(t)
		a.load(t, input).isRefused(t, "a cluster has only database 0, and 1 keys.*MoveDB 3=0")
		requireSameKeys(t, loadedBy(t, file()), servers...)
		a.Transform.MoveDB = map[int]int{3: 0}
		a.load(t, input).succeeds(t)
		requireSameKeys(t, loadedBy(t, file(text("a", "v"), text("b", "v"))), servers...)
	})

	t.Run("a slot that moves meanwhile", func(t *testing.T) {
		input, a := file(many("{b}:", 6000)...), start(t)
		m, step := move{"3300", nodes[0], nodes[2]}, 0
		a.threads, a.meanwhile = 2, func(share float64) {
			switch {
			case step == 0 && share > 0.2:
				m.begin()
				step++
			case step == 1 && share > 0.7:
				m.end()
				step++
			case step == 1:
				m.keys("100")
			}
		}
		a.load(t, input).succeeds(t)
		requireSameKeys(t, loadedBy(t, input), servers...)
		if !redirected(nodes[0], "ASK") || !redirected(nodes[0], "MOVED") || !redirected(nodes[2], "TRYAGAIN") {
			t.Errorf("the load did not meet each redirection: %s", nodes[0].Must("INFO", "errorstats").Text)
		}
	})

	t.Run("a slot that stays half moved", func(t *testing.T) {
		input, a := file(expiring(year2100, list("{c}:list", 3))), start(t)
		m := move{"7365", nodes[1], nodes[0]}
		m.begin()
		a.NoRestore, a.Timeout = true, time.Second
		a.load(t, input).fails(t, "TRYAGAIN.*0 of 1 keys arrived")
		m.end()
		a.Timeout = 0
		a.load(t, input).succeeds(t)
		requireSameKeys(t, loadedBy(t, input), servers...)
	})
}
