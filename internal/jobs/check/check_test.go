package check_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/jobs/check"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
	"github.com/rdbzl/rdbzl/rdbtest"
)

func checkRef(t *testing.T, ref source.Ref, read source.Options, options check.Options) *check.Result {
	t.Helper()
	group := source.NewGroup(t.Context(), read)
	defer group.Close()
	result, err := options.Run(group.AddOne(ref))
	testenv.Check(t, err)
	return result
}

func checkBytes(t *testing.T, file []byte, options check.Options) *check.Result {
	t.Helper()
	return checkRef(t, source.Ref{Name: "-", Stream: bytes.NewReader(file)}, source.Options{Threads: 2}, options)
}

func parse(t *testing.T, name string, modules ...string) *servers.Target {
	t.Helper()
	target, err := servers.ParseWithModules(name, modules)
	testenv.Check(t, err)
	return target
}

func causes(findings []check.Finding) (text string) {
	for _, f := range findings {
		text += fmt.Sprintf("%s at %d: %s\n", f.Class, f.Offset, f.Cause)
	}
	return text
}

func TestWithoutATargetTheProducerJudges(t *testing.T) {
	for name, c := range builtCases() {
		r := checkBytes(t, c.file, check.Options{})
		if r.OK != (c.finding == passes) || !strings.Contains(causes(r.Findings), c.finding) {
			t.Errorf("%s: %s", name, causes(r.Findings))
		}
	}
}

func TestModulesAndDatabases(t *testing.T) {
	document := func(name string) string { return Key(7, name, ModuleID("ReJSON-RL", 3), Len(5), Str("1"), Len(0)) }
	modules := File("REDIS0011", "\xf7"+ModuleID("ft_index0", 2)+Len(2, 1, 0), document("a"), Key(7, "v", ModuleID("vectorset", 0), Len(0)), document("b"))
	newerVectors := File("REDIS0012", Key(7, "v", ModuleID("vectorset", 0), Len(2, 3, 2, 1, 2, 0, 2, 0, 2, 9, 2, 1, 2, 1<<24, 0)))
	databases := File("REDIS0011", "\xfe\x11\xfe\x14\xfe\x14\xfe\x00", Key(0, "k", Str("v")))
	for name, c := range map[string]struct {
		file            []byte
		options         check.Options
		findings, notes string
	}{
		"the producer has them": {modules, check.Options{}, "^$", "^module at 9: .*RediSearch.*\nmodule at 22: .*RedisJSON.*\nmodule .*vector.*\n$"},
		"none is assumed":       {modules, check.Options{Target: parse(t, "redis-8.0")}, "^refused at 9: .*with search\nrefused at 22: .*with json\n$", "^$"},
		"some are listed":       {modules, check.Options{Target: parse(t, "valkey-8", "json", "ft_index0")}, "^refused .*vectorset.* does not list\n$", "^$"},
		"a namesake":            {modules, check.Options{Target: parse(t, "valkey-8", "json,search,vectorset")}, "^$", "^module at 9: .*RediSearch. itself.*\n$"},
		"all are there":         {modules, check.Options{Target: parse(t, "redis-8", "json,search")}, "^$", "^$"},
		"newer vectors":         {newerVectors, check.Options{Target: parse(t, "redis-8.0")}, "^refused at 9: .*form of Redis 8.2", "^$"},
		"their own server":      {newerVectors, check.Options{Target: parse(t, "redis-8.2")}, "^$", "^$"},
		"many databases":        {databases, check.Options{}, "^$", "^database at 11: database 20 .*\n$"},
		"the default setting":   {databases, check.Options{Target: parse(t, "11")}, "^refused at 11: .* database 20.*\n$", "^$"},
		"one too few":           {databases, check.Options{Databases: 20}, "^refused at 11", "^$"},
		"enough":                {databases, check.Options{Target: parse(t, "11"), Databases: 21}, "^$", "^$"},
		"a doubtful build":      {builtCases()["read-past-added"].file, check.Options{Target: parse(t, "redis-8.8")}, "^$", "^server .*has read more"},
		"version before types":  {Small(), check.Options{Target: parse(t, "redis-2.8")}, "^refused at 0: redis-2.8 does not load RDB 10\n$", "^$"},
	} {
		r := checkBytes(t, c.file, c.options)
		if !regexp.MustCompile(c.findings).MatchString(causes(r.Findings)) || !regexp.MustCompile(c.notes).MatchString(causes(r.Notes)) || r.Damaged {
			t.Errorf("%s: findings:\n%snotes:\n%s", name, causes(r.Findings), causes(r.Notes))
		}
	}
}

func TestDuplicateKeysAreNamedWithinAnyBudget(t *testing.T) {
	var records strings.Builder
	for i := range 20_000 {
		records.WriteString(Key(0, fmt.Sprint("key:", i), Str(strings.Repeat("v", 60))))
	}
	early, late := Key(0, "key:17", Str("again")), Key(0, "key:19999", Str("again"))
	file := File("REDIS0010", "\xfe\x02", records.String(), late, early)
	path, at := testenv.Write(t, "dump.rdb", file), 11+records.Len()
	want := fmt.Sprintf("2 key:19999 %d; 2 key:17 %d; ", at, at+len(late))
	for _, budget := range []int64{0, 64 << 10} {
		for _, ref := range []source.Ref{{Name: path}, {Name: "-", Stream: bytes.NewReader(file)}} {
			r, got := checkRef(t, ref, source.Options{MemoryBudget: budget, Threads: 3}, check.Options{}), ""
			for _, f := range r.Findings {
				got += fmt.Sprintf("%d %s %d; ", f.DB, f.Key, f.Offset)
			}
			if got != want || r.Keys != 20_002 {
				t.Errorf("%s within %d bytes: %d keys and %s", ref.Name, budget, r.Keys, got)
			}
		}
	}
	if r := checkBytes(t, file, check.Options{Quick: true}); !r.OK {
		t.Errorf("the quick check finds %s", causes(r.Findings))
	}
}

func TestAnAOFIsJudgedByItsCommands(t *testing.T) {
	log := workload.Commands("SET a 1", "XADD s 1-1 f v")
	for _, c := range []struct{ log, target, want string }{{log, "redis-5.0", ""}, {log, "redis-4.0", "refused"}, {log + "garbage\r\n", "redis-5.0", "corrupt"}} {
		r := checkBytes(t, []byte(c.log), check.Options{Target: parse(t, c.target)})
		if !strings.HasPrefix(causes(r.Findings), c.want) || r.OK != (c.want == "") || r.OK && (r.Keys != 2 || r.Commands != 2) || r.Damaged != (c.want == "corrupt") {
			t.Errorf("%q for %s gives %d keys and %s", c.log, c.target, r.Keys, causes(r.Findings))
		}
	}
}

func TestWhatEndsTheCheckIsListedBehindAFullList(t *testing.T) {
	file := File("REDIS0010", strings.Repeat(Key(0, "k", Str("v")), 151))
	r := checkBytes(t, file[:len(file)-1], check.Options{})
	if r.FindingCount != 151 || len(r.Findings) != 101 || r.Findings[100].Class != "truncated" || r.Checksum != "" || !r.Damaged {
		t.Errorf("%d findings, of which %d are listed, and checksum %q", r.FindingCount, len(r.Findings), r.Checksum)
	}
}

// laxer matches what only redis-check-rdb 7.0 lets pass, and stricter what only
// it refuses. In both, check follows the servers.
var (
	laxer    = regexp.MustCompile(`duplicate key|is NaN|function library|more than any server allows|selects database`)
	stricter = regexp.MustCompile(`is empty; servers skip it`)
)

func TestVerdictsOnMutationsMatchRedisCheckRDB(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	judge, server := testenv.Program(t, "redis-check-rdb"), testenv.Program(t, "redis-server")
	seeds := [][]byte{Small(), Small(), testenv.Read(t, testenv.Fixture("redis-7.0.15/settings")), testenv.Read(t, testenv.Fixture("redis-7.0.15/streams"))}
	options, random, counts := check.Options{Target: parse(t, targetOf(t, server))}, rand.NewChaCha8([32]byte{}), map[bool]int{}
	for i := range 500 {
		script := make([]byte, 5) // one change
		_, _ = random.Read(script)
		file := rdbtest.Mutate(seeds[i%len(seeds)], script)
		r := checkBytes(t, file, options)
		said, err := exec.Command(judge, testenv.Write(t, "dump.rdb", file)).CombinedOutput()
		theirs := err == nil
		counts[r.OK]++
		explained := theirs && laxer.MatchString(causes(r.Findings)) || r.OK && stricter.MatchString(causes(r.Notes))
		if r.OK != theirs && !explained && (askServer(t, server, file) == loads) != r.OK {
			t.Errorf("mutation %d (%x): we say %s%s and Redis says %.600s", i, script, causes(r.Findings), causes(r.Notes), said)
		}
	}
	if counts[true] < 75 || counts[false] < 75 {
		t.Errorf("the mutations are one-sided: %v", counts)
	}
}
