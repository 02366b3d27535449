package rdbtest

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/damage"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
)

// A Fault names one way to break one field, such as "ziplist-prevlen".
type Fault string

// Faults returns all of them. Later releases may add faults.
func Faults() []Fault {
	all := make([]Fault, len(damage.Faults))
	for i, fault := range damage.Faults {
		all[i] = Fault(fault.Name)
	}
	return all
}

// Description says what is wrong, as a clause. It is empty for an unknown Fault.
func (f Fault) Description() string {
	if fault, err := damage.Named(string(f)); err == nil {
		return fault.Description
	}
	return ""
}

// Blob returns the kind of blob that [DamageBlob] takes with this fault, or 0 if
// the fault lies only in a snapshot.
func (f Fault) Blob() format.BlobKind {
	if fault, err := damage.Named(string(f)); err == nil {
		return fault.Blob
	}
	return 0
}

// ErrNoPlace reports that the input lacks the field that a fault lies in, as a
// snapshot without ziplists lacks prevlens. Test for it with [errors.Is].
var ErrNoPlace = damage.ErrNoPlace

// GenerateDamaged is like [Generate], but goes on until the snapshot has a place
// for the fault, and adds it. Keys and Records are the content before that. The
// option Small always applies. If the target and the option Encodings allow no
// such place, the error is [ErrNoPlace].
func GenerateDamaged(fault Fault, seed uint64, options *Options) (*Snapshot, error) {
	f, err := damage.Named(string(fault))
	if err != nil {
		return nil, err
	}
	made, _, err := f.Generate(generate.Seeded(seed), options.internal())
	return snapshotOf(made, err)
}

// Damage returns a copy of a valid, uncompressed snapshot with exactly one fault,
// at a place that the seed picks. The lengths, the compression and the checksum
// around it are mended, so that it gets past them. If the snapshot lacks the
// field that the fault lies in, the error is [ErrNoPlace].
func Damage(file []byte, fault Fault, seed uint64) ([]byte, error) {
	f, err := damage.Named(string(fault))
	if err != nil {
		return nil, err
	}
	damaged, _, err := f.InFile(file, generate.Seeded(seed))
	return damaged, err
}

// DamageBlob is like [Damage] for a bare blob of the kind that fault.Blob returns.
func DamageBlob(blob []byte, fault Fault, seed uint64) ([]byte, error) {
	f, err := damage.Named(string(fault))
	if err != nil {
		return nil, err
	}
	return f.InBlob(blob, generate.Seeded(seed))
}

// Mutate returns a copy of an uncompressed snapshot with the changes that a
// fuzzer's bytes choose: one for each five bytes, and six at most. Each aims at
// one field or into one blob, even a compressed one, whose length and the file's
// checksum are then mended. Unlike that of [Damage], the result may still be valid.
func Mutate(file, choices []byte) []byte { return damage.Mutate(file, choices) }
