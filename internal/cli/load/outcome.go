package load

import (
	"cmp"
	"context"
	"fmt"

	"github.com/rdbzl/rdbzl/format"
)

// A RefusedError says that the data does not suit the server as it is.
type RefusedError struct{ Reason string }

func (e *RefusedError) Error() string { return e.Reason }

// nothingSent adds to an error that the server is as it was.
func (j *job) nothingSent(err error) error {
	return fmt.Errorf("%w\nNothing was sent.", j.cause(err)) //nolint:revive,staticcheck // it is the last sentence for a person
}

// cause returns why the job was interrupted, in place of the error that this led to.
func (j *job) cause(err error) error { return cmp.Or(context.Cause(j.interruption), err) }

// unfinished adds to an error of the second pass what has arrived.
func (j *job) unfinished(err error, plan *plan) error {
	arrived := fmt.Sprintf("%d of %d keys arrived, each of them whole", j.counts.loaded.Load(), plan.keys)
	if skipped := j.counts.skipped.Load(); skipped > 0 {
		arrived += fmt.Sprintf(", and %d were there already", skipped)
	}
	if inDoubt := j.counts.inDoubt.Load(); inDoubt > 0 {
		arrived += fmt.Sprintf("; %d more got no reply and may have arrived", inDoubt)
	}
	if remaining := j.removeLeftovers(); remaining > 0 {
		arrived += fmt.Sprintf("; up to %d temporary keys named *%s* expire within an hour", remaining, stagingMark)
	}
	again := " with the option SkipExisting"
	if j.Existing != Stop {
		again = ""
	}
	return fmt.Errorf("%w\n%s. To finish the job, run the command again%s.", j.cause(err), arrived, again) //nolint:revive,staticcheck // as in nothingSent
}

// checkEvictions fails if a full server has made room by dropping keys, which
// no reply shows.
func (j *job) checkEvictions(result *Result) error {
	var evicted uint64
	for _, n := range j.primaries {
		if n.number("maxmemory") == 0 {
			continue
		}
		info, err := j.to.readInfo(j.ctx, n)
		if err != nil {
			return fmt.Errorf("all %d keys arrived, but then %w", result.Loaded, err)
		}
		after := facts{info: info}
		evicted += after.number("evicted_keys") - min(n.number("evicted_keys"), after.number("evicted_keys"))
	}
	if evicted == 0 {
		return nil
	}
	text := fmt.Sprintf("all %d keys arrived, but the server was full and evicted %d keys meanwhile, which may be among them", result.Loaded, evicted)
	if j.AllowLoss {
		j.group.Notef(format.NoteJobWarning, "%s", text)
		return nil
	}
	return &RefusedError{text + "; raise its maxmemory and load again with the option SkipExisting, or accept this with the option AllowLoss"}
}
