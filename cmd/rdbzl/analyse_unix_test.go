//go:build unix

package main

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestFleetInventoryCommands(t *testing.T) {
	script := regexp.MustCompile("(?s)```sh\n(.*?)```").FindSubmatch(testenv.Read(t, testenv.Path("docs", "fleets.md")))[1]
	command := exec.Command("sh", "-ec", string(script))
	command.Dir = filepath.Dir(testenv.Write(t, "dump.rdb", testenv.Read(t, testenv.Fixture("redis-7.4.1/settings"))))
	if said, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	// This is where the page's queries look.
	inventory := testenv.Glob(t, filepath.Join(command.Dir, "inventory", "day=2026-12-18", "*", "*.parquet"))[0]
	if !bytes.HasPrefix(testenv.Read(t, inventory), []byte("PAR1")) {
		t.Errorf("%s is not Parquet", inventory)
	}
}
