package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

// ours returns the row of a command of ours. The files are left out of its name.
func (b *bench) ours(line string, files ...string) *contender {
	return &contender{name: "`rdbzl " + line + "`", args: slices.Concat([]string{b.rdbzl}, strings.Fields(line), files)}
}

func (c *contender) of(input string) *contender {
	c.name += ", " + input
	return c
}

// installed returns the row of another program, or nil if it is not there.
func installed(name, program string, args ...string) *contender {
	path, err := exec.LookPath(program)
	if err != nil {
		return nil
	}
	return &contender{name: name, args: append([]string{path}, args...)}
}

func checkRDB(file string) *contender { return installed("redis-check-rdb", "redis-check-rdb", file) }

func peers(file string) []*contender {
	if !*withPeers {
		return nil
	}
	peer := os.Getenv("RDBZL_PEER")
	return []*contender{
		installed("librdb, JSON", "rdb-cli", file, "--log-file", os.DevNull, "json"),
		installed("librdb, RESP", "rdb-cli", file, "--log-file", os.DevNull, "resp"),
		installed("hdt3213/rdb, JSON", peer, "-c", "json", "-o", os.DevNull, file),
		installed("hdt3213/rdb, memory CSV", peer, "-c", "memory", "-o", os.DevNull, file),
	}
}

var mainLines = []string{"check --quick", "check", "convert -o -", "keys --format csv", "export --format resp", "export", "info"}

func (b *bench) mainJobs() {
	for name := range strings.SplitSeq(*names, ",") {
		file := b.workload(name)
		rows := []*contender{checkRDB(file), {name: "plain read", args: b.task("read", file)}}
		for _, line := range mainLines {
			rows = append(rows, b.ours(line, file))
		}
		b.print(name+sizeOf(file), append(rows, peers(file)...)...)
	}
}

func (b *bench) otherJobs() {
	mixed, tiny := b.workload("mixed"), b.workload("tiny")
	old := b.derived("mixed-6.2.rdb", "convert --target redis-6.2", mixed)
	scratch := filepath.Join(*folder, "scratch")
	defer os.RemoveAll(scratch)
	b.print("Other jobs, on mixed unless the row says otherwise", checkRDB(mixed),
		b.ours("diff", mixed, old).of("against its redis-6.2 form"),
		b.ours("diff", tiny, tiny).of("tiny against itself"),
		b.ours("import -o -", b.derived("mixed.jsonl", "export", mixed)).of("of the export"),
		b.ours("convert -o -", b.derived("shards", "split --shards 3", mixed)).of("merging three shards"),
		b.ours("convert --rename-prefix user:=account: -o -", mixed),
		b.ours("convert --target redis-7.0 -o -", mixed),
		b.ours("convert --target redis-6.2 -o -", mixed),
		b.ours("split --shards 3", mixed, "-o", scratch).of("to the disk"),
		b.ours("salvage -o -", mixed).of("intact"),
		b.ours("salvage -o -", b.file("mixed-damaged.rdb", b.task("damage", mixed)...)).of("4 KiB zeroed"),
		b.ours("mask --sample 10% -o -", mixed),
		b.ours("export --value-regex coupon.express.gift", mixed),
		b.ours("prefixes --since", old, mixed).of("its redis-6.2 form"),
		&contender{name: "`snapshot.Rewrite`, changing nothing", args: b.task("rewrite", mixed)},
		&contender{name: "`snapshot.Rewrite`, reading each value whole", args: b.task("rewrite-reading", mixed)},
		&contender{name: "The same with `Concurrent`", args: b.task("rewrite-concurrently", mixed)},
	)
}

func (b *bench) compression() {
	mixed := b.workload("mixed")
	rows := []*contender{checkRDB(mixed)}
	for _, codec := range [][2]string{{"gzip", ".gz"}, {"lz4", ".lz4"}, {"zstd", ".zst"}} {
		program, suffix := codec[0], codec[1]
		rows = append(rows, b.ours("convert -o - --compress "+program, mixed), installed("`"+program+" -c`", program, "-c", mixed))
		if _, err := exec.LookPath(program); err == nil {
			packed := b.file("mixed.rdb"+suffix, b.task("pack", program, mixed)...)
			rows = append(rows, b.ours("check --quick", packed).of("of `"+suffix+"`"), installed("`"+program+" -t`", program, "-t", packed))
		}
	}
	b.print("Compressed files, on mixed", rows...)
}

func (b *bench) aof() {
	for _, kind := range [][2]string{
		{workload.LongLog.Name, "An AOF of five million commands"}, {workload.LargeBase.Name, "An AOF with mixed as its base, and 100,000 commands"},
	} {
		aof := b.file("aof-"+kind[0], b.task("make-aof", kind[0])...)
		var server *contender
		if _, err := exec.LookPath("redis-server"); err == nil {
			server = &contender{name: "redis-server, loading and saving", args: b.task("load-and-save", aof), hidesPeak: true}
		}
		saved := filepath.Join(*folder, "saved.rdb")
		b.print(kind[1], server, b.ours("convert", aof, "-o", saved).of("to the disk"), b.ours("check", aof), b.ours("log", aof))
		_ = os.Remove(saved) // it is only in the way
	}
}

func (b *bench) load() {
	program, missing := exec.LookPath("redis-server")
	if b.err != nil || missing != nil {
		return
	}
	mixed := b.workload("mixed")
	server, err := redisproc.Start(program, "")
	if err != nil {
		b.err = err
		return
	}
	defer server.Stop()
	const pipeline = `"$0" export --format resp "$1" | redis-cli -s "$2" --pipe`
	rows := []*contender{
		{name: "`rdbzl export --format resp` into `redis-cli --pipe`", args: []string{"sh", "-c", pipeline, b.rdbzl, mixed, server.Socket}},
		b.ours("load", mixed, "--to", "unix://"+server.Socket),
	}
	for _, row := range rows {
		row.before = func() error {
			_, err := server.Do("FLUSHALL")
			return err
		}
	}
	b.print("Loading mixed into an empty server", rows...)
}

// portable times the code that other processors than amd64 run.
func (b *bench) portable() {
	mixed, program := b.workload("mixed"), b.rdbzl+"-purego"
	b.prepare("go", "build", "-tags", "purego", "-o", program, "./cmd/rdbzl")
	rows := []*contender{checkRDB(mixed)}
	for _, line := range mainLines {
		twin := b.ours(line, mixed).of("portable")
		twin.args[0] = program
		rows = append(rows, b.ours(line, mixed), twin)
	}
	b.print("With and without assembly, on mixed", rows...)
}

// manyKeys shows how time and memory grow once digests go to the disk.
func (b *bench) manyKeys() {
	var rows []*contender
	for _, millions := range []float64{10, 100} {
		count := millions * 1e6 * *scale
		file := b.file(fmt.Sprintf("tiny-%gM.rdb", millions), b.self, "-scale", fmt.Sprint(count/float64(workload.Tiny.Rounds)), "write", "tiny")
		keys := fmt.Sprintf("%g million keys", count/1e6)
		rows = append(rows, b.ours("check", file).of(keys), b.ours("diff", file, file).of(keys))
	}
	b.print("Many small keys", rows...)
}
