package spool_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/support/spool"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

const limit = 2 << 20

func useTempDir(t *testing.T, folder string) {
	t.Setenv("TMPDIR", folder)
	t.Setenv("TMP", folder)
}

func TestASpoolGivesBackWhatItWasGiven(t *testing.T) {
	folder, noise := t.TempDir(), rdbbytes.Noise(1, 2*limit+100)
	useTempDir(t, folder)
	var s spool.Spool // one for all cases, so that Reset is tried too
	for _, c := range []struct {
		writes   []int
		inMemory int
	}{
		{[]int{limit - 1}, limit - 1},
		{[]int{limit - 1, 1}, 0},
		{nil, 0},
		{[]int{limit - 1, 2, 30}, 30},
		{[]int{7, limit, 9}, 9},
		{[]int{limit, limit}, 0},
	} {
		size := 0
		for _, n := range c.writes {
			if written, err := s.Write(noise[size : size+n]); written != n || err != nil {
				t.Fatalf("%v: wrote %d of %d: %v", c.writes, written, n, err)
			}
			size += n
		}
		var copied bytes.Buffer
		n, err := s.WriteTo(&copied)
		testenv.Check(t, err)
		read, err := io.ReadAll(s.Reader())
		testenv.Check(t, err)
		if want := noise[:size]; int(s.Len()) != size || int(n) != size || len(s.Tail) != c.inMemory || !bytes.Equal(copied.Bytes(), want) || !bytes.Equal(read, want) {
			t.Errorf("%v: holds %d bytes, %d in memory; copied %d and read %d", c.writes, s.Len(), len(s.Tail), n, len(read))
		}
		start, end := max(size-c.inMemory-3, 0), make([]byte, c.inMemory+4) // from the file through the tail, and past it
		if n, err := s.ReadAt(end, int64(start)); err != io.EOF || !bytes.Equal(end[:n], noise[start:size]) {
			t.Errorf("%v: reading past the end gives %d bytes and %v", c.writes, n, err)
		}
		s.Reset()
		if left, _ := os.ReadDir(folder); len(left) > 0 || s.Len() != 0 {
			t.Errorf("%v: Reset leaves %v and %d bytes", c.writes, left, s.Len())
		}
	}
}

func TestAMissingTemporaryFolderMattersOnlyPastTheLimit(t *testing.T) {
	useTempDir(t, filepath.Join(t.TempDir(), "missing"))
	s := spool.Spool{Tail: make([]byte, limit-1)}
	testenv.Check(t, s.Settle())
	s.Tail = append(s.Tail, 0)
	if err := s.Settle(); err == nil || !strings.Contains(err.Error(), "set TMPDIR") {
		t.Errorf("got %v", err)
	}
}
