package snapshot_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/snapshot"
)

func TestCheckOffersOnlyARemedyThatHelps(t *testing.T) {
	inFile := func(file []byte) snapshot.Input { return snapshot.Files(testenv.Write(t, "dump.rdb", file)) }
	small := rdbbytes.Small()
	for name, c := range map[string]struct {
		in           snapshot.Input
		target, want string
	}{
		"it loads":       {inFile(small), "valkey-8", "ok"},
		"without a loss": {inFile(small), "redis-6.2", "redis-6.2, tried true, 0 losses"},
		"with a loss":    {inFile(small), "redis-3.2", "redis-3.2, tried true, 1 losses"},
		"a pipe":         {snapshot.FromReader("pipe", bytes.NewReader(small)), "redis-3.2", "redis-3.2, tried false, 0 losses"},
		"a database":     {inFile(rdbbytes.File("REDIS0009", "\xfe\x20", rdbbytes.Key(0, "k", rdbbytes.Str("v")))), "redis-7", "none"},
		"damage":         {inFile(small[:99]), "redis-6.2", "salvage"},
	} {
		result, err := snapshot.Check(t.Context(), c.in, &snapshot.CheckOptions{Target: c.target})
		testenv.Check(t, err)
		got := "none"
		switch file := result.Files[0]; {
		case result.OK:
			got = "ok"
		case file.Salvageable:
			got = "salvage"
		case file.Remedy != nil && file.Remedy.AllowLoss == (len(file.Remedy.Losses) > 0):
			got = fmt.Sprintf("%s, tried %t, %d losses", file.Remedy.Target, file.Remedy.Tried, len(file.Remedy.Losses))
		}
		if got != c.want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestCheckStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := snapshot.Check(ctx, snapshot.FromReader("pipe", bytes.NewReader(rdbbytes.Small())), nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
