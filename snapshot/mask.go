package snapshot

import (
	"context"
	"crypto/rand"
	"io"

	"github.com/rdbzl/rdbzl/internal/jobs/mask"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
)

// MaskOptions adjust [Mask]. A nil pointer gives the defaults.
type MaskOptions struct {
	Read ReadOptions
	// Filter sees the keys before they are masked.
	Filter Filter
	// Secret decides what each string becomes, so that two files masked under one
	// secret can be compared. Whoever has it can recover most of the text. The
	// default is a random one, which is then forgotten.
	Secret []byte
	// Keep lists words to leave wherever they stand whole between punctuation. An
	// item with punctuation in it, such as "created_at", stands for each of its words.
	Keep []string
	// AllowLoss lets an AOF be masked without the commands that cannot be applied.
	AllowLoss bool
}

// A MaskResult says what was written.
type MaskResult struct {
	KeyCounts
	// Backup is as in [ConvertResult].
	Backup string
	// Losses is what was left out, mostly because it cannot be masked. It names no keys.
	Losses []Loss
}

// Mask writes a snapshot that has the shape of in and none of its text, to be
// shared in its place. Every key, field, member, value, score, group and consumer
// name is replaced: equal ones stay equal, and different ones stay different.
// Module data, functions, scripts, unknown aux fields and the text of deleted
// stream entries are left out.
//
// Lengths, punctuation, the class of each character, the magnitude of each number,
// types, encodings, expiries and stream ids stay visible. docs/fuzzing.md has the
// whole list; read it before you share a file.
func Mask(ctx context.Context, in Input, out Output, options *MaskOptions) (*MaskResult, error) {
	o := orZero(options)
	group := o.Read.newGroup(ctx)
	defer group.Close()
	group.GuardLog(o.AllowLoss)
	src, err := in.addOneTo(group)
	if err != nil {
		return nil, err
	}
	secret := o.Secret
	if len(secret) == 0 {
		secret = []byte(rand.Text())
	}
	keep, result := o.Filter.start(), new(MaskResult)
	var backup string
	err = src.Read(func(d *decode.Decoder) (err error) {
		job := mask.Job{Secret: secret, Keep: o.Keep, Group: group, Around: keep.Around}
		backup, err = out.beside(group).WriteSnapshot(func(to io.Writer) (_ uint64, err error) {
			result.KeysWritten, err = job.Run(to, d)
			return result.KeysWritten, err
		})
		return err
	})
	if err != nil {
		return nil, publicError(err)
	}
	result.Backup = noteBackup(group, backup)
	counts := keep.Finish(group)
	result.KeysRead, result.KeysKept, result.Losses = counts.Read, counts.Kept, lossesOf(group.Losses.Sums())
	return result, nil
}
