package keystats

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// In RDB 11, a key with a name of up to six bytes takes this much with a short
// string and with one of 200 bytes.
const (
	shortKey = 56
	longKey  = 272
)

func short(name string) string { return rdbbytes.Key(0, name, "\x01v") }

func long(name string) string { return rdbbytes.Key(0, name, rdbbytes.Str(strings.Repeat("x", 200))) }

func file(records ...string) []byte { return rdbbytes.File("REDIS0011", records...) }

// many returns count records, whose names come from a layout with one number.
func many(record func(string) string, layout string, count int) string {
	var records strings.Builder
	for i := range count {
		records.WriteString(record(fmt.Sprintf(layout, i)))
	}
	return records.String()
}

// A trial is one job on files in memory.
type trial struct {
	Options
	Request
	threads     int
	before, now [][]byte
	notes       []string
}

func (r *trial) try(t *testing.T) (*Totals, error) {
	group := source.NewGroup(t.Context(), source.Options{Threads: r.threads, OnNote: func(_ string, note format.Note) { r.notes = append(r.notes, note.Text) }})
	defer group.Close()
	add := func(name string, files [][]byte) (sources []*source.Source) {
		for i, data := range files {
			sources = append(sources, group.AddOne(source.Ref{Name: fmt.Sprint(name, i), Stream: bytes.NewReader(data)}))
		}
		return sources
	}
	job, err := r.Start(group)
	if err != nil {
		return nil, err
	}
	if r.before == nil {
		return job.Gather(add("new", r.now), r.Request)
	}
	return job.Compare(add("old", r.before), add("new", r.now), r.Request)
}

func (r *trial) run(t *testing.T) *Totals {
	t.Helper()
	totals, err := r.try(t)
	testenv.Check(t, err)
	return totals
}

func files(all ...[]byte) [][]byte { return all }

// list describes items on one line.
func list[T any](items []T, describe func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = describe(item)
	}
	return strings.Join(texts, " ")
}

func names(prefixes []*Prefix) string {
	return list(prefixes, func(p *Prefix) string { return p.Name })
}

func keysOf(rows []Row) string { return list(rows, func(r Row) string { return string(r.Key) }) }

func same[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
