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
	model, needs := memmodel.For(j.target.Server), map[*node]uint64{}
	for _, in := range j.inputs {
		err := j.scan(in.Silent(), j.selection.Again, func() parallel.Worker {
			return &measurer{job: j, meter: memmodel.Meter{Model: &model}, own: map[*node]uint64{}, all: needs}
		})
		if err != nil {
			return err
		}
	}
	for _, n := range j.primaries {
		limit, used := n.number("maxmemory"), n.number("used_memory")
		if limit == 0 || needs[n] == 0 || used+needs[n] <= limit {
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
			n, console.Bytes(needs[n]), console.Bytes(limit-min(used, limit)), console.Bytes(limit), outcome)
	}
	return nil
}

// A measurer sums the memory of the keys for each node.
type measurer struct {
	*job
	meter    memmodel.Meter
	usage    memmodel.Usage
	own, all map[*node]uint64
	_        parallel.Padding
}

func (m *measurer) Record(r *format.Record, d *decode.Decoder) error {
	// What a key takes in the server's tables, beyond its MEMORY USAGE.
	const tableBytes, expiryBytes = 16, 40
	if !r.Type.IsKey() || m.hasExpired(r) {
		return nil
	}
	if err := m.meter.Measure(r, d, &m.usage); err != nil {
		return err
	}
	bytes := m.usage.Bytes + tableBytes
	if r.HasExpiry {
		bytes += expiryBytes
	}
	m.own[m.to.ownerOf(m.to.slotOf(r.Key))] += bytes
	return nil
}

func (m *measurer) Commit() error {
	for n, bytes := range m.own {
		m.all[n] += bytes
	}
	clear(m.own)
	return nil
}
