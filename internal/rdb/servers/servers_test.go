package servers_test

import (
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	. "github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/listpack"
)

// What each server refuses is held against real ones by package check.

func parse(t *testing.T, name string, modules ...string) *servers.Target {
	t.Helper()
	target, err := servers.ParseWithModules(name, modules)
	testenv.Check(t, err)
	return target
}

func TestWhatAWriterDoesForEachName(t *testing.T) {
	for name, want := range map[string]struct{ short, avoids, mendsReads, vcs bool }{
		"redis-7": {}, "redis-8.6": {}, "valkey-8": {}, "valkey-9.0.4": {},
		"redis-8.8": {short: true, mendsReads: true}, "valkey-9.1": {short: true},
		"redis-8": {avoids: true, mendsReads: true}, "valkey-9": {avoids: true}, "11": {avoids: true}, "80": {avoids: true},
		"14": {short: true, avoids: true, mendsReads: true}, "valkey-9.2": {short: true, avoids: true, vcs: true},
	} {
		target := parse(t, name)
		if short := target.BackLengths() == listpack.ShortBackLengths; short != want.short || target.AvoidsBoundaryEntries() != want.avoids ||
			(target.Avoided&rules.ReadPastAdded != 0) != want.mendsReads || target.LoadsVCS() != want.vcs || target.Refused&^target.Avoided != 0 {
			t.Errorf("%s gives %#v", name, target)
		}
	}
}

func TestLoadsVersion(t *testing.T) {
	for name, want := range map[string]string{"redis-7.2": "y-----", "redis-8.8": "yyy---", "valkey-8.1": "y-----", "valkey-9.1": "y--y--", "valkey-9.2": "y--yy-"} {
		for i, number := range []int{11, 12, 14, 80, 81, 82} {
			if parse(t, name).LoadsVersion(format.RDB(number)) != (want[i] == 'y') {
				t.Errorf("%s is wrong about RDB %d", name, number)
			}
		}
	}
}

func TestForHeader(t *testing.T) {
	valkey := func(minor int) format.Server { return format.Server{Dialect: format.Valkey, Major: 9, Minor: minor} }
	for _, c := range []struct {
		header  format.Header
		name    string
		refused rules.Traits
	}{
		{format.Header{Version: format.RDB(80), Producer: "valkey 9.0.4", Server: valkey(0)}, "valkey-9.0", rules.ShortBackLength},
		{format.Header{Version: format.RDB(80), Producer: "valkey 9.0.5", Server: valkey(0)}, "valkey-9.0", 0},
		{format.Header{Version: format.RDB(11), Producer: "valkey 9.1.0", Server: valkey(1)}, "valkey-9.1", rules.UsualBackLength},
		{format.Header{Version: format.RDB(80)}, "80", 0},
		{format.Header{Version: format.RDB(3)}, "6", rules.ShortBackLength},
		{format.Header{Version: format.RDB(14), Producer: "redis 7.0.1", Server: format.Server{Major: 7}}, "14", 0},
	} {
		if got := servers.ForHeader(c.header); got.Name() != c.name || got.Refused&rules.BackLengths != c.refused || got.Note() != "" {
			t.Errorf("%+v gives %#v", c.header, got)
		}
	}
}

func TestABareNumberThatIsAlsoAReleaseGetsANote(t *testing.T) {
	for name, want := range map[string]string{
		"7": "RDB 7, which is Redis 3.2; for a server of release 7, write redis-7 or valkey-7", "9": "write valkey-9", "11": "", "redis-7": "", "": "",
	} {
		if got := parse(t, name).Note(); !strings.HasSuffix(got, want) || (got == "") != (want == "") {
			t.Errorf("%q gives %q", name, got)
		}
	}
}

func TestLatestFieldExpiries(t *testing.T) {
	redis, valkey := parse(t, "redis-8.0"), parse(t, "valkey-9")
	if redis.LatestFieldExpiryCommand() != 1<<46-1 || valkey.LatestFieldExpiryCommand() != 1<<63-1 {
		t.Error("a bound differs from the servers' source")
	}
}

func TestModules(t *testing.T) {
	for _, c := range []struct {
		target  string
		modules []string
		want    string
	}{
		{"valkey-8", nil, "----"}, {"redis-8", nil, "---y"}, {"redis-8", []string{"none"}, "---y"}, {"11", []string{}, "----"},
		{"11", []string{"JSON, search"}, "yy--"}, {"11", []string{"ft_index0", "hellotype", "vectorset"}, "--yy"},
	} {
		target := parse(t, c.target, c.modules...)
		for i, name := range []string{"ReJSON-RL", "scdtype00", "hellotype", "vectorset"} {
			if target.HasModule(name) != (c.want[i] == 'y') || target.Modules.Given() != (c.modules != nil) {
				t.Errorf("%s with %q is wrong about %s", c.target, c.modules, name)
			}
		}
	}
	for _, list := range []string{"", "json,", "none,json", "redisearch", "a b c d e"} {
		if _, err := servers.ParseWithModules("11", []string{list}); err == nil {
			t.Errorf("%q is taken", list)
		}
	}
	if _, err := servers.ParseWithModules("", []string{"json"}); err == nil {
		t.Error("modules are taken without a target")
	}
}

func TestModuleAuxIsEmpty(t *testing.T) {
	for data, want := range map[string]bool{
		ModuleID("scdtype00", 1) + Len(2, 2, 2, 0, 0): true, ModuleID("ft_index0", 9) + Len(2, 1, 2, 0, 0): true, ModuleID("hellotype", 0) + Len(2, 1, 0): true,
		ModuleID("scdtype00", 1) + Len(2, 2, 2, 1, 0): false, ModuleID("ft_index0", 9) + Len(2, 1, 2, 0, 2, 0, 0): false,
		ModuleID("hellotype", 0) + Len(2, 1, 2, 0, 0): false, ModuleID("hellotype", 0)[:5]: false, "": false,
	} {
		if servers.ModuleAuxIsEmpty([]byte(data)) != want {
			t.Errorf("%q is empty: %t", data, !want)
		}
	}
}
