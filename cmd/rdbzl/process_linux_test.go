package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

func requireUntouched(t *testing.T, path string) {
	t.Helper()
	entries, err := os.ReadDir(filepath.Dir(path))
	testenv.Check(t, err)
	if len(entries) != 1 || string(testenv.Read(t, path)) != "precious" {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestAFullDiskLeavesTheOutputUntouched(t *testing.T) {
	in := testenv.Fixture("redis-7.4.1/boundaries")
	for _, line := range []string{"convert $0 -o $1", "export $0 -o $1", "salvage $0 -o $1", "report $0 -o $1", "split $0 --shards 1 -o ${1%/*}"} {
		out := testenv.Write(t, "shard-0.rdb", []byte("precious"))
		// A limit on the size of files fails a write as a full disk does.
		command := exec.Command(testenv.Program(t, "sh"), "-c", "ulimit -f 8; exec rdbzl "+line, in, out)
		if said, _ := command.CombinedOutput(); command.ProcessState.ExitCode() != exitOther || !bytes.Contains(said, []byte("cannot write "+out)) {
			t.Errorf("%s: %v: %s", line, command.ProcessState, said)
		}
		requireUntouched(t, out)
	}
	if r := run(nil, "convert", in, "-o", "/dev/full"); r.status != exitOther || !strings.Contains(r.stderr, "no space left") {
		t.Errorf("/dev/full gives %+v", r)
	}
}

func TestAnInterruptLeavesTheOutputUntouched(t *testing.T) {
	file := made(t, workload.Tiny, 10, 0.04)
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		out := testenv.Write(t, "dump.rdb", []byte("precious"))
		command := exec.Command("rdbzl", "convert", "-", "-o", out)
		stdin, err := command.StdinPipe()
		testenv.Check(t, err)
		testenv.Check(t, command.Start())
		_, err = stdin.Write(file[:len(file)-1]) // far more than a pipe holds, so the work has begun
		testenv.Check(t, err)
		if temporary := testenv.Glob(t, filepath.Join(filepath.Dir(out), ".*")); len(temporary) != 1 {
			t.Fatalf("the temporary files are %q", temporary)
		}
		testenv.Check(t, command.Process.Signal(signal))
		_ = command.Wait()
		if command.ProcessState.ExitCode() != exitSignal+int(signal) {
			t.Errorf("%v: %v", signal, command.ProcessState)
		}
		requireUntouched(t, out)
	}
}

func TestAnOutputKeepsItsModeAndItsLink(t *testing.T) {
	target := testenv.Write(t, "dump.rdb", rdbbytes.Small())
	link := filepath.Join(t.TempDir(), "link.rdb")
	testenv.Check(t, os.Symlink(target, link))
	must(t, "convert", link, "--target", "9", "-o", link)
	info, err := os.Lstat(target)
	testenv.Check(t, err)
	if info.Mode() != 0o600 || versionOf(t, target) != 9 {
		t.Errorf("the mode is %v", info.Mode())
	}
}

func TestAClosedPipeEndsTheProgramQuietly(t *testing.T) {
	for _, name := range []string{"export", "inspect"} {
		out, err := exec.Command(testenv.Program(t, "sh"), "-c", "rdbzl "+name+" $0 | head -c 1", testenv.Fixture("redis-6.2.16/uncounted")).CombinedOutput()
		if err != nil || len(out) != 1 {
			t.Errorf("%s: %q, %v", name, out, err)
		}
	}
}

// onTerminal starts a command with a terminal as its output, and returns the
// terminal's other end.
func onTerminal(t *testing.T, command *exec.Cmd) *os.File {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	testenv.Check(t, err)
	t.Cleanup(func() { _, _ = screen.Close(), command.Wait() })
	testenv.Check(t, unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	testenv.Check(t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	testenv.Check(t, err)
	command.Stdout, command.Stderr = terminal, terminal
	testenv.Check(t, command.Start())
	testenv.Check(t, terminal.Close())
	return screen
}

func TestKeysCannotSteerATerminal(t *testing.T) {
	path := testenv.Write(t, "dump.rdb", rdbbytes.File("REDIS0010", rdbbytes.Key(0, "a\x1b[2J\u009b", rdbbytes.Str("\x1b]0;x\x07"))))
	for _, line := range []string{"export", "export --format resp", "keys", "keys --format csv", "prefixes --format csv", "info --json", "inspect", "convert -o -"} {
		// On a slow machine, the progress bar would bring escapes of its own.
		command := exec.Command("rdbzl", append(strings.Fields(line), "--quiet", path)...)
		shown, _ := io.ReadAll(onTerminal(t, command)) // which ends in an error
		if bytes.ContainsAny(shown, "\x1b\x07\u009b") || !bytes.Contains(shown, []byte("[2J")) && !bytes.Contains(shown, []byte("output is binary")) {
			t.Errorf("%s shows %q", line, shown)
		}
	}
}

func TestProgressShowsOnATerminal(t *testing.T) {
	command := exec.Command("rdbzl", "check", "-")
	stdin, err := command.StdinPipe()
	testenv.Check(t, err)
	screen := onTerminal(t, command)
	defer time.AfterFunc(time.Minute, func() { _ = stdin.Close() }).Stop() // only so that a failure ends
	first := make([]byte, 256)
	n, _ := screen.Read(first)
	_, _ = stdin.Write(rdbbytes.Small())
	testenv.Check(t, stdin.Close())
	if rest, _ := io.ReadAll(screen); !bytes.Contains(first[:n], []byte("B/s")) || !bytes.Contains(rest, []byte("\r\x1b[K-: ok")) {
		t.Errorf("it shows %q, then %q", first[:n], rest)
	}
}

var peakLine = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// BenchmarkPeakMemory reports each command's peak on the benchmark's files.
func BenchmarkPeakMemory(b *testing.B) {
	for _, l := range []workload.Workload{workload.Mixed, workload.Tiny, workload.BigKeys, workload.OneOff} {
		b.Run(l.Name, func(b *testing.B) {
			path := testenv.Write(b, "dump.rdb", made(b, l, 10, 1))
			for _, line := range []string{
				"check", "export", "export --format resp --restore", "convert -o - --target redis-6.2 --allow-loss", "convert -o - --reencode --target 12",
				"keys --format parquet", "keys --top 100", "info", "prefixes", "report -o -",
			} {
				b.Run(line, func(b *testing.B) {
					for b.Loop() {
						var status bytes.Buffer
						command := exec.Command("rdbzl-status", append(strings.Fields(line), path)...)
						command.Stderr = &status
						testenv.Check(b, command.Run())
						kilobytes, _ := strconv.ParseFloat(peakLine.FindStringSubmatch(status.String())[1], 64)
						b.ReportMetric(kilobytes/1024, "peak-MiB")
					}
				})
			}
		})
	}
}
