// Package workload makes up the snapshots for benchmarks and tests. The same
// arguments always give the same bytes.
package workload

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/writer"
)

// A Workload is a kind of data.
type Workload struct {
	Name string
	// Rounds is its size at scale 1.
	Rounds int
	fill   func(g *generator, rounds int)
}

// The workloads.
var (
	// Mixed is a web application's data.
	Mixed = Workload{"mixed", 600_000, (*generator).mixed}
	// Tiny is short strings, so that the cost of each key shows.
	Tiny = Workload{"tiny", 5_000_000, (*generator).tiny}
	// BigKeys is four huge keys, so that the cost in memory shows.
	BigKeys = Workload{"bigkeys", 3_000_000, (*generator).bigKeys}
	// OneOff is keys that share no prefix.
	OneOff = Workload{"one-off", 5_000_000, (*generator).oneOff}
)

// Write writes the workload at a scale.
func (l Workload) Write(w io.Writer, version format.Version, scale float64) error {
	out, err := writer.New(w, version, nil)
	if err != nil {
		return err
	}
	l.fill(&generator{out: out, Rand: rand.New(rand.NewPCG(1, 2))}, int(float64(l.Rounds)*scale)) //nolint:gosec // it must repeat
	return out.Close()
}

// A generator ignores the writer's errors, since Close returns the first.
type generator struct {
	*rand.Rand
	out *writer.Writer
}

var words = []string{
	"order", "paid", "shipped", "basket", "blue", "coupon", "express", "gift", "return", "stock",
	"berlin", "osaka", "lagos", "lima", "mobile", "desktop", "trial", "premium", "search", "click",
}

func (g *generator) word() string { return words[g.IntN(len(words))] }

func (g *generator) between(least, most int) int { return least + g.IntN(most-least+1) }

func (g *generator) number() format.Value { return format.Int(int64(g.between(1, 1e6))) }

func (g *generator) hex(size int) string {
	digits := make([]byte, size)
	for i := range digits {
		digits[i] = "0123456789abcdef"[g.IntN(16)]
	}
	return string(digits)
}

func (g *generator) key(record format.Record, name string, count int, element func(i int) format.Element) {
	record.Key = []byte(name)
	_ = g.out.WriteRecord(&record)
	for i := range count {
		_ = g.out.WriteElement(new(element(i)))
	}
}

func (g *generator) items(t format.Type, name string, count int, item func(i int) string) {
	g.key(format.Record{Type: t}, name, count, func(i int) format.Element { return format.Element{Value: format.Text(item(i))} })
}

func (g *generator) text(name, value string) {
	g.items(format.TypeString, name, 1, func(int) string { return value })
}

func (g *generator) tiny(rounds int) {
	for i := range rounds {
		g.text("key:"+strconv.Itoa(i), "value:"+strconv.Itoa(g.IntN(1e9)))
	}
}

func (g *generator) oneOff(rounds int) {
	for i := range rounds {
		g.text(g.word()+"-"+strconv.Itoa(i)+":"+g.word(), "v")
	}
}

func (g *generator) bigKeys(rounds int) {
	member := func(i int) string { return "member:" + strconv.Itoa(i) }
	g.key(format.Record{Type: format.TypeHash}, "big:hash", rounds, func(i int) format.Element {
		return format.Element{Field: format.Text("field:" + strconv.Itoa(i)), Value: format.Text(g.hex(20))}
	})
	g.items(format.TypeList, "big:list", rounds, func(int) string { return g.word() + ":" + g.hex(20) })
	g.key(format.Record{Type: format.TypeZSet}, "big:zset", rounds, func(i int) format.Element {
		return format.Element{Value: format.Text(member(i)), Score: g.Float64() * 1e6}
	})
	g.items(format.TypeSet, "big:set", rounds, member)
}

func (g *generator) mixed(rounds int) {
	for i := range rounds {
		id := strconv.Itoa(i)
		g.text("session:"+g.hex(32), g.hex(g.between(40, 120)))
		g.text("counter:"+g.word()+":"+id, g.number().String())
		if i%2 == 0 {
			g.page("cache:page:" + id)
		} else {
			g.profile("user:" + id + ":profile")
		}
		if i%10 == 0 {
			g.social(id)
		}
	}
	for i := range 20 {
		g.key(format.Record{Type: format.TypeStream}, "events:"+strconv.Itoa(i), rounds/20, func(n int) format.Element {
			return format.Element{Kind: format.StreamEntry, Stream: &format.StreamPart{
				ID:     format.StreamID{MS: 1700000000000 + uint64(20*n+i)},
				Fields: []format.Value{format.Text("kind"), format.Text(g.word()), format.Text("user"), g.number()},
			}}
		})
	}
	for i := range 50 {
		g.key(format.Record{Type: format.TypeHash}, "index:"+strconv.Itoa(i), max(rounds/50, 1), func(n int) format.Element {
			return format.Element{Field: format.Text(g.hex(16)), Value: format.Int(int64(50*n + i))}
		})
		g.key(format.Record{Type: format.TypeZSet}, "board:"+strconv.Itoa(i), max(rounds/50, 1), func(n int) format.Element {
			return format.Element{Value: format.Text("player:" + strconv.Itoa(50*n+i)), Score: g.Float64() * 1e6}
		})
	}
}

func (g *generator) page(name string) {
	document := []byte{'['}
	for range g.between(2, 20) {
		document = fmt.Appendf(document, `{"id":%d,"state":"%s","tag":"%s","ref":"%s"},`, g.IntN(1e7), g.word(), g.word(), g.hex(8))
	}
	document[len(document)-1] = ']'
	record := format.Record{Type: format.TypeString, HasExpiry: true, ExpireMS: 4102444800000 + g.Int64N(1e9)}
	g.key(record, name, 1, func(int) format.Element { return format.Element{Value: format.Bytes(document)} })
}

func (g *generator) profile(name string) {
	g.key(format.Record{Type: format.TypeHash}, name, g.between(5, 20), func(i int) format.Element {
		if g.IntN(2) == 0 {
			return format.Element{Field: format.Text(words[i]), Value: g.number()}
		}
		return format.Element{Field: format.Text(words[i]), Value: format.Text(g.hex(g.between(4, 24)))}
	})
}

func (g *generator) social(id string) {
	count := g.between(5, 100)
	distinct := func(i, below int) string { return strconv.Itoa(i*(below/count) + g.IntN(below/count)) }
	g.items(format.TypeList, "feed:"+id, count, func(int) string { return g.word() + ":" + g.number().String() })
	g.key(format.Record{Type: format.TypeZSet}, "rank:"+id, count, func(i int) format.Element {
		return format.Element{Value: format.Text("p" + distinct(i, 1e7)), Score: float64(g.between(1, 1e6)) / 8}
	})
	g.items(format.TypeSet, "follows:"+id, count, func(i int) string { return distinct(i, 1e6) })
	tags := g.Perm(len(words))
	g.items(format.TypeSet, "tags:"+id, g.between(3, 10), func(i int) string { return words[tags[i]] })
}
