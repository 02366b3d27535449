package snapshot

import (
	"context"
	"time"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/diff"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// DiffOptions adjust [Diff]. A nil pointer gives the defaults.
type DiffOptions struct {
	Read ReadOptions
	// Filter applies to both sides.
	Filter Filter
	// AllowLoss compares an AOF without the commands that cannot be applied, and
	// lists them in the result. Without it such an AOF fails with a [*LossError].
	AllowLoss bool
	// Details is how many differing fields, members or entries to list for each
	// key. The default is none.
	Details int
	// OnDifference, if set, receives every difference, and the result lists none.
	// An error that it returns ends the job.
	OnDifference func(Difference) error
	// Summary only counts the differences, which is faster if there are many.
	Summary bool
}

// A DiffResult says how two sides differ.
type DiffResult struct {
	DiffCounts
	// Differences holds the first 100: the duplicates of side A, then all that
	// concerns a key of side B in its order, then what only A has, in its order.
	Differences []Difference
	Losses      []Loss
}

const maxListedDifferences = 100

// DiffCounts counts keys, function libraries and modules' aux data by how they
// compare. A key that differs in both its value and its expiry counts for both.
type DiffCounts struct {
	Same, OnlyInA, OnlyInB uint64
	// Value and Expiry count what differs in that respect.
	Value, Expiry uint64
	Duplicate     uint64
}

// A Change is a way in which two sides differ.
type Change string

// The changes.
const (
	OnlyInA       Change = "only_in_a"
	OnlyInB       Change = "only_in_b"
	ValueDiffers  Change = "value"
	ExpiryDiffers Change = "expiry"
	// Duplicate is a key that one side has twice, or a library that it has twice
	// with different code.
	Duplicate Change = "duplicate"
)

// A Difference concerns one key, function library or module's aux data.
type Difference struct {
	Change Change
	// Type is the type on side B, unless only A is concerned.
	Type format.Type
	// DB is 0 for what is no key.
	DB int
	// Name is the key, or the name of the library or the module.
	Name string
	// ExpiresA and ExpiresB are the key's expiries, for ExpiryDiffers, and the zero
	// Time where it has none. If they are equal, the difference is in the expiries
	// of its fields or members.
	ExpiresA, ExpiresB time.Time
	// Details lists up to [DiffOptions.Details] parts that differ, and
	// MoreDetails counts the rest.
	Details     []Detail
	MoreDetails uint64
}

// A Detail is a part of a value that differs. Its texts are for people, and are
// cut after 200 bytes.
type Detail struct {
	// Change is any but Duplicate.
	Change Change
	// Part says what Name names, such as "field", "member", "index" or "entry".
	// Strings are compared in blocks of 100 bytes, each named by its "offset".
	Part, Name string
	// A and B are the part's value, score or expiry on each side that has it.
	A, B string
}

// Diff compares the keys, function libraries and module aux data of two sides,
// whatever their versions, encodings and order. That they differ is no error.
func Diff(ctx context.Context, a, b Input, options *DiffOptions) (*DiffResult, error) {
	o := orZero(options)
	if o.Details < 0 {
		return nil, rdberr.BadOptions("the option Details is %d, which is below 0", o.Details)
	}
	group := o.Read.newGroup(ctx)
	defer group.Close()
	group.GuardLog(o.AllowLoss)
	sideA, err := a.addTo(group)
	if err != nil {
		return nil, err
	}
	sideB, err := b.addTo(group)
	if err != nil {
		return nil, err
	}
	result := new(DiffResult)
	job := diff.Options{Filter: o.Filter.start()}
	if !o.Summary {
		job.Details, job.Report = o.Details, func(d diff.Difference) error { return result.take(d, o.OnDifference) }
	}
	summary, err := diff.Run(group, sideA, sideB, job)
	if err != nil {
		return nil, publicError(err)
	}
	job.Filter.Finish(group)
	result.DiffCounts, result.Losses = DiffCounts(summary), lossesOf(group.Losses.Sums())
	return result, nil
}

func (r *DiffResult) take(found diff.Difference, onDifference func(Difference) error) error {
	if len(r.Differences) == maxListedDifferences {
		return nil
	}
	d := Difference{
		Change: Change(found.Change), Type: found.Type, DB: max(found.DB, 0), Name: string(found.Name),
		ExpiresA: expiryOf(found.ExpireA), ExpiresB: expiryOf(found.ExpireB), MoreDetails: found.MoreDetails,
	}
	for _, detail := range found.Details {
		d.Details = append(d.Details, Detail{Change(detail.Change), detail.Part, detail.Name, detail.A, detail.B})
	}
	if onDifference != nil {
		return onDifference(d)
	}
	r.Differences = append(r.Differences, d)
	return nil
}

func expiryOf(ms *int64) time.Time {
	if ms == nil {
		return time.Time{}
	}
	return timeOf(*ms, true)
}
