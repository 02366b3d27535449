package load

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// facts are what a node says about itself. Services and ACLs forbid some of the
// commands that tell them, so any may be missing.
type facts struct {
	// info has the fields of INFO.
	info map[string]string
	// release is as in "redis 7.4.1".
	release    string
	mode, role string
	modules    []string
	// longestString is the setting proto-max-bulk-len, or 0.
	longestString int64
}

func (f *facts) number(field string) uint64 {
	n, _ := strconv.ParseUint(f.info[field], 10, 64) // 0 if it is not known
	return n
}

// mayHaveKeys is false if INFO says that a database is empty.
func (f *facts) mayHaveKeys(db int) bool {
	_, listed := f.info["# Keyspace"]
	return !listed || f.info["db"+strconv.Itoa(db)] != ""
}

// optional sends a command that the server may refuse, and gives nil if it does.
func (d *deployment) optional(ctx context.Context, n *node, words ...any) (reply, error) {
	answer, err := d.ask(ctx, n, words...).Result()
	if err != nil && refusal(err) == "" || isNotReady(err) {
		return reply{}, d.explain(n, err)
	}
	return reply{answer}, nil
}

func (d *deployment) readInfo(ctx context.Context, n *node) (map[string]string, error) {
	text, err := d.optional(ctx, n, "INFO")
	info := map[string]string{}
	for line := range strings.Lines(text.text()) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), ":")
		info[name] = value
	}
	return info, err
}

// survey fills in the facts of a node.
func (d *deployment) survey(ctx context.Context, n *node) (err error) {
	// A user may lack even PING, which then shows that the login has worked.
	if err := d.ask(ctx, n, "PING").Err(); err != nil && code(err) != "NOPERM" {
		return d.explain(n, err)
	}
	n.info, err = d.readInfo(ctx, n)
	if err != nil {
		return err
	}
	hello, err := d.optional(ctx, n, "HELLO", "2")
	if err != nil {
		return err
	}
	switch {
	case n.info["valkey_version"] != "":
		n.release = "valkey " + n.info["valkey_version"]
	case n.info["redis_version"] != "":
		n.release = "redis " + n.info["redis_version"]
	case hello.field("version").text() != "":
		n.release = hello.field("server").text() + " " + hello.field("version").text()
	}
	n.mode = cmp.Or(n.info["server_mode"], n.info["redis_mode"], hello.field("mode").text())
	n.role = cmp.Or(n.info["role"], hello.field("role").text())
	setting, err := d.optional(ctx, n, "CONFIG", "GET", "proto-max-bulk-len")
	if err != nil {
		return err
	}
	n.longestString = setting.item(1).number()
	modules := hello.field("modules")
	if modules.isNil() {
		modules, err = d.optional(ctx, n, "MODULE", "LIST")
	}
	n.modules = moduleWords(modules, strings.HasPrefix(n.release, "valkey"))
	return err
}

// moduleWords turns the names under which modules register into the words of a
// list of modules. A server does not tell the types of any other module.
func moduleWords(modules reply, isValkey bool) []string {
	const firstRedisBloom2 = 20000
	words := []string{}
	for _, module := range modules.items() {
		switch name := strings.ToLower(module.field("name").text()); {
		case name == "rejson":
			words = append(words, "json")
		case name == "bf" && isValkey && module.field("ver").number() < firstRedisBloom2:
			words = append(words, "bloomfltr") // valkey-bloom does not read RedisBloom's types
		case name == "bf":
			words = append(words, "bloom")
		case name == "ft", name == "searchlight":
			words = append(words, "search")
		case name != "none" && slices.Contains(servers.ModuleWords(), name):
			words = append(words, name)
		}
	}
	return words
}

// discover returns the primaries, each with its facts.
func (d *deployment) discover(ctx context.Context) ([]*node, error) {
	if err := d.survey(ctx, d.seed); err != nil {
		return nil, err
	}
	d.isCluster = d.seed.mode == "cluster" || d.seed.info["cluster_enabled"] == "1"
	switch {
	case d.seed.mode == "sentinel":
		return nil, fmt.Errorf("%s is a sentinel; give the address of the primary that it watches", d.seed)
	case !d.isCluster && (d.seed.role == "slave" || d.seed.role == "replica"):
		return nil, fmt.Errorf("%s is a replica; give the address of its primary", d.seed)
	case !d.isCluster:
		return []*node{d.seed}, nil
	}
	primaries, err := d.readSlots(ctx)
	for i := 0; i < len(primaries) && err == nil; i++ {
		err = d.survey(ctx, primaries[i])
	}
	return primaries, err
}

func (d *deployment) readSlots(ctx context.Context) (primaries []*node, err error) {
	slots, err := d.ask(ctx, d.seed, "CLUSTER", "SLOTS").Result()
	if err != nil {
		return nil, d.explain(d.seed, err)
	}
	for _, span := range (reply{slots}).items() {
		first, last, primary := span.item(0).number(), span.item(1).number(), span.item(2)
		owner, err := d.announced(d.seed, primary.item(0).text(), strconv.FormatInt(primary.item(1).number(), 10))
		if err != nil {
			return nil, err
		}
		for slot := max(first, 0); slot <= min(last, wire.Slots-1); slot++ {
			d.owners[slot].Store(owner)
		}
		if !slices.Contains(primaries, owner) {
			primaries = append(primaries, owner)
		}
	}
	if len(primaries) == 0 {
		return nil, fmt.Errorf("%s is in cluster mode, but no node has slots; set the cluster up with redis-cli --cluster create", d.seed)
	}
	return primaries, nil
}

// now returns the server's time in Unix milliseconds, or ours if it is not told.
func (d *deployment) now(ctx context.Context) (int64, error) {
	clock, err := d.optional(ctx, d.seed, "TIME")
	if seconds := clock.item(0).number(); seconds > 0 {
		return seconds*1000 + clock.item(1).number()/1000, nil
	}
	return time.Now().UnixMilli(), err
}

// targetOf returns what all the primaries take, unless the user says otherwise.
func targetOf(primaries []*node, name string, modules []string) (target *servers.Target, err error) {
	if modules == nil {
		modules = primaries[0].modules
		for _, n := range primaries {
			modules = slices.DeleteFunc(slices.Clone(modules), func(word string) bool { return !slices.Contains(n.modules, word) })
		}
	}
	if name != "" {
		return servers.ParseWithModules(name, modules)
	}
	var avoided rules.Traits
	for _, n := range primaries {
		own := releaseTarget(n.release)
		if own == nil {
			return nil, rdberr.BadOptions("%s does not report a version that rdbzl knows; say what it is with the option Target", n)
		}
		if target == nil || !own.Server.AtLeast(target.Server.Major, target.Server.Minor) {
			target = own
		}
		avoided |= own.Avoided
	}
	target.Avoided = avoided
	target.Modules, err = servers.ParseModules(modules)
	return target, err
}

// releaseTarget returns the target for the newest series that is not newer than
// a release, or nil.
func releaseTarget(release string) *servers.Target {
	var dialect string
	var major, minor int
	if _, err := fmt.Sscanf(release, "%s %d.%d", &dialect, &major, &minor); err != nil {
		return nil
	}
	var series format.Target
	for _, t := range format.Targets() {
		s := t.Server
		if s.Dialect.String() == dialect && (s.Major < major || s.Major == major && s.Minor <= minor) {
			series = t
		}
	}
	if series == (format.Target{}) {
		return nil
	}
	target := servers.ForHeader(format.Header{Version: series.Version, Server: series.Server, Producer: release})
	target.Assumed = false
	if series.Server.Major != major && series.Version.Has(format.FeatureShortBackLengths) { // a release that we do not know
		target.Avoided |= rules.BackLengths
	}
	return target
}
