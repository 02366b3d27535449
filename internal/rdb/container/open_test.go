package container_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestWhatTheProgramsWriteIsRead(t *testing.T) {
	type form struct {
		file    []byte
		layers  string
		padding int64
	}
	plain, mark := append(rdbbytes.Small(), sample(140_000)...), []byte(strings.Repeat("0a1b", 10))
	zstd, vcs := testenv.Filtered(t, plain, "zstd -c"), append([]byte("VCS\x01\x01\x00\x01"), testenv.Filtered(t, plain, "lz4 -c -B4 -BD -BX")...)
	skippable := []byte("\x5a\x2a\x4d\x18\x02\x00\x00\x00hi")
	forms := map[string]form{
		"plain":        {plain, "", 0},
		"sized":        {fmt.Appendf(nil, "+FULLRESYNC %s 0\r\n\n\n$%d\r\n%s", mark, len(plain), plain), "replication", 0},
		"diskless":     {fmt.Appendf(nil, "$EOF:%s\r\n%s%[1]s", mark, plain), "replication", 0},
		"vcs lz4":      {append(vcs, "xy"...), "vcs+lz4", 0},
		"vcs zstd":     {slices.Concat([]byte("VCS\x01\x02\x00\x01"), zstd, zstd), "vcs+zstd", 0},
		"diskless vcs": {slices.Concat([]byte("$EOF:"), mark, []byte("\r\n"), vcs, mark), "replication vcs+lz4", 0},
		"nested":       {testenv.Filtered(t, zstd, "gzip -c"), "gzip zstd", 0},
		"skipping":     {slices.Concat(skippable, zstd, skippable), "zstd", 0},
	}
	programs := []string{"gzip -c", "lz4 -c -B4 -BD -BX", "zstd -c"}
	if !testing.Short() { // their buffers are large
		programs = append(programs, "lz4 -c", "lz4 -c -l", "zstd -c --long=24 --no-check")
	}
	for _, line := range programs {
		codec, _, _ := strings.Cut(line, " ")
		twice := append(testenv.Filtered(t, plain[:1000], line), testenv.Filtered(t, plain[1000:], line)...)
		forms[line+", twice"] = form{twice, codec, 0}
		for _, padding := range []string{"\x00", "\n", "\r\n", strings.Repeat("\x00", 70_000)} {
			forms[fmt.Sprintf("%s, then %.3q", line, padding)] = form{slices.Concat(twice, []byte(padding)), codec, int64(len(padding))}
		}
	}
	// Nothing marks the end of a legacy frame, so these read as the start of a block.
	delete(forms, `lz4 -c -l, then "\n"`)
	delete(forms, `lz4 -c -l, then "\r\n"`)
	for name, f := range forms {
		for _, threads := range []int{1, 3} {
			content, stream, err := unwrap(f.file, threads)
			if err != nil || !bytes.Equal(content, plain) || strings.Join(stream.Layers, " ") != f.layers || stream.Padding() != f.padding {
				t.Errorf("%s on %d threads: %d bytes and %v from %+v", name, threads, len(content), err, stream)
			}
		}
	}
}

func TestFaultsInAWrapper(t *testing.T) {
	plain := rdbbytes.Small()[:100]
	require := func(name string, file []byte, class error, says string) {
		t.Helper()
		for _, threads := range []int{1, 3} {
			if _, _, err := unwrap(file, threads); !errors.Is(err, class) || !strings.Contains(err.Error(), says) {
				t.Errorf("%s on %d threads: %v", name, threads, err)
			}
		}
	}
	for line, fromEnd := range map[string]int{"gzip -c": 6, "lz4 -c -B4": 1, "zstd -c": 1} {
		wrapped := testenv.Filtered(t, plain, line)
		twice := slices.Concat(wrapped, wrapped)
		for size := 4; size < len(wrapped)+12; size++ {
			if size != len(wrapped) && (!testing.Short() || size%9 == 0) {
				require(fmt.Sprint(line, " cut to ", size), twice[:size], format.ErrTruncated, "wrapper is complete")
			}
		}
		require(line+" and text", slices.Concat(wrapped, []byte("\ndone\n")), format.ErrCorrupt, `data ("done")`)
		require(line+" and a member behind zeros", slices.Concat(wrapped, make([]byte, 70_000), wrapped), format.ErrCorrupt, "nor padding")
		wrapped[len(wrapped)-fromEnd]++
		require(line, wrapped, format.ErrChecksum, "wrapper's own checksum")
	}
	require("a large window", testenv.Filtered(t, plain, "zstd -c --long=30"), format.ErrLimit, "MaxWindow")
	require("a short frame", fmt.Appendf(nil, "$%d\r\n%s", len(plain)+1, plain), format.ErrTruncated, "replication framing")
	require("a later envelope", []byte("VCS\x02\x01\x00\x01\x04\x22\x4d\x18"), format.ErrUnsupported, "version 2")
	require("an envelope of other content", []byte("VCS\x01\x01\x00\x02\x04\x22\x4d\x18"), format.ErrUnsupported, "kind 2")
	require("an envelope of another codec", []byte("VCS\x01\x02\x00\x01\x04\x22\x4d\x18"), format.ErrUnsupported, "codec 2")
	for range 4 {
		plain = compress(t, "lz4", plain, 1, 1000)
	}
	_, _, err := unwrap(plain, 1)
	testenv.Check(t, err)
	require("five wrappers", compress(t, "lz4", plain, 1, 1000), format.ErrLimit, "more than 4 wrappers")
}

func TestACutFileGivesTheSameOnAnyNumberOfThreads(t *testing.T) {
	for _, c := range []container.Compression{"gzip", "lz4", "zstd"} {
		whole := compress(t, c, sample(900_000), 1, 1<<20)
		one, _, _ := unwrap(whole[:len(whole)*2/3], 1)
		if many, _, err := unwrap(whole[:len(whole)*2/3], 4); !bytes.Equal(one, many) || len(one) < 300_000 || !errors.Is(err, format.ErrTruncated) {
			t.Errorf("%s: %d bytes on one thread, and on four %d and %v", c, len(one), len(many), err)
		}
	}
}

func TestAFailureToReadIsNoFaultOfTheData(t *testing.T) {
	failure := errors.New("the disk failed")
	for _, c := range container.Compressions {
		whole := compress(t, c, sample(5000), 1, 1000)
		for _, size := range []int{2, len(whole) / 2, len(whole)} {
			stream, err := container.Options{MaxWindow: window}.Open(io.MultiReader(bytes.NewReader(whole[:size]), iotest.ErrReader(failure)))
			if err == nil {
				_, err = io.ReadAll(stream)
				stream.Close()
			}
			if readsNoFurther := c == container.VCS && size == len(whole); !errors.Is(err, failure) && !readsNoFurther {
				t.Errorf("%s, after %d bytes: %v", c, size, err)
			}
		}
	}
}

// synctest fails if a goroutine is left waiting.
func TestCloseEndsTheReadingAhead(t *testing.T) {
	for _, c := range []container.Compression{"gzip", "lz4", "zstd"} {
		file := bytes.Repeat(compress(t, c, sample(300_000), 1, 1<<20), 10)
		synctest.Test(t, func(t *testing.T) {
			stream, err := container.Options{MaxWindow: window, Threads: 4}.Open(bytes.NewReader(file))
			testenv.Check(t, err)
			synctest.Wait()
			stream.Close()

			// A pipe that falls silent must not hold up Close.
			r, w := io.Pipe()
			go func() { _, _ = w.Write(file[:len(file)/10]) }()
			stream, err = container.Options{MaxWindow: window, Threads: 4}.Open(r)
			testenv.Check(t, err)
			synctest.Wait()
			stream.Close()
			testenv.Check(t, r.Close())
		})
	}
}

func TestWhatFollowsReplicationFraming(t *testing.T) {
	for after, wantCommands := range map[string]bool{"*1\r\n$4\r\nPING\r\n": true, "other": false} {
		_, stream, err := unwrap([]byte("$5\r\nREDIS\r\n"+after), 1)
		testenv.Check(t, err)
		if size, commands, err := stream.Leftover(); size != int64(len(after)) || commands != wantCommands || err != nil {
			t.Errorf("%q gives %d, %t, %v", after, size, commands, err)
		}
	}
}

func TestABlobIsBoundedAndWhole(t *testing.T) {
	var blobs container.BlobDecoder
	defer blobs.Close()
	for _, codec := range []container.Codec{container.LZ4, container.Zstd} {
		plain := sample(1 << 20)
		frame := compress(t, container.Compression(codec), plain, 1, 1<<20)
		if content, err := blobs.Decode(codec, frame, 1<<20); err != nil || !bytes.Equal(content, plain) {
			t.Errorf("%s: %v", codec, err)
		}
		if _, err := blobs.Decode(codec, frame, 1<<20-1); !errors.Is(err, format.ErrLimit) {
			t.Errorf("%s over the limit: %v", codec, err)
		}
		if _, err := blobs.Decode(codec, frame[:len(frame)-9], 1<<20); !errors.Is(err, format.ErrCorrupt) {
			t.Errorf("%s, cut: %v", codec, err)
		}
	}
}
