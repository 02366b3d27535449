// Package diff compares the content of snapshots, whatever their versions,
// encodings and order.
package diff

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// A Change is a way in which the two sides differ.
type Change string

// The changes.
const (
	OnlyInA   Change = "only_in_a"
	OnlyInB   Change = "only_in_b"
	Value     Change = "value"
	Expiry    Change = "expiry"
	Duplicate Change = "duplicate"
)

// A Difference concerns one key, function library or module's aux data.
type Difference struct {
	Change Change
	Type   format.Type
	DB     int
	// Name is lent for the call.
	Name []byte
	// ExpireA and ExpireB are the key's own expiries, for Expiry.
	ExpireA, ExpireB *int64
}

// A Summary counts what a comparison found. A key that differs in both its
// value and its expiry counts for both.
type Summary struct {
	Same      uint64 `json:"same"`
	OnlyInA   uint64 `json:"only_in_a"`
	OnlyInB   uint64 `json:"only_in_b"`
	Value     uint64 `json:"value"`
	Expiry    uint64 `json:"expiry"`
	Duplicate uint64 `json:"duplicate"`
}

// Differs reports whether there is any difference.
func (s Summary) Differs() bool { return s != Summary{Same: s.Same} }

type comparison struct {
	Summary
	report   func(Difference) error
	contents map[dedup.Digest]content
	// names lists the first side on disk, to name what the second lacks.
	names spool.Spool
	// onlyInB finds duplicates among the keys that the first side lacks.
	onlyInB dedup.Set
}

// Compare reports each difference between two sides, each of them the union of
// its inputs: first in the order of b, then what only a has, in its order.
func Compare(a, b []*source.Source, f *filter.Filter, report func(Difference) error) (Summary, error) {
	c := &comparison{report: report, contents: map[dedup.Digest]content{}}
	defer c.names.Reset()
	err := readSide(a, f, c.remember)
	if err == nil {
		err = readSide(b, f, c.compare)
	}
	if err == nil {
		err = c.reportUnmatched()
	}
	return c.Summary, err
}

// An item is one record, digested.
type item struct {
	content
	db   int
	name []byte
}

type worker struct {
	digester digester
	items    []item
	names    []byte
	take     func(*item) error
	_        parallel.Padding
}

func readSide(inputs []*source.Source, f *filter.Filter, take func(*item) error) error {
	for _, in := range inputs {
		err := in.Read(func(d *decode.Decoder) error {
			return parallel.Run(d, in.Group.Workers(), func(*parallel.Turn) parallel.Worker { return f.Around(&worker{take: take}) })
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) Record(r *format.Record, d *decode.Decoder) error {
	db, name, named := dedup.Name(r)
	if !named {
		return nil
	}
	start := len(w.names)
	w.names = append(w.names, name...)
	sum, err := w.digester.digest(r, d)
	if err == nil && (!r.Type.IsKey() || !d.Empty()) {
		w.items = append(w.items, item{sum, db, w.names[start:]})
	}
	return err
}

func (w *worker) Commit() error {
	for i := range w.items {
		if err := w.take(&w.items[i]); err != nil {
			return err
		}
	}
	w.items, w.names = w.items[:0], w.names[:0]
	return nil
}

func (c *comparison) found(count *uint64, change Change, it *item) error {
	*count++
	return c.report(Difference{Change: change, Type: it.typ, DB: it.db, Name: it.name})
}

func (c *comparison) remember(it *item) error {
	name := dedup.Key(it.db, it.name)
	if earlier, known := c.contents[name]; known {
		return c.repeated(it, earlier)
	}
	c.contents[name] = it.content
	c.names.Tail = binary.AppendUvarint(binary.AppendVarint(c.names.Tail, int64(it.db)), uint64(len(it.name)))
	_, err := c.names.Write(it.name)
	return err
}

// repeated handles a name that one side has twice. Each shard of a cluster has
// all the libraries, so that is a difference only if they disagree.
func (c *comparison) repeated(it *item, earlier content) error {
	if !it.typ.IsKey() && it.value == earlier.value {
		return nil
	}
	return c.found(&c.Duplicate, Duplicate, it)
}

func (c *comparison) compare(it *item) error {
	name := dedup.Key(it.db, it.name)
	a, known := c.contents[name]
	switch {
	case !known && c.onlyInB.Add(name):
		return c.found(&c.OnlyInB, OnlyInB, it)
	case !known:
		return c.repeated(it, it.content)
	case a.matched:
		return c.repeated(it, a)
	}
	sameValue := a.typ == it.typ && a.value == it.value
	sameExpiry := a.hasExpiry == it.hasExpiry && a.expireMS == it.expireMS && a.elementExpiry == it.elementExpiry
	a.matched, a.value = true, it.value
	c.contents[name] = a
	if sameValue && sameExpiry {
		c.Same++
	}
	if !sameValue {
		if err := c.found(&c.Value, Value, it); err != nil {
			return err
		}
	}
	if sameExpiry {
		return nil
	}
	c.Expiry++
	return c.report(Difference{Change: Expiry, Type: it.typ, DB: it.db, Name: it.name, ExpireA: a.expiry(), ExpireB: it.expiry()})
}

func (c content) expiry() *int64 {
	if !c.hasExpiry {
		return nil
	}
	return new(c.expireMS)
}

func (c *comparison) reportUnmatched() error {
	names := bufio.NewReader(c.names.Reader())
	var it item
	for range len(c.contents) {
		db, err := binary.ReadVarint(names)
		if err != nil {
			return err
		}
		size, err := binary.ReadUvarint(names)
		if err != nil {
			return err
		}
		it.db, it.name = int(db), slices.Grow(it.name[:0], int(size))[:size]
		if _, err := io.ReadFull(names, it.name); err != nil {
			return err
		}
		it.content = c.contents[dedup.Key(it.db, it.name)]
		if !it.matched {
			if err := c.found(&c.OnlyInA, OnlyInA, &it); err != nil {
				return err
			}
		}
	}
	return nil
}
