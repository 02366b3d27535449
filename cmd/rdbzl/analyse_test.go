package main

import (
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/workload"
)

func TestInfoNamesAFlushAndItsAdviceWorks(t *testing.T) {
	log := []byte(workload.Commands("SET a 1", "SET b 1", "FLUSHALL", "BF.ADD filter x", "SET c 1"))
	r := run(log, "info", "-")
	if r.status != exitOK || !strings.Contains(r.stdout, "FLUSHALL is command 3") || !strings.Contains(r.stdout, "total     1 keys") || !strings.Contains(r.stderr, "BF.ADD") {
		t.Errorf("%+v", r)
	}
	for flag, want := range map[string]string{"--before-command": "total     2 keys", "--skip-command": "total     3 keys"} {
		if shown := string(pipe(t, log, "info", "-", flag, "3")); !strings.Contains(r.stdout, flag) || !strings.Contains(shown, want) || strings.Contains(shown, "FLUSHALL") {
			t.Errorf("%s gives\n%s", flag, shown)
		}
	}
}
