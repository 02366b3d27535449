package testenv

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Content is the keys of a snapshot by database and name, in a form that two
// sources can be compared in. This file reads it with the standard library only.
type Content map[string]Key

// A Key is one key in that form.
type Key struct {
	Type     string
	ExpireMS int64
	// Items are the elements, sorted unless their order matters.
	Items []string
	// Deliveries and SeenTimes describe a stream's groups. They are empty where
	// the source cannot tell.
	Deliveries, SeenTimes []string
}

// ID returns the index of a key in a Content.
func ID(db int, key string) string { return fmt.Sprintf("%d/%s", db, key) }

// Answer returns what the server that wrote a fixture said it holds.
func Answer(tb testing.TB, path string) Content {
	tb.Helper()
	return ParseRecords(tb, Read(tb, strings.TrimSuffix(path, ".rdb")+".jsonl.gz"))
}

// ParseRecords reads JSON Lines, leaving out the records that are no keys.
func ParseRecords(tb testing.TB, lines []byte) Content {
	tb.Helper()
	content := Content{}
	for line := range bytes.Lines(lines) {
		var record struct {
			DB       int
			Key      *string
			Type     string
			ExpireMS int64 `json:"expire_ms"`
			Value    json.RawMessage
		}
		Check(tb, json.Unmarshal(line, &record))
		if record.Key == nil {
			continue
		}
		id, key := ID(record.DB, *record.Key), Key{Type: record.Type, ExpireMS: record.ExpireMS}
		if _, twice := content[id]; twice {
			tb.Fatalf("duplicate key %q", id)
		}
		key.parseValue(tb, record.Value)
		content[id] = key.Sorted()
	}
	return content
}

// Sorted returns k with its items sorted, unless it is a list or a stream. The
// order of a sorted set is checked where a server is asked; see Server.scored.
func (k Key) Sorted() Key {
	if k.Type != "list" && k.Type != "stream" {
		slices.Sort(k.Items)
	}
	return k
}

// ParseJSON returns the value that raw spells.
func ParseJSON[T any](tb testing.TB, raw []byte) (v T) {
	tb.Helper()
	Check(tb, json.Unmarshal(raw, &v))
	return v
}

// Scored returns the item of a sorted set's member.
func Scored(tb testing.TB, member, score string) string {
	tb.Helper()
	f, err := strconv.ParseFloat(strings.Trim(score, `"`), 64)
	Check(tb, err)
	return fmt.Sprintf("%q %v", member, f+0) // adding 0 drops the sign of a zero
}

// Field returns the item of a hash's field.
func Field(name, value string, expireMS int64) string {
	return fmt.Sprintf("%q %q %d", name, value, expireMS)
}

var exponentForm = regexp.MustCompile(`^-?\d(\.\d+)?e[-+]?\d+$`)

// ArrayItem returns the item of an array. A server prints the numbers that it
// stores as floats in its own way, so those with an exponent are spelled out.
func ArrayItem(index, text string) string {
	if f, err := strconv.ParseFloat(text, 64); err == nil && exponentForm.MatchString(text) {
		text = floatText(f)
	}
	return fmt.Sprintf("%s %q", index, text)
}

func floatText(f float64) string {
	text := strconv.FormatFloat(f, 'f', -1, 64)
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	return text
}

func arrayText(tb testing.TB, raw json.RawMessage) string {
	tb.Helper()
	if raw[0] == '"' {
		return ParseJSON[string](tb, raw)
	}
	number := ParseJSON[struct{ Float json.RawMessage }](tb, raw).Float
	if number[0] == '"' { // an infinity or NaN
		return ParseJSON[string](tb, number)
	}
	return floatText(ParseJSON[float64](tb, number))
}

func (k *Key) parseValue(tb testing.TB, raw json.RawMessage) {
	tb.Helper()
	switch k.Type {
	case "string":
		k.Items = []string{ParseJSON[string](tb, raw)}
	case "list", "set":
		k.Items = ParseJSON[[]string](tb, raw)
	case "zset":
		for _, pair := range ParseJSON[[][2]json.RawMessage](tb, raw) {
			k.Items = append(k.Items, Scored(tb, ParseJSON[string](tb, pair[0]), string(pair[1])))
		}
	case "hash":
		for name, value := range ParseJSON[map[string]json.RawMessage](tb, raw) {
			var field struct {
				Value    string
				ExpireMS int64 `json:"expire_ms"`
			}
			if value[0] == '"' {
				field.Value = ParseJSON[string](tb, value)
			} else {
				Check(tb, json.Unmarshal(value, &field))
			}
			k.Items = append(k.Items, Field(name, field.Value, field.ExpireMS))
		}
	case "array":
		for _, item := range ParseJSON[struct{ Items [][2]json.RawMessage }](tb, raw).Items {
			k.Items = append(k.Items, ArrayItem(string(item[0]), arrayText(tb, item[1])))
		}
	case "stream":
		k.addStream(ParseJSON[stream](tb, raw))
	default:
		k.Items = []string{string(raw)}
	}
}

type stream struct {
	Entries []entry
	LastID  string `json:"last_id"`
	Groups  []group
}

type entry struct {
	ID     string
	Fields []string
}

type group struct {
	Name      string
	LastID    string `json:"last_id"`
	Pending   []pending
	Consumers []consumer
}

type pending struct {
	ID            string
	DeliveryMS    json.Number `json:"delivery_ms"`
	DeliveryCount json.Number `json:"delivery_count"`
}

type consumer struct {
	Name    string
	SeenMS  json.Number `json:"seen_ms"`
	Pending []string
}

func (k *Key) addStream(s stream) {
	for _, e := range s.Entries {
		k.Items = append(k.Items, fmt.Sprintf("%s %q", e.ID, e.Fields))
	}
	k.Items = append(k.Items, "last "+s.LastID)
	for _, g := range s.Groups {
		k.Items = append(k.Items, fmt.Sprintf("group %q %s", g.Name, g.LastID))
		if g.Pending == nil {
			continue
		}
		k.Deliveries = append(k.Deliveries, fmt.Sprintf("%q %v", g.Name, g.Pending))
		for _, c := range g.Consumers {
			k.Deliveries = append(k.Deliveries, fmt.Sprintf("%q %v", c.Name, c.Pending))
			k.SeenTimes = append(k.SeenTimes, c.SeenMS.String())
		}
	}
}

// Differences describes each key in which got is not want. Expiries may be off
// by slackMS.
func Differences(want, got Content, slackMS int64) map[string]string {
	found := map[string]string{}
	sameIfKnown := func(a, b []string) bool { return a == nil || b == nil || slices.Equal(a, b) }
	for id, w := range want {
		switch g, present := got[id]; {
		case !present:
			found[id] = "missing"
		case w.Type != g.Type || !slices.Equal(w.Items, g.Items):
			found[id] = fmt.Sprintf("value: want %s %.200s, got %s %.200s", w.Type, fmt.Sprint(w.Items), g.Type, fmt.Sprint(g.Items))
		case !sameIfKnown(w.Deliveries, g.Deliveries) || !sameIfKnown(w.SeenTimes, g.SeenTimes):
			found[id] = fmt.Sprintf("groups: want %.300s, got %.300s", fmt.Sprint(w.SeenTimes, w.Deliveries), fmt.Sprint(g.SeenTimes, g.Deliveries))
		case max(w.ExpireMS-g.ExpireMS, g.ExpireMS-w.ExpireMS) > slackMS:
			found[id] = fmt.Sprintf("expiry: want %d, got %d", w.ExpireMS, g.ExpireMS)
		}
	}
	for id := range got {
		if _, expected := want[id]; !expected {
			found[id] = "unexpected"
		}
	}
	return found
}

// Same fails the test unless got is want.
func Same(tb testing.TB, want, got Content) {
	tb.Helper()
	report(tb, Differences(want, got, 0))
}

func report(tb testing.TB, found map[string]string) {
	tb.Helper()
	for _, id := range slices.Sorted(maps.Keys(found))[:min(len(found), 5)] {
		tb.Errorf("%.80q: %s", id, found[id])
	}
}
