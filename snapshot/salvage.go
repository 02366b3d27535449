package snapshot

import (
	"context"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/salvage"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
)

// SalvageOptions adjust [Salvage]. A nil pointer gives the defaults.
type SalvageOptions struct {
	Read   ReadOptions
	Filter Filter
}

// Salvage writes what is intact in one damaged snapshot or AOF, as a snapshot
// for the server that wrote it. It first undoes what a terminal, an editor or a
// transfer in text mode has done to the file. It succeeds whenever it could
// write a snapshot, so look at the result for what is lost.
func Salvage(ctx context.Context, in Input, out Output, options *SalvageOptions) (*SalvageResult, error) {
	o := orZero(options)
	group := o.Read.newGroup(ctx)
	defer group.Close()
	src, err := in.addOneTo(group)
	if err != nil {
		return nil, err
	}
	to := out.beside(group)
	if err := to.Check(); err != nil { // before the survey, which may take minutes
		return nil, err
	}
	job, err := salvage.Start(src)
	if err != nil {
		return nil, publicError(err)
	}
	defer job.Close()
	keep := o.Filter.start()
	writer := &snapshotWriter{group: group, target: job.Target(), allowLoss: true, options: encode.Options{KeepForks: true, Patient: true}}
	written, err := writer.write(to, func(e *encode.Encoder) error { return job.Copy(e, keep) })
	if err != nil {
		return nil, err
	}
	result, counts := salvageResult(job.Report), keep.Finish(group)
	result.KeyCounts = KeyCounts{KeysRead: counts.Read, KeysKept: counts.Kept, KeysWritten: written.KeysWritten}
	result.Version, result.Losses, result.Backup = written.Version, written.Losses, written.Backup
	return result, nil
}

// A SalvageResult says what was saved, what was lost and what cannot be vouched
// for. Offsets count from the start of the snapshot, inside any wrapper and after
// the alterations were undone.
type SalvageResult struct {
	KeyCounts
	Version format.Version
	// Backup is as in [ConvertResult].
	Backup string
	// InputBytes is the size of the snapshot, or of all files of an AOF.
	InputBytes int64
	// Alterations lists what was done to the file in transit.
	Alterations []Alteration
	// Checksum is "verified", "wrong", "not recorded" or, after a gap, "not
	// checkable". Only "verified" proves that no saved key was changed.
	Checksum string
	// Gaps lists the first thousand damaged ranges of the snapshot. GapCount and
	// BytesLost cover all of them, and those of Log.
	Gaps      []Gap
	GapCount  int
	BytesLost int64
	// KeysAfterGap counts the saved keys that may be in the wrong database, since
	// a gap can hide a change of it.
	KeysAfterGap uint64
	// KeysNextToDamage lists the saved keys whose end may have been overwritten.
	KeysNextToDamage []DoubtfulKey
	// DuplicatesDropped counts the keys and function libraries that repeat an earlier one.
	DuplicatesDropped uint64
	// BytesAfterEnd counts what follows the snapshot, and was left out.
	BytesAfterEnd int64
	// HeaderLost says that Version had to be inferred.
	HeaderLost bool
	// WrapperFault is why a compressed input gave no more, if it is damaged.
	WrapperFault string
	// Losses has intact data that the output cannot hold, such as Dragonfly's own types.
	Losses []Loss
	// Log is set for an AOF.
	Log *SalvagedLog
}

// An Alteration is something that was done to a whole file, such as a conversion
// of its line endings.
type Alteration struct {
	Cause string
	// Undone is false where bytes were lost for good.
	Undone bool
}

// A Gap is the bytes from Start up to End, of which nothing was saved.
type Gap struct {
	Start, End int64
	Cause      string
}

// A DoubtfulKey names a saved key. Name is cut after 256 bytes.
type DoubtfulKey struct {
	DB   int
	Name string
}

func salvageResult(r salvage.Report) *SalvageResult {
	result := &SalvageResult{
		InputBytes: r.InputBytes, Checksum: r.Checksum, GapCount: r.GapCount, BytesLost: r.BytesLost,
		KeysAfterGap: r.KeysAfterGap, DuplicatesDropped: r.DuplicatesDropped, BytesAfterEnd: r.BytesAfterEnd,
		HeaderLost: r.HeaderLost, WrapperFault: r.WrapperFault, Log: salvagedLog(r.Log),
	}
	for _, alteration := range r.Alterations {
		result.Alterations = append(result.Alterations, Alteration(alteration))
	}
	for _, gap := range r.Gaps {
		result.Gaps = append(result.Gaps, Gap(gap))
	}
	for _, key := range r.KeysNextToDamage {
		result.KeysNextToDamage = append(result.KeysNextToDamage, DoubtfulKey{key.DB, string(key.Key)})
	}
	return result
}
