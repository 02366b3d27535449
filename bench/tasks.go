package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
	"github.com/rdbzl/rdbzl/snapshot"
)

// A task is work that this program does in a process of its own: on Linux a
// child's peak memory is at least its parent's, so the parent must stay small.
type task struct {
	arguments int
	run       func(args []string) error
}

var tasks = map[string]task{
	"read":            {1, func(args []string) error { return read(args[0]) }},
	"write":           {2, func(args []string) error { return writeWorkload(args[0], args[1]) }},
	"make":            {2, func(args []string) error { return makeWorkload(args[0], args[1]) }},
	"make-aof":        {2, func(args []string) error { return makeAOF(args[0], args[1]) }},
	"damage":          {2, func(args []string) error { return damage(args[0], args[1]) }},
	"pack":            {3, func(args []string) error { return pack(args[0], args[1], args[2]) }},
	"load-and-save":   {1, func(args []string) error { return loadAndSave(args[0]) }},
	"rewrite":         {1, func(args []string) error { return rewrite(args[0], nil, func(*snapshot.Entry) error { return nil }) }},
	"rewrite-reading": {1, func(args []string) error { return rewrite(args[0], nil, readValue) }},
	"rewrite-concurrently": {1, func(args []string) error {
		return rewrite(args[0], &snapshot.RewriteOptions{Concurrent: true}, readValue)
	}},
}

func runTask(args []string) error {
	t, known := tasks[args[0]]
	if !known || len(args) != 1+t.arguments {
		return fmt.Errorf("the benchmark takes only flags, not %q", args)
	}
	return t.run(args[1:])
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

func writeFile(path string, write func(io.Writer) error) error {
	return atomicfile.Destination{Path: path, Compression: container.None}.Write(write)
}

func writeWorkload(name, path string) error {
	for _, l := range []workload.Workload{workload.Mixed, workload.Tiny, workload.BigKeys, workload.OneOff} {
		if l.Name == name {
			return writeFile(path, func(w io.Writer) error { return l.Write(w, format.RDB(9), *scale) })
		}
	}
	return fmt.Errorf("there is no workload %q", name)
}

// makeWorkload writes a workload. If a server is installed, that then saves it
// again, so that the bytes to be read are not our own.
func makeWorkload(name, path string) error {
	err := writeWorkload(name, path)
	program, missing := exec.LookPath("redis-server")
	if err != nil || missing != nil {
		return err
	}
	server, err := redisproc.Start(program, path)
	if err != nil {
		return err
	}
	defer server.Stop()
	if _, err := server.Do("SAVE"); err != nil {
		return err
	}
	return writeFile(path, func(w io.Writer) error {
		saved, err := os.Open(server.Dump())
		if err != nil {
			return err
		}
		_, err = io.Copy(w, saved)
		return errors.Join(err, saved.Close())
	})
}

func makeAOF(name, folder string) error {
	if name == workload.LongLog.Name {
		return workload.LongLog.Write(folder, *scale)
	}
	return workload.LargeBase.Write(folder, *scale)
}

// damage copies a file with 4 KiB in its middle set to zero.
func damage(from, to string) error {
	data, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	rest := data[len(data)/2:]
	clear(rest[:min(len(rest), 4096)])
	return os.WriteFile(to, data, 0o600) //nolint:gosec // the path is this program's own
}

func pack(program, from, to string) error {
	return writeFile(to, func(w io.Writer) error {
		command := exec.Command(program, "-c", from)
		command.Stdout = w
		return command.Run()
	})
}

func loadAndSave(aof string) error {
	absolute, err := filepath.Abs(aof)
	if err != nil {
		return err
	}
	// The server takes only a name for the AOF's folder, so it works beside that.
	const saved = "saved-by-the-server.rdb"
	beside, name := filepath.Split(absolute)
	defer os.Remove(filepath.Join(beside, saved))
	defer os.Remove(filepath.Join(beside, "log"))
	server, err := redisproc.Start("redis-server", "", "--sanitize-dump-payload", "no", "--appendonly", "yes", "--auto-aof-rewrite-percentage", "0",
		"--dir", beside, "--appenddirname", name, "--dbfilename", saved)
	if err != nil {
		return err
	}
	defer server.Stop()
	_, err = server.Do("SAVE")
	return err
}

func rewrite(path string, options *snapshot.RewriteOptions, edit func(*snapshot.Entry) error) error {
	_, err := snapshot.Rewrite(context.Background(), snapshot.Files(path), snapshot.ToWriter(os.Stdout), options, edit)
	return err
}

func readValue(e *snapshot.Entry) error {
	_, err := e.Value()
	return err
}
