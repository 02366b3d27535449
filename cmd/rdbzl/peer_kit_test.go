package main

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
	"github.com/rdbzl/rdbzl/rdbtest"
)

// peerCauses tells the disagreements of docs/checking.md apart, by what export and
// inspect show of a shrunk file. They only name what the kit has found.
var peerCauses = []struct{ name, shows string }{
	{"plain quicklist nodes", `plain node`},
	{"a count of 65535", `count: 65535`},
	{"a zipmap count of 254", `zipmap count: 254`},
	{"zipmap lengths from 253", `(?s)hash-zipmap.*\(25[34] bytes\)`},
	{"infinite scores", `,"-?inf"\]`},
	{"expiries after 2262", `"expire_ms":\d{14}`},
	{"repeated stream fields", `"fields":\["",".*","",`},
	{"bytes that are not UTF-8", `"base64:`},
}

// withFieldCounts keeps of each stream entry only how many strings it has.
func withFieldCounts(content testenv.Content) testenv.Content {
	for id, key := range content {
		for i, item := range key.Items {
			if key.Type == "stream" {
				key.Items[i] = ""
				requote(item, func(string) string { key.Items[i] += "+"; return "" })
			}
		}
		content[id] = testenv.Key{Type: key.Type, ExpireMS: key.ExpireMS, Items: key.Items}
	}
	return content
}

func TestTheKitFindsThePeersDisagreements(t *testing.T) {
	peer, load := livePeer(t), testenv.Loader(t, testenv.Program(t, "redis-server"))
	// The first comparison allows for what the peer's JSON cannot say.
	comparisons := []func(want, got testenv.Content) map[string]string{
		func(want, got testenv.Content) map[string]string {
			return testenv.Differences(inPeerForm(want), got, 0)
		},
		func(want, got testenv.Content) map[string]string {
			return testenv.Differences(withFieldCounts(want), withFieldCounts(got), 0)
		},
	}
	found := map[string]int{}
	// Each seed has one encoding, so that a common cause hides no rare one.
	encodings := generate.EncodingsOf(format.RDB(10))
	for seed := range 8 * len(encodings) {
		made, err := rdbtest.Generate(uint64(seed), &rdbtest.Options{Keys: 2, Small: true, Encodings: encodings[seed%len(encodings):][:1]})
		testenv.Check(t, err)
		path := testenv.Write(t, "dump.rdb", made.Bytes)
		for _, differences := range comparisons {
			if len(differences(testenv.ParseRecords(t, made.Records), peerContent(t, peer(t, path)))) == 0 {
				continue
			}
			disagree := func(file []byte) map[string]string {
				path = testenv.Write(t, "dump.rdb", file)
				return differences(contentOf(t, path), peerContent(t, peer(t, path)))
			}
			small, err := rdbtest.Shrink(t.Context(), made.Bytes, func(file []byte) bool { return len(disagree(file)) > 0 })
			testenv.Check(t, err)
			how, ours := disagree(small), contentOf(t, path)
			load(small).Holds(ours)
			shown := string(must(t, "export", path)) + string(must(t, "inspect", path))
			i := slices.IndexFunc(peerCauses, func(c struct{ name, shows string }) bool { return regexp.MustCompile(c.shows).MatchString(shown) })
			if i < 0 || len(ours) != 1 {
				t.Errorf("seed %d gives a new disagreement, in %d keys: %.300s\n%.2500s", seed, len(ours), strings.Join(slices.Collect(maps.Values(how)), "; "), shown)
			} else {
				found[peerCauses[i].name]++
				t.Logf("seed %d: %s: %.100s", seed, peerCauses[i].name, slices.Collect(maps.Values(how)))
			}
			break
		}
	}
	t.Log(found)
	for _, cause := range peerCauses {
		if found[cause.name] == 0 {
			t.Errorf("not found: %s", cause.name)
		}
	}
}

func TestTheKitFindsThatThePeerIgnoresTheChecksum(t *testing.T) {
	peer := livePeer(t)
	readsKeys := func(file []byte) bool { return len(peerContent(t, peer(t, testenv.Write(t, "dump.rdb", file)))) > 0 }
	bad, err := rdbtest.GenerateDamaged("checksum", 0, &rdbtest.Options{Keys: 8, Encodings: []format.Encoding{format.EncodingString}})
	testenv.Check(t, err)
	small, err := rdbtest.Shrink(t.Context(), bad.Bytes, readsKeys)
	testenv.Check(t, err)
	if path := testenv.Write(t, "dump.rdb", small); len(peerContent(t, peer(t, path))) != 1 || serverLoads(t, path) {
		t.Errorf("want one key, which only the peer reads: %q", small)
	}
}
