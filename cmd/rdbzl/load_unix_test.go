//go:build unix

package main

import (
	"fmt"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestAnInterruptedLoadSaysWhatArrived(t *testing.T) {
	server := testenv.Redis(t, "")
	var records []string
	for i := range 10_000 {
		records = append(records, rdbbytes.Key(0, fmt.Sprint("key", i), rdbbytes.Str("v")))
	}
	path, url := testenv.Write(t, "dump.rdb", rdbbytes.File("REDIS0009", records...)), "unix://"+server.Socket
	var said strings.Builder
	command := exec.Command("rdbzl", "load", path, "--to", url, "--rate", "100")
	command.Stderr = &said
	testenv.Check(t, command.Start())
	for deadline := time.Now().Add(time.Minute); server.Must("DBSIZE").Text == "0" && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	testenv.Check(t, command.Process.Signal(syscall.SIGINT))
	_ = command.Wait()
	arrived := server.Must("DBSIZE").Text
	want := "rdbzl: the load was interrupted\n" + arrived + " of 10000 keys arrived, each of them whole. To finish the job, run the command again with --skip-existing.\n"
	if said.String() != want || command.ProcessState.ExitCode() != exitSignal+int(syscall.SIGINT) {
		t.Errorf("%v, with %s keys on the server: %s", command.ProcessState, arrived, &said)
	}
	must(t, "load", path, "--to", url, "--skip-existing")
	if keys := server.Must("DBSIZE").Text; keys != "10000" {
		t.Errorf("the second run leaves %s keys", keys)
	}
}
