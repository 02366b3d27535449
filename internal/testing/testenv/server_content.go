package testenv

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
)

// Text applies the rule by which records hold bytes.
func Text(raw string) string {
	if utf8.ValidString(raw) && !strings.HasPrefix(raw, "base64:") {
		return raw
	}
	return "base64:" + base64.StdEncoding.EncodeToString([]byte(raw))
}

func texts(reply redisproc.Reply) []string {
	all := make([]string, len(reply.Items))
	for i, item := range reply.Items {
		all[i] = Text(item.Text)
	}
	return all
}

func (s *Server) number(words ...string) int64 {
	n, err := strconv.ParseInt(s.Must(words...).Text, 10, 64)
	Check(s.tb, err)
	return n
}

// Holds fails the test unless the server's keys are want.
func (s *Server) Holds(want Content) {
	s.tb.Helper()
	report(s.tb, Differences(want, s.Content(), s.ExpirySlack()))
}

// ExpirySlack returns by how many milliseconds the server's expiries can be off.
func (s *Server) ExpirySlack() int64 {
	if !s.Release.AtLeast(7, 0) { // which can only tell the time to live
		return time.Minute.Milliseconds()
	}
	return 0
}

var databaseLine = regexp.MustCompile(`db(\d+):`)

// EachKey selects each database in turn and calls visit with its keys.
func (s *Server) EachKey(visit func(db int, name string)) {
	for _, match := range databaseLine.FindAllStringSubmatch(s.Must("INFO", "keyspace").Text, -1) {
		db, _ := strconv.Atoi(match[1])
		s.Must("SELECT", match[1])
		for _, name := range s.Must("KEYS", "*").Items {
			visit(db, name.Text)
		}
	}
}

// Content asks the server for all of its keys.
func (s *Server) Content() Content {
	content := Content{}
	s.EachKey(func(db int, name string) { content[ID(db, Text(name))] = s.key(name).Sorted() })
	return content
}

func (s *Server) key(name string) Key {
	k := Key{Type: s.Must("TYPE", name).Text}
	if s.Release.AtLeast(7, 0) {
		k.ExpireMS = max(s.number("PEXPIRETIME", name), 0)
	} else if left := s.number("PTTL", name); left >= 0 {
		k.ExpireMS = time.Now().UnixMilli() + left
	}
	switch k.Type {
	case "string":
		k.Items = []string{Text(s.Must("GET", name).Text)}
	case "list":
		k.Items = texts(s.Must("LRANGE", name, "0", "-1"))
	case "set":
		k.Items = texts(s.Must("SMEMBERS", name))
	case "zset":
		k.Items = s.scored(name)
	case "array":
		k.Items = s.array(name)
	case "hash":
		k.Items = s.fields(name)
	case "stream":
		k.addStream(s.stream(name))
	}
	return k
}

// scored also holds the server to the order of a sorted set. A server takes that
// of a packed one on trust, and sorting the items would hide a wrong one.
func (s *Server) scored(name string) (items []string) {
	lastScore, lastMember := math.Inf(-1), ""
	for flat := s.Must("ZRANGE", name, "0", "-1", "WITHSCORES").Items; len(flat) > 0; flat = flat[2:] {
		member := flat[0].Text
		score, err := strconv.ParseFloat(flat[1].Text, 64)
		Check(s.tb, err)
		if score < lastScore || score == lastScore && member < lastMember {
			items = append(items, fmt.Sprintf("%q is out of order", member))
		}
		items, lastScore, lastMember = append(items, Scored(s.tb, Text(member), flat[1].Text)), score, member
	}
	return items
}

func (s *Server) array(name string) (items []string) {
	for _, pair := range s.Must("ARSCAN", name, "0", "18446744073709551614").Items {
		items = append(items, ArrayItem(pair.Items[0].Text, Text(pair.Items[1].Text)))
	}
	return items
}

func (s *Server) fields(name string) (items []string) {
	flat := s.Must("HGETALL", name).Items
	expiries := make([]redisproc.Reply, len(flat)/2)
	if s.Release.Dialect == format.Redis && s.Release.AtLeast(7, 4) || s.Release.AtLeast(9, 0) {
		command := []string{"HPEXPIRETIME", name, "FIELDS", strconv.Itoa(len(expiries))}
		for i := range expiries {
			command = append(command, flat[2*i].Text)
		}
		expiries = s.Must(command...).Items
	}
	for i, expiry := range expiries {
		ms, _ := strconv.ParseInt(expiry.Text, 10, 64)
		items = append(items, Field(Text(flat[2*i].Text), Text(flat[2*i+1].Text), max(ms, 0)))
	}
	return items
}

func (s *Server) stream(name string) stream {
	value := stream{LastID: s.Must("XINFO", "STREAM", name).Field("last-generated-id").Text}
	for _, e := range s.Must("XRANGE", name, "-", "+").Items {
		value.Entries = append(value.Entries, entry{e.Items[0].Text, texts(e.Items[1])})
	}
	groups, detailed := s.Must("XINFO", "GROUPS", name), s.Release.AtLeast(6, 0)
	if detailed {
		groups = s.Must("XINFO", "STREAM", name, "FULL", "COUNT", "0").Field("groups")
	}
	for _, info := range groups.Items {
		g := group{Name: Text(info.Field("name").Text), LastID: info.Field("last-delivered-id").Text}
		if detailed {
			g.Pending = []pending{}
		}
		for _, p := range info.Field("pending").Items {
			g.Pending = append(g.Pending, pending{p.Items[0].Text, json.Number(p.Items[2].Text), json.Number(p.Items[3].Text)})
		}
		for _, info := range info.Field("consumers").Items {
			c := consumer{Name: Text(info.Field("name").Text), SeenMS: json.Number(info.Field("seen-time").Text)}
			for _, p := range info.Field("pending").Items {
				c.Pending = append(c.Pending, p.Items[0].Text)
			}
			g.Consumers = append(g.Consumers, c)
		}
		value.Groups = append(value.Groups, g)
	}
	return value
}
