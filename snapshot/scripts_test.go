package snapshot_test

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

const scriptsMain = `package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/snapshot"
)

func main() {
	ctx, in := context.Background(), snapshot.Files("dump.rdb")
	bytes, err := memoryByTenant(ctx, in)
	fmt.Println(bytes["user"])
	err = errors.Join(err,
		renameField(ctx, in, snapshot.ToFile("got.rdb")),
		jsonToHashes(ctx, in, snapshot.ToFile("hashes.rdb")),
		mergeForValkey(ctx, []string{"a.rdb", "b.rdb", "c.rdb"}, snapshot.ToFile("merged.rdb")))
	if err != nil {
		log.Fatal(err)
	}
}
`

const scriptsTest = `package main

import (
	"testing"

	"github.com/rdbzl/rdbzl/rdbtest"
	"github.com/rdbzl/rdbzl/snapshot"
)
`

// documentedScripts returns the functions that docs/library.md shows.
func documentedScripts(t *testing.T) (scripts []string) {
	page := string(testenv.Read(t, testenv.Path("docs", "library.md")))
	for _, match := range regexp.MustCompile("(?s)```go\n(func .*?)```").FindAllStringSubmatch(page, -1) {
		scripts = append(scripts, match[1])
	}
	if len(scripts) != 5 {
		t.Fatalf("the page has %d scripts", len(scripts))
	}
	return scripts
}

func TestDocumentedScriptsAreShortAndAreTheExamples(t *testing.T) {
	examples, scripts := string(testenv.Read(t, "example_test.go")), documentedScripts(t)
	for _, script := range scripts {
		if strings.Count(script, "\n") > 15 || !strings.Contains(examples, script) && !strings.HasPrefix(script, "func Test") {
			t.Errorf("this has more than 15 lines, or is not in example_test.go:\n%s", script)
		}
	}
	if !strings.Contains(string(testenv.Read(t, testenv.Path("README.md"))), scripts[0]) {
		t.Error("the README does not show the first script")
	}
}

func TestScriptsInAnotherModuleWriteWhatAServerLoads(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	scripts, server := documentedScripts(t), testenv.Redis(t, "")
	t.Chdir(t.TempDir())
	save := func(name string, content []byte) { testenv.Check(t, os.WriteFile(name, content, 0o600)) }
	saveServer := func(name string) {
		server.Must("SAVE")
		save(name, testenv.Read(t, server.Dump()))
	}
	for _, line := range []string{
		"HSET user:1 mail a password p", "HSET user:2 password p", "HSET site mail m", "PEXPIREAT user:1 4102444800000",
		`SET doc {"a":"1"}`, "SET empty {}", "SET text hello",
	} {
		server.Must(strings.Fields(line)...)
	}
	saveServer("dump.rdb")
	saveServer("a.rdb")
	save("b.rdb", testenv.Read(t, testenv.Fixture("redis-7.4.1/field_expiry")))
	save("c.rdb", testenv.Read(t, testenv.Fixture("redis-7.0.15/quicklists")))
	save("main.go", []byte(scriptsMain+strings.Join(scripts[:4], "\n")))
	save("main_test.go", []byte(scriptsTest+scripts[4]))
	// The project's own requirements, so that nothing needs to be looked up.
	module := strings.Replace(string(testenv.Read(t, testenv.Path("go.mod"))), "module github.com/rdbzl/rdbzl", "module example.com/scripts", 1)
	save("go.mod", fmt.Appendf(nil, "%srequire github.com/rdbzl/rdbzl v0.0.0\nreplace github.com/rdbzl/rdbzl => %q\n", module, testenv.Path()))
	save("go.sum", testenv.Read(t, testenv.Path("go.sum")))
	goTool := func(args ...string) (string, error) {
		said, err := exec.Command(testenv.Program(t, "go"), args...).CombinedOutput()
		return string(said), err
	}

	said, err := goTool("run", ".")
	usage := func(key string) int {
		return testenv.ParseJSON[int](t, []byte(server.Must("MEMORY", "USAGE", key).Text))
	}
	server.Must("DEBUG", "RELOAD")
	if want := fmt.Sprintf("%d\nwould lose hash field expiry", usage("user:1")+usage("user:2")); err != nil || !strings.HasPrefix(said, want) {
		t.Fatalf("%v: %s\nwant %s", err, said, want)
	}

	before := server.Content()
	merged := testenv.Answer(t, testenv.Fixture("redis-7.0.15/quicklists"))
	maps.Copy(merged, before)
	for key, err := range snapshot.Keys(t.Context(), snapshot.Files("b.rdb"), nil) {
		testenv.Check(t, err)
		hash := testenv.Key{Type: "hash"}
		for name, field := range key.Value.(snapshot.Hash) {
			hash.Items = append(hash.Items, testenv.Field(testenv.Text(name), testenv.Text(field.Value), 0))
		}
		merged[testenv.ID(key.DB, key.Name)] = hash.Sorted()
	}
	loadsAsRDB11(t, "merged.rdb", merged)

	server.Must("DEL", "doc")
	server.Must("HSET", "doc", "a", "1")
	testenv.Redis(t, "hashes.rdb").Holds(server.Content())

	save("want.rdb", testenv.Read(t, "dump.rdb"))
	if said, err := goTool("test", "-vet=off", "."); err == nil || !strings.Contains(said, "user:2") || !strings.Contains(said, "email") {
		t.Errorf("the test of two snapshots that differ gives %v: %s", err, said)
	}
	for _, line := range []string{`SET doc {"a":"1"}`, "DEL user:2", "HSET user:1 email a", "HDEL user:1 mail password"} {
		server.Must(strings.Fields(line)...)
	}
	testenv.Redis(t, "got.rdb").Holds(server.Content())
	saveServer("want.rdb")
	if said, err := goTool("test", "-vet=off", "."); err != nil {
		t.Errorf("%v: %s", err, said)
	}
}

// loadsAsRDB11 has each server that knows RDB 11 load the file as it is, and an
// older one load it after a conversion.
func loadsAsRDB11(t *testing.T, path string, want testenv.Content) {
	testenv.EachServer(t, func(t *testing.T, program string) {
		release, err := redisproc.ReleaseOf(program)
		testenv.Check(t, err)
		file := path
		if !release.AtLeast(7, 2) {
			file = filepath.Join(t.TempDir(), "older.rdb")
			_, err := snapshot.Convert(t.Context(), snapshot.Files(path), snapshot.ToFile(file), &snapshot.ConvertOptions{Target: release.String()})
			testenv.Check(t, err)
		}
		testenv.Start(t, program, file).Holds(want)
	})
}
