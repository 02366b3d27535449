package load

import (
	"bytes"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/rdb/keyslot"
)

func TestURLs(t *testing.T) {
	tcp := func(address string) endpoint { return endpoint{"tcp", address} }
	for _, c := range []struct {
		url, fromEnvironment string
		want                 location
	}{
		{"redis://cache", "", location{endpoint: tcp("cache:6379")}},
		{"REDISS://cache:1/0", "env", location{tcp("cache:1"), true, "", "env"}},
		{"redis://[::1]:7000/", "", location{endpoint: tcp("[::1]:7000")}},
		{"redis://:p@h:1", "env", location{tcp("h:1"), false, "", "p"}},
		{"redis://u:p%40%3F@h:1", "", location{tcp("h:1"), false, "u", "p@?"}},
		{"redis://u:a/b@c#d:100%@h:1", "", location{tcp("h:1"), false, "u", "a/b@c#d:100%"}},
		{"redis://word@h:1", "", location{tcp("h:1"), false, "", "word"}},
		{"redis://word@h:1", "env", location{tcp("h:1"), false, "word", "env"}},
		{"redis://u:@h:1", "env", location{tcp("h:1"), false, "u", "env"}},
		{"unix:///run/a@/b.sock", "", location{endpoint: endpoint{"unix", "/run/a@/b.sock"}}},
		{"unix://u:p@/run/a@b.sock", "", location{endpoint{"unix", "/run/a@b.sock"}, false, "u", "p"}},
	} {
		if got, err := parseURL(c.url, c.fromEnvironment); err != nil || got != c.want {
			t.Errorf("%s gives %+v, %v", c.url, got, err)
		}
	}
}

func TestNoURLGetsADefaultHostOrIsRepeated(t *testing.T) {
	for _, url := range []string{
		"", "redis://", "redis://:6379", "redis:///0", "redis://:secret@", "redis://:secret@:6379", "redis://u:secret", "unix://", "unix://:secret@",
		"secret@host:6379", "http://:secret@host", "redis://:secret@host:0", "redis://:secret@host:65536", "redis://host?password=secret", "redis://:secret@host/3",
	} {
		if got, err := parseURL(url, ""); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q gives %+v, %v", url, got, err)
		}
	}
}

func TestANodeWithoutAHostIsOnTheHostThatNamesIt(t *testing.T) {
	d := &deployment{nodes: map[endpoint]*node{}}
	overTCP, overSocket := d.nodeAt(endpoint{"tcp", "seed:1"}), d.nodeAt(endpoint{"unix", "/socket"})
	for _, c := range []struct {
		by               *node
		host, port, want string
	}{{overTCP, "", "2", "seed:2"}, {overTCP, "::1", "2", "[::1]:2"}, {overSocket, "", "2", "/socket"}, {overTCP, "?", "2", ""}} {
		if n, err := d.announced(c.by, c.host, c.port); (err != nil) != (c.want == "") || err == nil && n.address != c.want {
			t.Errorf("%+v gives %v, %v", c, n, err)
		}
	}
}

func TestTemporaryNamesStayInTheSlot(t *testing.T) {
	d, long := &deployment{isCluster: true}, strings.Repeat("k", 300)
	names := map[string]bool{}
	for _, name := range []string{"", "user:1", "{tag}a", "{tag}b", "a{b", "a}b", "{}a", "a{}{b}", "}{", long, long + "x", long + "{tag}", "{" + long + "}"} {
		key := []byte(name)
		temporary := d.temporaryName(key)
		if keyslot.Of(temporary) != keyslot.Of([]byte(name)) || names[string(temporary)] || string(key) != name || !bytes.Equal(temporary, d.temporaryName(key)) {
			t.Errorf("%q gets %q", name, temporary)
		}
		names[string(temporary)] = true
	}
}

func TestReleasesGetTheirSeries(t *testing.T) {
	for release, want := range map[string]string{
		"redis 7.0.15": "redis-7.0", "redis 7.1.0": "redis-7.0", "valkey 8.1.3": "valkey-8.1", "redis 2.8.24": "redis-2.8", "redis 2.4.18": "", "": "",
	} {
		if got := releaseTarget(release); (got == nil) != (want == "") || got != nil && got.String() != want {
			t.Errorf("%q gives %v", release, got)
		}
	}
}

func TestOnlyModulesOfAllPrimariesCount(t *testing.T) {
	module := func(name string, version int64) any { return []any{"name", name, "ver", version} }
	primary := func(release string, modules ...any) *node {
		return &node{facts: facts{release: release, modules: moduleWords(reply{modules}, strings.HasPrefix(release, "valkey"))}}
	}
	target, err := targetOf([]*node{
		primary("valkey 9.0.1", module("json", 10002), module("bf", 10000), module("search", 10000)),
		primary("valkey 8.1.0", module("ReJSON", 20800), module("bf", 10000), module("other", 1)),
	}, "", nil)
	if err != nil || target.String() != "valkey-8.1" || target.Modules.String() != "json,bloomfltr" {
		t.Errorf("got %v with %v, %v", target, target.Modules, err)
	}
}
