// Package load sends snapshots to a running server or cluster.
//
// It reads its inputs twice. The first pass makes all the commands and drops
// them, so that whatever would stop the job shows before anything is written. The
// second sends them, on one connection for each worker and node.
package load

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/filter"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
)

// defaultTimeout is the default of Options.Timeout.
const defaultTimeout = time.Minute

// Options say what to load and where.
type Options struct {
	// To is the server's URL. Password is used if that has none.
	To, Password string
	TLS          TLSOptions
	// Timeout bounds the wait for a reply, and for a server that is not ready.
	Timeout time.Duration
	// Target and Modules, if set, replace what the server says about itself.
	Target  string
	Modules []string

	Filter    filter.Filter
	Transform migrate.Transform
	Existing  Policy
	AllowLoss bool
	// DryRun ends the job before it writes anything.
	DryRun bool
	// NoRestore uses each type's own commands wherever they can rebuild a value.
	NoRestore bool
	// Rate and Bandwidth, if set, bound the keys and the bytes of each second.
	Rate, Bandwidth int64
}

// A Policy says what happens to a key or library that the server has already.
type Policy int

// The policies.
const (
	Stop Policy = iota
	Replace
	Skip
)

// A Result says what was loaded or, after a dry run, what would be.
type Result struct {
	// Server is as in "redis 7.4.1", and Primaries is 1 outside a cluster.
	Server    string `json:"server"`
	Primaries int    `json:"primaries"`
	DryRun    bool   `json:"dry_run"`
	// Of the keys that the filter kept, Loaded are on the server, Skipped were
	// there before, and Expired were past their expiry.
	Read    uint64 `json:"keys_read"`
	Kept    uint64 `json:"keys_kept"`
	Loaded  uint64 `json:"keys_loaded"`
	Skipped uint64 `json:"keys_skipped"`
	Expired uint64 `json:"keys_expired"`
	// Libraries counts the function libraries that were sent.
	Libraries int        `json:"libraries"`
	Losses    []loss.Sum `json:"-"`
}

// A job is one load.
type job struct {
	*Options
	// interruption ends when no further batch may go, and ctx a little later, so
	// that the replies to those under way are still counted.
	interruption, ctx context.Context

	group     *source.Group
	inputs    []*source.Source
	selection *filter.Selection

	to        *deployment
	primaries []*node
	target    *servers.Target
	// nowMS is the server's time at the start. Both passes drop the same keys by it.
	nowMS     int64
	restoring bool
	// grouping is set while many keys may share one command.
	grouping atomic.Bool

	pace      pace
	counts    counts
	leftovers leftovers
	failed    atomic.Pointer[error]
}

// counts are those of the second pass. A key is in doubt if the connection broke
// between its command and the reply.
type counts struct{ seen, loaded, skipped, expired, inDoubt atomic.Uint64 }

// fail stops the other workers, and returns the job's first error.
func (j *job) fail(err error) error {
	j.failed.CompareAndSwap(nil, &err)
	return j.failure()
}

func (j *job) failure() error {
	if err := j.failed.Load(); err != nil {
		return *err
	}
	return nil
}

// windDown is how long an interrupted job waits for replies, and for the server to
// delete its temporary keys.
const windDown = 2 * time.Second

// Run loads the inputs. An error says what has arrived, also if ctx has ended the
// job; it then wraps the cause of that.
func Run(ctx context.Context, group *source.Group, inputs []*source.Source, options *Options) (_ *Result, err error) {
	group.GuardLog(options.AllowLoss)
	lingering, end := context.WithCancel(context.WithoutCancel(ctx))
	defer end()
	j := &job{Options: options, interruption: ctx, ctx: lingering, group: group, inputs: inputs, selection: options.Filter.Start()}
	j.to, err = newDeployment(options, j.workers())
	if err != nil {
		return nil, err
	}
	defer j.to.close()
	stopWatching := context.AfterFunc(ctx, func() {
		_ = sleep(lingering, windDown) // which ends early if the job does
		end()
		j.to.close()
	})
	defer stopWatching()
	return j.run()
}

func (j *job) run() (*Result, error) {
	if err := j.connect(); err != nil {
		return nil, j.cause(err)
	}
	plan, err := j.check()
	if err == nil && !j.DryRun {
		err = j.tryRestore(plan)
	}
	if err != nil {
		return nil, j.nothingSent(err)
	}
	result := &Result{
		Server: cmp.Or(j.to.seed.release, j.target.String()), Primaries: len(j.primaries), DryRun: j.DryRun,
		Read: plan.Read, Kept: plan.Kept, Loaded: plan.keys - plan.existing, Skipped: plan.existing, Expired: plan.expired,
		Libraries: len(plan.libraries), Losses: plan.losses,
	}
	if j.DryRun {
		return result, nil
	}
	if err := j.send(plan); err != nil {
		return nil, j.unfinished(err, plan)
	}
	result.Loaded, result.Skipped, result.Expired = j.counts.loaded.Load(), j.counts.skipped.Load(), plan.expired+j.counts.expired.Load()
	result.Losses = j.group.Losses.Sums()
	return result, j.checkEvictions(result)
}

// workers keeps the server busy while one of them waits, even on few cores, and
// their batches within the memory that the job promises.
func (j *job) workers() int {
	const least, most = 3, 6
	return cmp.Or(j.group.Threads, min(max(j.group.Workers(), least), most))
}

func (j *job) connect() (err error) {
	j.primaries, err = j.to.discover(j.ctx)
	if err != nil {
		return err
	}
	j.target, err = targetOf(j.primaries, j.Target, j.Modules)
	if err != nil {
		return err
	}
	if note := j.target.Note(); note != "" {
		j.group.Notef(format.NoteJob, "%s", note)
	}
	j.restoring = !j.NoRestore && j.target.Server.AtLeast(5, 0) // which takes an absolute expiry
	j.grouping.Store(!j.to.isCluster)
	j.nowMS, err = j.to.now(j.ctx)
	return err
}

// send is the second pass.
func (j *job) send(plan *plan) error {
	if err := j.sendLibraries(plan.libraries); err != nil {
		return err
	}
	j.pace = pace{keyRate: j.Rate, byteRate: j.Bandwidth, onProgress: j.group.OnProgress, total: plan.bytes}
	for _, in := range j.inputs {
		if err := j.convert(in.Silent(), j.selection.Again, &j.group.Losses, func() sink { return j.newSender() }); err != nil {
			return err
		}
	}
	if j.counts.seen.Load() != plan.keys {
		return errors.New("an input changed after it was checked; load a copy of it")
	}
	return nil
}
