package load

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/cli/console"
	"github.com/rdbzl/rdbzl/internal/jobs/memmodel"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
)

// warnOfMemory warns of each primary whose maxmemory the keys would exceed. That
// takes a pass of its own, so it is done only where there is such a limit.
func (j *job) warnOfMemory() error {
	if !slices.ContainsFunc(j.primaries, func(n *node) bool { return n.number("maxmemory") > 0 }) {
		return nil
	}
	model, all := memmodel.For(j.target.Server), needs{}
	for _, in := range j.inputs {
		err := j.scan(in.Silent(), j.selection.Again, func() parallel.Worker {
			return &measurer{job: j, meter: memmodel.Meter{Model: &model}, own: needs{}, all: all}
		})
		if err != nil {
			return err
		}
	}
	growth := map[*node]uint64{}
	for to, sum := range all {
		growth[to.node] += sum.bytes + model.Keyspace(sum.keys, sum.expiring, false)
	}
	for _, n := range j.primaries {
		limit, used := n.number("maxmemory"), n.number("used_memory")
		if limit == 0 || growth[n] == 0 || used+growth[n] <= limit {
			continue
		}
		outcome := "it will evict keys"
		if policy := n.info["maxmemory_policy"]; policy == "noeviction" || policy == "" {
			outcome = "the load will stop when it is full"
		}
		if j.Existing != Stop {
			outcome = "unless it has enough of the keys already, " + outcome
		}
		j.group.Notef(format.NoteJobWarning, "the keys will not fit in the maxmemory of %s: they take about %s, and %s of its %s are free, so %s",
			n, console.Bytes(growth[n]), console.Bytes(limit-min(used, limit)), console.Bytes(limit), outcome)
	}
	return nil
}

// A need is what the keys of one database take on one node.
type need struct{ bytes, keys, expiring uint64 }

type needs map[route]need

func (n needs) add(to route, more need) {
	sum := n[to]
	n[to] = need{sum.bytes + more.bytes, sum.keys + more.keys, sum.expiring + more.expiring}
}

// A measurer sums the memory of the keys.
type measurer struct {
	*job
	meter    memmodel.Meter
	usage    memmodel.Usage
	own, all needs
	_        parallel.Padding
}

func (m *measurer) Record(r *format.Record, d *decode.Decoder) error {
	if !r.Type.IsKey() || m.hasExpired(r) {
		return nil
	}
	if err := m.meter.Measure(r, d, &m.usage); err != nil {
		return err
	}
	one := need{bytes: m.usage.Allocated, keys: 1}
	if r.HasExpiry {
		one.expiring = 1
	}
	m.own.add(route{m.to.ownerOf(m.to.slotOf(r.Key)), r.DB}, one)
	return nil
}

func (m *measurer) Commit() error {
	for to, sum := range m.own {
		m.all.add(to, sum)
	}
	clear(m.own)
	return nil
}
