// Command bench times rdbzl beside other programs, on the same files in the same
// run, and prints the tables of docs/performance.md. Run it in the root of a clone.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

var (
	folder    = flag.String("dir", filepath.Join(os.TempDir(), "rdbzl-bench"), "where the files are, or are to be made")
	scale     = flag.Float64("scale", 1, "size of the files")
	runs      = flag.Int("runs", 5, "runs of each command, of which the median counts")
	names     = flag.String("workloads", "mixed,tiny,bigkeys", "the files for the table of main jobs")
	tables    = flag.String("tables", "main,jobs,compression,aof,load", "the tables to print; there is also portable and keys")
	only      = flag.String("only", "", "keep only the reference and the rows that match this regular expression")
	withPeers = flag.Bool("peers", true, "also run librdb's rdb-cli and the program that RDBZL_PEER names")
	oneCore   = flag.Bool("one-core", true, "also time each row on one core")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	run := benchmark
	if flag.NArg() > 0 {
		run = func() error { return runTask(flag.Args()) }
	}
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

// A bench makes files as the tables ask for them. It keeps its first error, so
// that a table can be spelled out without any.
type bench struct {
	self, rdbzl string
	err         error
}

func benchmark() error {
	self, err := os.Executable()
	if err := errors.Join(err, os.MkdirAll(*folder, 0o750)); err != nil {
		return err
	}
	b := &bench{self: self, rdbzl: filepath.Join(*folder, "rdbzl"+filepath.Ext(self))}
	b.prepare("go", "build", "-o", b.rdbzl, "./cmd/rdbzl")
	fmt.Printf("%s/%s, %d cores, %s, median of %d runs\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), *runs)
	known := map[string]func(){
		"main": b.mainJobs, "jobs": b.otherJobs, "compression": b.compression, "aof": b.aof, "load": b.load, "portable": b.portable, "keys": b.manyKeys,
	}
	for name := range strings.SplitSeq(*tables, ",") {
		if known[name] == nil {
			return fmt.Errorf("there is no table %q", name)
		}
		known[name]()
	}
	return b.err
}

func (b *bench) prepare(args ...string) {
	if b.err == nil {
		log.Print(strings.Join(args, " "))
		command := exec.Command(args[0], args[1:]...)
		command.Stderr = os.Stderr
		b.err = command.Run()
	}
}

// file returns the path of a file, which the command makes if it is not there.
// The path becomes the command's last argument.
func (b *bench) file(name string, command ...string) string {
	if *scale != 1 {
		name = fmt.Sprintf("x%g-%s", *scale, name)
	}
	path := filepath.Join(*folder, name)
	if _, err := os.Stat(path); err != nil {
		b.prepare(append(command, path)...)
	}
	return path
}

// task returns the command that runs one of this program's tasks.
func (b *bench) task(args ...string) []string {
	return append([]string{b.self, "-scale", fmt.Sprint(*scale)}, args...)
}

func (b *bench) workload(name string) string { return b.file(name+".rdb", b.task("make", name)...) }

// derived returns a file that rdbzl makes.
func (b *bench) derived(name, line string, inputs ...string) string {
	return b.file(name, slices.Concat([]string{b.rdbzl, "-q"}, strings.Fields(line), inputs, []string{"-o"})...)
}
