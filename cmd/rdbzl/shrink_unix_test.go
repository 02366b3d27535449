//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestAnInterruptedShrinkLeavesTheBestSoFar(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	in, out, temporary := scratch(t, "in.rdb"), scratch(t, "out.rdb"), t.TempDir()
	must(t, "generate", "--small", "--keys", "200", "--encoding", "string", "-o", in)
	// The mock fails on a large file, and says when it starts to hang on a smaller one.
	const mock = `[ "$(wc -c <"$1")" -gt $(($(wc -c <"$2") / 8)) ] && exit 1; [ -e "$3" ] || exit 0; : >"$3.hangs"; exec sleep 60`
	process := exec.Command("rdbzl", "shrink", in, "-o", out, "--", testenv.Program(t, "sh"), "-c", mock, "mock", "{}", in, out)
	var stderr strings.Builder
	process.Env, process.Stderr = append(os.Environ(), "TMPDIR="+temporary), &stderr
	testenv.Check(t, process.Start())
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(out + ".hangs"); err == nil {
			break
		}
	}
	testenv.Check(t, process.Process.Signal(syscall.SIGTERM))
	_ = process.Wait() // its status is looked at below
	left, _ := filepath.Glob(filepath.Join(temporary, "*"))
	if keys := len(contentOf(t, out)); process.ProcessState.ExitCode() != exitSignal+int(syscall.SIGTERM) || keys == 0 || keys >= 200 || len(left) > 0 {
		t.Errorf("%v with %d keys, leaving %q: %s", process.ProcessState, keys, left, &stderr)
	}
}
