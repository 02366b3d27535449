package container_test

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/synctest"

	"github.com/klauspost/compress/gzip"

	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestOutputIsTheSameOnAnyNumberOfThreadsAndTheProgramsReadIt(t *testing.T) {
	sizes := []int{1<<20 + 5}
	if !testing.Short() {
		sizes = append(sizes, 0, 100, 1<<20-1, 1<<20, 7<<20)
	}
	for c, line := range map[container.Compression]string{"gzip": "gzip -dc", "lz4": "lz4 -dc", "zstd": "zstd -dc", "vcs": "lz4 -dc"} {
		for _, size := range sizes {
			plain := sample(size)
			one := compress(t, c, plain, 1, 70_001)
			if !bytes.Equal(one, compress(t, c, plain, 2, 3<<20)) || !bytes.Equal(one, compress(t, c, plain, 5, 4096)) {
				t.Errorf("%s of %d bytes depends on the threads", c, size)
			}
			frame, hasEnvelope := bytes.CutPrefix(one, []byte("VCS\x01\x01\x00\x01"))
			if hasEnvelope != (c == container.VCS) || !bytes.Equal(testenv.Filtered(t, frame, line), plain) {
				t.Errorf("%s gives other bytes than the %d of %s", line, size, c)
			}
		}
	}
}

// Some programs read only the first member or frame, and Valkey allows only one.
func TestOutputIsOneFrame(t *testing.T) {
	plain := sample(2<<20 + 5)
	for c, envelope := range map[container.Compression]string{"vcs": "", "zstd": "VCS\x01\x02\x00\x01"} {
		if content, _, err := unwrap(append([]byte(envelope), compress(t, c, plain, 2, 1<<20)...), 1); err != nil || !bytes.Equal(content, plain) {
			t.Errorf("the first frame of %s has %d bytes: %v", c, len(content), err)
		}
	}
	member, err := gzip.NewReader(bytes.NewReader(compress(t, "gzip", plain, 2, 1<<20)))
	testenv.Check(t, err)
	member.Multistream(false)
	if size, err := io.Copy(io.Discard, member); err != nil || size != int64(len(plain)) || member.ModTime.Unix() > 0 {
		t.Errorf("the first member has %d bytes and the time %s: %v", size, member.ModTime, err)
	}
}

// A fullDisk takes some bytes.
type fullDisk struct{ room int }

var errFull = errors.New("the disk is full")

func (d *fullDisk) Write(p []byte) (int, error) {
	d.room -= len(p)
	if d.room < 0 {
		return 0, errFull
	}
	return len(p), nil
}

// synctest fails if a goroutine is left waiting.
func TestAnOutputThatFailsOrIsDiscardedLeavesNothingRunning(t *testing.T) {
	plain := sample(1<<20 + 1)
	for _, c := range container.Compressions {
		synctest.Test(t, func(t *testing.T) {
			w, err := c.NewWriter(&fullDisk{100}, 2)
			testenv.Check(t, err)
			_, _ = w.Write(plain) // which may not show the failure yet
			synctest.Wait()
			if _, err := w.Write(plain); !errors.Is(err, errFull) || !errors.Is(w.Close(), errFull) {
				t.Errorf("%s: a full disk gives %v", c, err)
			}

			var out bytes.Buffer
			w, err = c.NewWriter(&out, 2)
			testenv.Check(t, err)
			_, err = w.Write(plain)
			testenv.Check(t, err)
			synctest.Wait()
			w.Discard()
			if _, _, err := unwrap(out.Bytes(), 1); err == nil && c != container.None {
				t.Errorf("%s: a discarded output passes for whole", c)
			}
		})
	}
}

func TestTheNameOfAnOutputChoosesItsCompression(t *testing.T) {
	for name, want := range map[string]container.Compression{"a.rdb.GZ": "gzip", "a.lz4": "lz4", "a.zst": "zstd", "zst": "none", "a.gz/b": "none"} {
		if got := container.CompressionFor(name); got != want || container.CompressionFor("a"+got.Suffix()) != want {
			t.Errorf("%s gives %s", name, got)
		}
	}
}
