package load

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/resp"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

// A plan is what the first pass has found.
type plan struct {
	filter.Counts
	findings
	losses []loss.Sum
}

// findings are those of one worker, or of all.
type findings struct {
	volume
	// keys counts those to send. Of them, existing are on the server, as far as
	// the job has asked, and outside are not in database 0.
	keys, existing, outside uint64
	expired                 uint64
	lastDB                  int
	// examples names a few of the existing keys, and homeless a key whose slot has no node.
	examples  []string
	homeless  string
	libraries []library
}

func (f *findings) add(other *findings) {
	f.keys, f.existing, f.outside = f.keys+other.keys, f.existing+other.existing, f.outside+other.outside
	f.expired, f.lastDB = f.expired+other.expired, max(f.lastDB, other.lastDB)
	f.volume.add(other.volume)
	f.homeless, f.libraries = max(f.homeless, other.homeless), append(f.libraries, other.libraries...)
	f.addExamples(other.examples...)
}

// addExamples keeps the first by name, which are the same on any number of cores.
func (f *findings) addExamples(names ...string) {
	const shown = 3
	f.examples = append(f.examples, names...)
	slices.Sort(f.examples)
	f.examples = f.examples[:min(len(f.examples), shown)]
}

// check is the first pass. It writes nothing to the server.
func (j *job) check() (*plan, error) {
	p := new(plan)
	var losses loss.Tally
	screen := dedup.NewScreen(j.budget())
	defer screen.Close()
	for _, in := range j.inputs {
		if err := in.Keep(); err != nil {
			return nil, err
		}
		screen.ReuseLanes()
		if err := j.convert(in, j.selection.Around, &losses, func() sink { return j.newChecker(p, screen.NewLane()) }); err != nil {
			return nil, err
		}
	}
	p.Counts = j.selection.Finish(j.group)
	p.losses = slices.Concat(j.group.Losses.Sums(), losses.Sums()) // the first are those of an AOF
	for _, step := range []func() error{
		func() error { return j.refuseLosses(&losses) },
		func() error { return j.refusePlaces(p) },
		func() error { return j.refuseDuplicates(screen) },
		func() error { return j.refuseExisting(p) },
		func() error { return j.chooseLibraries(p) },
		j.warnOfMemory,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// budget is smaller than for other jobs by default, to keep the whole of a load
// within 128 MiB.
func (j *job) budget() int64 { return cmp.Or(j.group.MemoryBudget, 32<<20) }

func (j *job) refuseLosses(losses *loss.Tally) error {
	lost := losses.Data()
	if len(lost) == 0 || j.AllowLoss {
		return nil
	}
	advice := "Filter it out, or accept the loss with the option AllowLoss."
	if slices.ContainsFunc(losses.Sums(), func(sum loss.Sum) bool { return sum.Kind == format.LossModuleValue }) && j.Modules == nil {
		advice += " If the server has a module that was not recognised, name its types with the option Modules."
	}
	return &RefusedError{fmt.Sprintf("refused, since this would be lost in %s:\n  %s\n%s", j.target, strings.Join(lost, "\n  "), advice)}
}

// refusePlaces fails if the server has no database or node for some key.
func (j *job) refusePlaces(p *plan) error {
	advice := fmt.Sprintf("leave the others out with the option Filter.DB 0, or move each as with the option Transform.MoveDB %d=0", p.lastDB)
	switch {
	case j.to.isCluster && p.outside > 0:
		return &RefusedError{fmt.Sprintf("a cluster has only database 0, and %d keys are in other databases; %s", p.outside, advice)}
	case p.homeless != "":
		return &RefusedError{fmt.Sprintf("no node of the cluster has the slot of the key %s; assign all slots with redis-cli --cluster fix", p.homeless)}
	case p.lastDB == 0:
		return nil
	}
	err := j.to.client(route{j.to.seed, p.lastDB}).Ping(j.ctx).Err()
	if err == nil || code(err) == "NOPERM" && !strings.Contains(refusal(err), "select") {
		return nil
	}
	if refusal(err) == "" {
		return j.to.explain(j.to.seed, err)
	}
	return &RefusedError{fmt.Sprintf("database %d cannot be selected: %v; raise the server's setting databases or, if it has only database 0, %s", p.lastDB, j.to.explain(j.to.seed, err), advice)}
}

func (j *job) refuseExisting(p *plan) error {
	if j.Existing != Stop || p.existing == 0 {
		return nil
	}
	return &RefusedError{fmt.Sprintf("the server already has %d of the %d keys (such as %s); keep those with the option SkipExisting, or overwrite them with the option Replace",
		p.existing, p.keys, strings.Join(p.examples, ", "))}
}

// A checker is the sink of the first pass.
type checker struct {
	batch
	plan  *plan
	found findings
	lane  *dedup.Lane
	// asks says whether the server may have keys in the database askedDB.
	asks    bool
	askedDB int
}

func (j *job) newChecker(p *plan, lane *dedup.Lane) *checker {
	c := &checker{batch: batch{job: j}, plan: p, lane: lane, askedDB: -1}
	c.group.queue = c.askGroup
	return c
}

func (c *checker) expiredKey() { c.found.expired++ }

func (c *checker) piece(p *resp.Piece, _ int64) error {
	r, found := p.Record, &c.found
	if !r.Type.IsKey() {
		found.libraries = append(found.libraries, library{name: string(r.Name), code: string(r.Data)})
		return nil
	}
	found.count(p)
	if !p.First {
		return nil
	}
	found.keys++
	c.lane.Add(dedup.Key(r.DB, r.Key))
	if r.DB != 0 {
		found.outside, found.lastDB = found.outside+1, max(found.lastDB, r.DB)
	}
	if c.to.isCluster && c.to.owners[c.to.slotOf(r.Key)].Load() == nil {
		found.homeless = max(found.homeless, keyName(r.DB, r.Key))
		return nil
	}
	if !c.needsAsking(r.DB) {
		return nil
	}
	name := c.keep(r.Key)
	if c.grouping.Load() {
		c.addToGroup(r.DB, name)
	} else {
		c.ask(r.DB, name)
	}
	c.keys, c.bytes = c.keys+1, c.bytes+len(r.Key)
	return c.flushIfFull(limits{maxBatchKeys, maxBatchBytes})
}

// needsAsking reports whether it matters now, and is possible, that the server has
// keys of this database.
func (c *checker) needsAsking(db int) bool {
	if db != c.askedDB {
		matters := c.Existing == Stop || c.Existing == Skip && c.DryRun
		c.askedDB, c.asks = db, matters && (db == 0 || !c.to.isCluster) && slices.ContainsFunc(c.primaries, func(n *node) bool { return n.mayHaveKeys(db) })
	}
	return c.asks
}

// ask passes over a refusal: the commands that write refuse an existing key too.
func (c *checker) ask(db int, name []byte) {
	c.queue(db, name, func(r *request) error {
		if r.err != nil && refusal(r.err) == "" {
			return c.to.explain(r.node, r.err)
		}
		if r.reply.number() > 0 {
			c.found.existing++
			c.found.addExamples(keyName(db, name))
		}
		return nil
	}, command{"EXISTS", name})
}

func (c *checker) askGroup(db int, names command) {
	names[0] = "EXISTS"
	c.queue(db, nil, func(r *request) error {
		if r.err == nil && r.reply.number() == 0 {
			return nil
		}
		if refusal(r.err) != "" { // before Redis 3.0.3, or for keys of several shards
			c.grouping.Store(false)
		}
		for _, name := range names[1:] {
			name, _ := name.([]byte)
			c.ask(db, name)
		}
		return nil
	}, names)
}

func (c *checker) finish() error {
	err := c.flush()
	c.plan.add(&c.found)
	return err
}
