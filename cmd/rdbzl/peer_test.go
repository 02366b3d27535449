package main

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// This file holds our reading against that of the rdb program of hdt3213/rdb.

type peerRecord struct {
	DB         int
	Key, Type  string
	Expiration time.Time
	Value      string
	Values     []string
	Members    []string
	Hash       map[string]string
	Expire     map[string]int64
	LastID     string
	Entries    []struct {
		Member string
		Score  json.Number
		Msgs   []struct {
			ID      string
			Fields  map[string]string
			Deleted bool
		}
	}
	Groups []struct{ Name, LastID string }
}

func peerContent(t *testing.T, output []byte) testenv.Content {
	content := testenv.Content{}
	for _, r := range testenv.ParseJSON[[]peerRecord](t, output) {
		key := testenv.Key{Type: r.Type, Items: append(r.Values, r.Members...)}
		switch r.Type {
		case "string":
			key.Items = []string{r.Value}
		case "hash":
			for field, value := range r.Hash {
				key.Items = append(key.Items, testenv.Field(field, value, r.Expire[field]))
			}
		case "zset":
			for _, e := range r.Entries {
				key.Items = append(key.Items, testenv.Scored(t, e.Member, e.Score.String()))
			}
		case "stream":
			key.Items = peerStream(r)
		case "functions", "aux":
			continue
		}
		if !r.Expiration.IsZero() {
			key.ExpireMS = r.Expiration.UnixMilli()
		}
		content[testenv.ID(r.DB, r.Key)] = key.Sorted()
	}
	return content
}

func peerStream(r peerRecord) (items []string) {
	for _, node := range r.Entries {
		for _, message := range node.Msgs {
			if !message.Deleted {
				items = append(items, entryText(message.ID, message.Fields))
			}
		}
	}
	items = append(items, "last "+r.LastID)
	for _, g := range r.Groups {
		items = append(items, "group "+strconv.Quote(g.Name)+" "+g.LastID)
	}
	return items
}

func entryText(id string, fields map[string]string) string {
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		id += " " + strconv.Quote(name) + strconv.Quote(fields[name])
	}
	return id
}

// lossy is what the peer's JSON makes of bytes: U+FFFD for each that is no UTF-8.
func lossy(text string) string {
	if encoded, found := strings.CutPrefix(text, "base64:"); found {
		raw, _ := base64.StdEncoding.DecodeString(encoded)
		return string([]rune(string(raw)))
	}
	return text
}

// requote applies change to each quoted string in an item.
func requote(item string, change func(string) string) (changed string) {
	for {
		start := strings.IndexByte(item, '"')
		if start < 0 {
			return changed + item
		}
		quoted, _ := strconv.QuotedPrefix(item[start:])
		text, _ := strconv.Unquote(quoted)
		changed, item = changed+item[:start]+strconv.Quote(change(text)), item[start+len(quoted):]
	}
}

// inPeerForm takes from content what the peer's JSON has no way to say: bytes
// that are no text, and the order and repeats of a stream entry's fields.
func inPeerForm(content testenv.Content) testenv.Content {
	reduced := testenv.Content{}
	for id, key := range content {
		items := make([]string, len(key.Items))
		for i, item := range key.Items {
			var texts []string
			items[i] = lossy(item)
			if key.Type == "zset" || key.Type == "hash" || key.Type == "stream" {
				items[i] = requote(item, func(text string) string { texts = append(texts, lossy(text)); return lossy(text) })
			}
			if entryID, _, isEntry := strings.Cut(item, " ["); key.Type == "stream" && isEntry {
				fields := map[string]string{}
				for pair := range slices.Chunk(texts, 2) {
					fields[pair[0]] = pair[1]
				}
				items[i] = entryText(entryID, fields)
			}
		}
		db, name, _ := strings.Cut(id, "/")
		reduced[db+"/"+lossy(name)] = testenv.Key{Type: key.Type, ExpireMS: key.ExpireMS, Items: items}.Sorted()
	}
	return reduced
}

// knownCause names why the peer is wrong about a key, or gives "".
func knownCause(key testenv.Key, difference string, hasPlainNodes bool) string {
	switch entries := len(key.Items) * map[string]int{"list": 1, "hash": 2}[key.Type]; {
	case hasPlainNodes && difference == "missing":
		return "it returns no keys from a file with a plain quicklist node"
	case key.Type == "zset" && difference == "missing" && slices.ContainsFunc(key.Items, func(item string) bool { return strings.HasSuffix(item, "Inf") }):
		return "it drops keys with infinite scores"
	case entries > 65535:
		return "it misreads blobs of more than 65535 entries"
	}
	return ""
}

// crossCheck requires that we give the server's answer, and that wherever the
// peer does not, the cause is known.
func crossCheck(t *testing.T, path string, answer testenv.Content, peerOutput []byte) {
	ours := contentOf(t, path)
	testenv.Same(t, answer, ours)
	ours = inPeerForm(ours)
	hasPlainNodes := strings.Contains(string(must(t, "inspect", path)), "plain node")
	for id, difference := range testenv.Differences(ours, peerContent(t, peerOutput), 0) {
		if cause := knownCause(ours[id], difference, hasPlainNodes); cause == "" {
			t.Errorf("a new disagreement on %.60q: %s", id, difference)
		} else {
			t.Logf("the server sides with us on %q: %s", id, cause)
		}
	}
}

func TestAgainstThePeersRecordedOutput(t *testing.T) {
	each := func(t *testing.T, outputs []string, fixtures string) {
		for _, output := range outputs {
			t.Run(testenv.Name(output), func(t *testing.T) {
				path := fixtures + "/" + testenv.Name(output) + ".rdb"
				crossCheck(t, path, testenv.Answer(t, path), testenv.Read(t, output))
			})
		}
	}
	each(t, testenv.Glob(t, testenv.Path("testdata", "peer", "*", "*.json.gz")), testenv.Path("testdata", "fixtures"))
	t.Run("shared", func(t *testing.T) {
		if testing.Short() {
			t.Skip("left out by -short")
		}
		each(t, testenv.Shared(t, "hdt3213-output/*/*.json.gz"), testenv.Shared(t, "fixtures")[0])
	})
}

// livePeer returns a function that has the peer's program export a file.
func livePeer(t *testing.T) func(t *testing.T, path string) []byte {
	program := os.Getenv("RDBZL_PEER")
	if program == "" {
		t.Skip("RDBZL_PEER does not name the rdb program of hdt3213/rdb")
	}
	return func(t *testing.T, path string) []byte {
		out := scratch(t, "out.json")
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		_ = exec.CommandContext(ctx, program, "-c", "json", "-o", out, path).Run() // its output tells more than its status
		if output := testenv.Read(t, out); json.Valid(output) {
			return output
		}
		return []byte("[]")
	}
}

func TestAgainstThePeerLive(t *testing.T) {
	peer := livePeer(t)
	testenv.EachFixture(t, func(t *testing.T, path string) {
		answer, ours := testenv.Answer(t, path), scratch(t, "ours.rdb")
		crossCheck(t, path, answer, peer(t, path))
		for version := firstVersionFor(t, path); version <= 12; version++ {
			must(t, "convert", path, "--reencode", "--target", strconv.Itoa(version), "-o", ours)
			crossCheck(t, ours, answer, peer(t, ours))
		}
	})
	t.Run("it ignores the checksum", func(t *testing.T) {
		file := testenv.Read(t, testenv.Fixture("redis-7.0.15/streams"))
		file[len(file)-1]++
		path := testenv.Write(t, "dump.rdb", file)
		if len(peerContent(t, peer(t, path))) == 0 || run(nil, "export", path).status != exitData || serverLoads(t, path) {
			t.Error("only the peer should read this file")
		}
	})
}
