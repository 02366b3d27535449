package snapshot

import (
	"errors"
	"fmt"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
)

// A Loss sums up one kind of thing that an output lacks. Some kinds are only
// bookkeeping; see [format.LossKind.IsBookkeeping].
type Loss struct {
	Kind  format.LossKind
	Count uint64
	// Examples names the first few, quoted for display.
	Examples []string
	// Module names the module that the target lacks, where that is the reason.
	Module string
}

// String describes the loss on one line.
func (l Loss) String() string { return loss.Sum(l).String() }

// A LossError is the error of a job that would lose data and whose options do
// not allow that. It matches [format.ErrLoss].
type LossError struct {
	Losses []Loss

	cause error
}

// Error lists the losses and says what to do.
func (e *LossError) Error() string {
	if e.cause == nil {
		return fmt.Sprint(format.ErrLoss, ": ", e.Losses)
	}
	return e.cause.Error()
}

// Unwrap returns [format.ErrLoss].
func (e *LossError) Unwrap() error { return format.ErrLoss }

func lossesOf(sums []loss.Sum) (losses []Loss) {
	for _, sum := range sums {
		losses = append(losses, Loss(sum))
	}
	return losses
}

// publicError gives the refusal of a loss its exported type.
func publicError(err error) error {
	if refusal, isRefusal := errors.AsType[*loss.Refusal](err); isRefusal {
		return &LossError{lossesOf(refusal.Sums), err}
	}
	return err
}

// acceptLosses fails if the job has lost data on the way to output, unless that
// is allowed.
func acceptLosses(group *source.Group, output string, allowed bool) error {
	if allowed {
		return nil
	}
	return group.RefuseLosses(output)
}
