package snapshot_test

import (
	"bytes"
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

func TestDiffListsTheFirstDifferencesAndCountsAll(t *testing.T) {
	side := func(value string) snapshot.Input {
		records := []string{"\xf5" + rdbbytes.Str("#!lua name=lib\n"+value)}
		for i := range 150 {
			records = append(records, rdbbytes.Key(0, "k\n"+strconv.Itoa(i), rdbbytes.Str(value)))
		}
		return snapshot.FromReader(value, bytes.NewReader(rdbbytes.File("REDIS0010", records...)))
	}
	result, err := snapshot.Diff(t.Context(), side("old"), side("new"), &snapshot.DiffOptions{Details: 1})
	testenv.Check(t, err)
	const end = "value differs  db 0  string  \"k\\n98\"\n  value differs  offset 0  (old in A, new in B)\nand 51 more\n" +
		"0 same, 0 only in A, 0 only in B, 151 differ in value, 0 in expiry, 0 duplicates"
	if first := result.Differences[0]; result.Equal() || first.Name != "lib" || first.DB != 0 || !strings.HasSuffix(result.String(), end) {
		t.Errorf("got %v", result)
	}
	heard := 0
	result, err = snapshot.Diff(t.Context(), side("old"), side("new"), &snapshot.DiffOptions{OnDifference: func(snapshot.Difference) error {
		heard++
		return nil
	}})
	if err != nil || heard != 151 || len(result.Differences) > 0 {
		t.Errorf("heard of %d: %v, %v", heard, result, err)
	}
	result, err = snapshot.Diff(t.Context(), side("old"), side("old"), nil)
	if err != nil || !result.Equal() || result.Same != 151 {
		t.Errorf("equal sides give %v, %v", result, err)
	}
}

func TestDiffRefusesWhatAnAOFLoses(t *testing.T) {
	const set = "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$1\r\nv\r\n"
	a := snapshot.Files(testenv.Write(t, "appendonly.aof", []byte(set+"*3\r\n$6\r\nBF.ADD\r\n$1\r\nf\r\n$1\r\nx\r\n")))
	b := snapshot.Files(testenv.Write(t, "dump.rdb", rdbbytes.File("REDIS0009", rdbbytes.Key(0, "k", rdbbytes.Str("w")))))
	_, err := snapshot.Diff(t.Context(), a, b, nil)
	if _, refused := errors.AsType[*snapshot.LossError](err); !refused {
		t.Errorf("got %v", err)
	}
	// The sides differ, so the AOF is read more than once. Its loss counts once.
	result, err := snapshot.Diff(t.Context(), a, b, &snapshot.DiffOptions{AllowLoss: true, Details: 1})
	if err != nil || result.Value != 1 || len(result.Losses) != 1 || result.Losses[0].Count != 1 {
		t.Errorf("got %#v, %v", result, err)
	}
}
