package main

import (
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestLoadReportsWhatItDid(t *testing.T) {
	server := testenv.Redis(t, "")
	server.Must("CONFIG", "SET", "requirepass", "s3cret")
	t.Setenv("REDISCLI_AUTH", "s3cret")
	url := "unix://" + server.Socket
	input := rdbbytes.File("REDIS0009", rdbbytes.Key(0, "a", rdbbytes.Str("1")), rdbbytes.Key(0, "b", rdbbytes.Str("2")))
	for _, c := range []struct {
		args           []string
		status         int
		stdout, stderr string
	}{
		{[]string{"--to", url, "--dry-run"}, exitOK, "2 keys read, 2 kept, 2 would be loaded into redis ", ""},
		{[]string{"--to", url, "--key", "a"}, exitOK, "", "2 keys read, 1 kept, 1 loaded"},
		{[]string{"--to", url}, exitData, "", "with --skip-existing, or overwrite them with --replace\nNothing was sent."},
		{[]string{"--to", url, "--skip-existing", "--json"}, exitOK, "\"keys_loaded\": 1,\n  \"keys_skipped\": 1,", ""},
		{[]string{"--to", url, "--replace", "--rate", "1000"}, exitOK, "", "2 kept, 2 loaded"},
		{[]string{"--to", "unix://:s3cret-not@" + server.Socket}, exitOther, "", "WRONGPASS"},
		{[]string{"--to", url, "unix://:s3cret@" + server.Socket}, exitOther, "", "belongs after --to"},
		{[]string{"-to=unix://:s3cret@" + server.Socket}, exitOther, "", "unknown shorthand flag"},
	} {
		r := run(input, append([]string{"load", "-"}, c.args...)...)
		if r.status != c.status || !strings.Contains(r.stdout, c.stdout) || !strings.Contains(r.stderr, c.stderr) || strings.Contains(r.stdout+r.stderr, "s3cret") {
			t.Errorf("%q gives %+v", c.args, r)
		}
	}
}
