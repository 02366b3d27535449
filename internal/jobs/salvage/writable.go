package salvage

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// An Encoder ends at its first failure, so one key that it refuses would cost all
// keys. Such a key must be found before it is copied.

// mayBeUnwritable reports whether the value that d has just read may be refused,
// although it parses. An irregular stream can be copied, but not rebuilt.
func mayBeUnwritable(r *format.Record, d *decode.Decoder) bool {
	return d.Duplicate() != "" || r.Type == format.TypeStream && d.IrregularStream()
}

// checkWritable fails if the output cannot have the value that d has just read.
// again returns a decoder at the start of that value.
func (s *survey) checkWritable(r *format.Record, d *decode.Decoder, again func() *decode.Decoder) error {
	if !mayBeUnwritable(r, d) {
		return nil
	}
	reason := d.Duplicate()
	if reason == "" {
		err := s.tryWriting(r, again())
		refusal := rdberr.As(err)
		if refusal == nil {
			return err
		}
		reason = refusal.Reason
	}
	return rdberr.WithKey(rdberr.At(format.ErrCorrupt, r.Offset, "%s", reason), r.DB, r.Key)
}

// tryWriting copies a value to nowhere. Where the version is still being guessed,
// it does so for the newest server, which refuses the most.
func (s *survey) tryWriting(r *format.Record, value *decode.Decoder) error {
	target := targetFor(s.header)
	trial, err := encode.NewPayload(io.Discard, target.Version, encode.Options{Target: target, Patient: true, OnLoss: new(loss.Tally).Add})
	if err != nil {
		return err
	}
	defer trial.Abandon()
	return trial.Copy(r, value)
}
