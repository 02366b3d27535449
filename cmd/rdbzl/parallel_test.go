package main

import (
	"bytes"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

func TestOutputIsTheSameOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	mixed := made(t, workload.Mixed, 10, 0.01)
	var records strings.Builder
	for i := range 60_000 {
		if i%7001 == 0 {
			records.WriteString("\xfe" + rdbbytes.Len(uint64(1+i%3)) + rdbbytes.Key(2, fmt.Sprint("empty", i), "\x00") + "\xf2" + rdbbytes.Len(uint64(i), 1) + rdbbytes.Str("f"))
		}
		records.WriteString(rdbbytes.Key(32, fmt.Sprint("hash:", i), rdbbytes.Len(uint64(i-i%7001)), rdbbytes.Str(strings.Repeat(`"`, 40))))
	}
	// A string that is larger than a window, and many that expand beyond a buffer.
	records.WriteString(rdbbytes.Key(0, "large", rdbbytes.Str(strings.Repeat("é\x01", 1<<20))))
	for i := range 300 {
		records.WriteString(rdbbytes.Key(0, fmt.Sprint("lzf:", i), "\xc3", rdbbytes.Len(302, 26401), "\x00a", strings.Repeat("\xe0\xff\x00", 100)))
	}
	file := rdbbytes.File("REDIS0015", string(mixed[9:len(mixed)-9]), records.String())
	damaged := bytes.Replace(file, []byte("\x0ahash:40000"), []byte("\x8fhash:40000"), 1)
	lines := []string{
		"check --json", "keys --format csv", "export", "export --format resp --replace", "export --min-size 100", "keys --top 50 --by elements", "info --json",
		"convert -o -", "convert -o - --target 9 --reencode", "prefixes --format csv",
	}
	if testing.Short() {
		lines = lines[:2]
	}
	for _, line := range lines {
		for _, input := range [][]byte{file, damaged} {
			runtime.GOMAXPROCS(1)
			want := run(input, append(strings.Fields(line), "-")...)
			runtime.GOMAXPROCS(5)
			got := run(input, append(strings.Fields(line), "-")...)
			if failed := want.status != exitOK; failed && strings.HasPrefix(line, "convert") {
				got.stdout, want.stdout = "", "" // the unfinished output ends wherever the buffer did
			}
			if got != want || (want.status == exitOK) != bytes.Equal(input, file) {
				t.Errorf("%s: one core gives %d, %d bytes, %q; five give %d, %d bytes, %q", line, want.status, len(want.stdout), want.stderr, got.status, len(got.stdout), got.stderr)
			}
		}
	}
}
