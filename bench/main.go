// Command bench times rdbzl beside the peers that are installed, and prints the
// tables of docs/performance.md. Run it from the project's root:
//
//	go run ./bench
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

var (
	folder    = flag.String("dir", filepath.Join(os.TempDir(), "rdbzl-bench"), "where the files are, or are to be made")
	scale     = flag.Float64("scale", 1, "size of the files")
	runs      = flag.Int("runs", 5, "runs of each command, of which the median counts")
	names     = flag.String("workloads", "mixed,tiny,bigkeys", "the files to use")
	withPeers = flag.Bool("peers", true, "also run librdb's rdb-cli and the program that RDBZL_PEER names")

	// On Linux a child's peak memory is at least its parent's. So the heavy
	// work is done by children too, through these.
	makeOnly = flag.String("make", "", "only make this workload's file")
	readOnly = flag.String("read", "", "only read this file")
)

var workloads = []workload.Workload{workload.Mixed, workload.Tiny, workload.BigKeys, workload.OneOff}

func main() {
	log.SetFlags(0)
	flag.Parse()
	var err error
	switch {
	case *readOnly != "":
		err = read(*readOnly)
	case *makeOnly != "":
		err = makeFile(*makeOnly)
	default:
		err = benchmark()
	}
	if err != nil {
		log.Fatal(err)
	}
}

func pathOf(name string) string {
	if *scale != 1 {
		name += fmt.Sprintf("-x%g", *scale)
	}
	return filepath.Join(*folder, name+".rdb")
}

func read(path string) error {
	file, err := os.Open(path)
	for buf := make([]byte, 1<<20); err == nil; {
		_, err = file.Read(buf)
	}
	if err == io.EOF {
		return file.Close()
	}
	return err
}

// makeFile writes a workload. If a server is installed, that then saves it
// again, so that the bytes to be read are not our own.
func makeFile(name string) error {
	i := slices.IndexFunc(workloads, func(l workload.Workload) bool { return l.Name == name })
	if i < 0 {
		return fmt.Errorf("there is no workload %q", name)
	}
	err := writeFile(pathOf(name), func(w io.Writer) error { return workloads[i].Write(w, format.RDB(9), *scale) })
	program, missing := exec.LookPath("redis-server")
	if err != nil || missing != nil {
		return err
	}
	server, err := redisproc.Start(program, pathOf(name))
	if err != nil {
		return err
	}
	defer server.Stop()
	if _, err := server.Do("SAVE"); err != nil {
		return err
	}
	return writeFile(pathOf(name), func(w io.Writer) error {
		saved, err := os.Open(server.Dump())
		if err != nil {
			return err
		}
		_, err = io.Copy(w, saved)
		return errors.Join(err, saved.Close())
	})
}

func writeFile(path string, write func(io.Writer) error) error {
	file, err := atomicfile.Create(path, container.None, false)
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := write(file); err != nil {
		return err
	}
	return atomicfile.Commit(file)
}

func benchmark() error {
	self, err := os.Executable()
	err = errors.Join(err, os.MkdirAll(*folder, 0o750))
	if err != nil {
		return err
	}
	rdbzl := filepath.Join(*folder, "rdbzl"+filepath.Ext(self))
	if err := prepare("go", "build", "-o", rdbzl, "./cmd/rdbzl"); err != nil {
		return err
	}
	fmt.Printf("%s/%s, %d cores, %s, median of %d runs\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), *runs)
	for name := range strings.SplitSeq(*names, ",") {
		if _, err := os.Stat(pathOf(name)); err != nil {
			if err := prepare(self, "-dir", *folder, "-scale", fmt.Sprint(*scale), "-make", name); err != nil {
				return err
			}
		}
		if err := printTable(name, pathOf(name), contenders(self, rdbzl, pathOf(name))); err != nil {
			return err
		}
	}
	return nil
}

func prepare(args ...string) error {
	log.Print(strings.Join(args, " "))
	command := exec.Command(args[0], args[1:]...)
	command.Stderr = os.Stderr
	return command.Run()
}
