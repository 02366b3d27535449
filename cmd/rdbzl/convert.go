package main

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rdbzl/rdbzl/internal/jobs/migrate"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

func (a *app) convertCommand() *cobra.Command {
	var plan migrate.Plan
	c := &cobra.Command{
		Use:   "convert FILE... -o OUT",
		Short: "Rewrite, filter or merge snapshots, or change their version",
		Long: `Convert writes one snapshot with the keys of all inputs. Values that the target
can hold are passed on as they are, and the others are rebuilt.

If the target cannot hold some of the data, convert says what and writes
nothing, unless --allow-loss is given. Filters see the keys before any change.`,
		Example: `  rdbzl convert dump.rdb --target redis-6.2 -o old.rdb
  rdbzl convert dump.rdb --match 'user:*' --rename-prefix user:=account: -o accounts.rdb
  rdbzl convert shard-*.rdb --on-conflict last -o all.rdb.zst
  rdbzl convert backup.rdb --shift-expiry age -o dump.rdb`,
		Args: cobra.MinimumNArgs(1),
		RunE: a.withJob(&plan, func(job *migrate.Job, accept func() error) error {
			return a.writeOutput(outputKind{binary: true, mayRefuse: job.ChangesVersion(), inPlace: true}, func(w io.Writer) error {
				return job.Convert(w, accept)
			})
		}),
	}
	a.snapshotOutputFlags(c, snapshotOutputUsage)
	a.planFlags(c, &plan)
	return c
}

// withJob is action for a command that carries out plan. work must call accept
// before it completes an output.
func (a *app) withJob(plan *migrate.Plan, work func(job *migrate.Job, accept func() error) error) func(*cobra.Command, []string) error {
	return a.withSnapshots(func(inputs []*source.Input) error {
		a.keepsAll = true
		plan.Filter, plan.Version, plan.Losses = &a.filter, a.targetVersion(), &a.losses
		plan.Encoder.NoChecksum = a.compression == container.VCS // as Valkey writes it: the frame has its own
		job, err := migrate.Start(*plan, inputs)
		if err != nil {
			return err
		}
		defer job.Close()
		return work(job, func() error {
			if dropped := job.Conflicts(); dropped > 0 {
				a.console.Notef("settled %d conflicts by keeping the %s of each", dropped, plan.OnConflict)
			}
			return a.acceptLosses(job.OutputVersion().String())
		})
	})
}

func (a *app) planFlags(c *cobra.Command, plan *migrate.Plan) {
	t, flags := &plan.Transform, c.Flags()
	a.lossFlags(c, "the input's")
	flags.BoolVar(&plan.Encoder.Reencode, "reencode", false, "rebuild every value from its elements")
	choiceFlag(c, &plan.OnConflict, "on-conflict", "what to do with a key that comes twice (default fail)", migrate.Fail, migrate.First, migrate.Last)
	flag(c, "rename-prefix", "OLD=NEW", "replace a prefix of keys (may repeat; the first that fits is used)", parseRename, func(r migrate.Rename) {
		t.Renames = append(t.Renames, r)
	})
	t.Moves = map[int]int{}
	flags.Var(parsed{kind: "FROM=TO", set: func(move string) error { return addMove(t.Moves, move) }}, "move-db", "move a database's keys to another (may repeat)")
	flags.BoolVar(&t.DropExpiry, "drop-expiry", false, "make keys and hash fields persistent")
	flags.Var(parsed{kind: "DURATION", set: func(shift string) error { return setShift(t, shift) }}, "shift-expiry",
		"add a duration to each expiry; 'age' adds the snapshot's age")
	c.MarkFlagsMutuallyExclusive("drop-expiry", "shift-expiry")
	flags.BoolVar(&t.StripModules, "strip-modules", false, "drop the values, key metadata and aux data of modules")
	a.readingFlags(c)
}

// Base64 may itself end in equals signs.
var renamePattern = regexp.MustCompile(`(?s)^(base64:[A-Za-z0-9+/]*={0,2}|[^=]*)=(.*)$`)

func parseRename(argument string) (rename migrate.Rename, err error) {
	match := renamePattern.FindSubmatch([]byte(argument))
	if match == nil {
		return rename, errors.New("give OLD=NEW; either may be empty, or base64: and Base64")
	}
	rename.From, err = escape.Decode(match[1])
	if err == nil {
		rename.To, err = escape.Decode(match[2])
	}
	return rename, err
}

func addMove(moves map[int]int, argument string) error {
	dbs, err := listOf(parseCount)(strings.NewReplacer("=", ",", ":", ",").Replace(argument))
	if err != nil || len(dbs) != 2 {
		return errors.New("give two database numbers, as in 3=0")
	}
	if _, twice := moves[dbs[0]]; twice {
		return fmt.Errorf("database %d is moved twice", dbs[0])
	}
	moves[dbs[0]] = dbs[1]
	return nil
}

func setShift(t *migrate.Transform, argument string) error {
	if argument == "age" {
		t.ShiftToMS = time.Now().UnixMilli()
		return nil
	}
	shift, err := parseDuration(argument)
	t.ShiftMS, t.ShiftToMS = shift.Milliseconds(), 0
	return err
}
