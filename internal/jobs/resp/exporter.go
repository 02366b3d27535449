// Package resp writes the commands that rebuild a snapshot's content, for
// redis-cli --pipe or as an AOF.
package resp

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/loss"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/parallel"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/spool"
)

// Options say which commands to write.
type Options struct {
	Target format.Target
	// Replace deletes each key, and replaces each library, that is already there.
	Replace bool
	// Restore uses RESTORE for all keys that are not too large for it.
	Restore bool
}

// TargetOf returns the server that wrote a file, if it is known, else the oldest
// that writes its version.
func TargetOf(header format.Header) format.Target {
	if target, err := format.ParseTarget(header.Server.String()); err == nil && target.Version == header.Version {
		return target
	}
	return header.Version.Target()
}

const noDB = -1

// An Export is the state that the workers of one export share.
type Export struct {
	Options
	// Losses has what the commands do not carry.
	Losses *loss.Tally

	w  io.Writer
	db int
}

// New returns an Export to w.
func New(w io.Writer, options Options, losses *loss.Tally) *Export {
	return &Export{Options: options, Losses: losses, w: w, db: noDB}
}

// NewWorker returns a worker of the Export.
func (e *Export) NewWorker(turn *parallel.Turn) parallel.Worker {
	x := &exporter{export: e, db: noDB, firstDB: noDB}
	x.Output = parallel.NewOutput((*selector)(x), turn)
	return x
}

type exporter struct {
	*parallel.Output
	export *Export
	losses loss.Tally
	err    error

	// db is the database selected in this run. Whether the run's first one,
	// needed from firstKey on, must be selected shows only at the commit.
	db, firstDB, firstKey int

	key      *format.Record
	batch    batch
	expiries []byte
	scratch  []byte

	replay  decode.Replay
	stream  streamPlan
	encoder *encode.Encoder
	payload spool.Spool
	_       parallel.Padding
}

// A selector writes an exporter's runs, with a SELECT where one is needed.
type selector exporter

func (s *selector) Write(run []byte) (int, error) {
	shared, rest := s.export, run
	if s.firstDB != noDB && s.firstDB != shared.db {
		head := appendSelect(append([]byte{}, run[:s.firstKey]...), s.firstDB)
		if _, err := shared.w.Write(head); err != nil {
			return 0, err
		}
		rest = run[s.firstKey:]
	}
	s.firstDB = noDB
	if s.db != noDB {
		shared.db = s.db
	}
	_, err := shared.w.Write(rest)
	return len(run), err
}

func appendSelect(dst []byte, db int) []byte {
	return appendValue(appendWord(appendCount(dst, 2), "SELECT"), format.Int(int64(db)))
}

func (x *exporter) Commit() error {
	err := x.Output.Commit()
	x.db, x.firstDB = noDB, noDB
	x.export.Losses.Take(&x.losses)
	return err
}

func (x *exporter) Record(r *format.Record, d *decode.Decoder) error {
	x.key = r
	if !r.Type.IsKey() {
		x.other(r)
		return x.spill()
	}
	if kind, lost := x.lostType(r); lost {
		x.lose(kind, 1)
		return nil
	}
	if x.db == noDB {
		x.firstDB, x.firstKey = r.DB, len(x.Buf)
	} else if x.db != r.DB {
		x.Buf = appendSelect(x.Buf, r.DB)
	}
	x.db = r.DB
	x.Mark()
	if x.export.Replace {
		x.command("DEL", 0)
	}
	written, err := x.value(r, d)
	if err != nil || !written {
		x.Retract()
		return err
	}
	if r.HasExpiry {
		x.command("PEXPIREAT", 1)
		x.number(r.ExpireMS)
	}
	if r.HasIdle || r.HasFrequency || r.Sticky || r.MemcachedFlags != 0 || len(r.Metadata) > 0 {
		x.loseAttributes(r)
	}
	return x.spill()
}

func (x *exporter) spill() error {
	if x.err == nil {
		x.err = x.Spill()
	}
	return x.err
}

func (x *exporter) lostType(r *format.Record) (format.LossKind, bool) {
	if rules.IsUniversal(r.Type) {
		return "", false
	}
	return encode.LostType(x.export.Target.Version, r)
}

func (x *exporter) value(r *format.Record, d *decode.Decoder) (written bool, err error) {
	if !rules.IsUniversal(r.Type) || x.export.Restore {
		defer x.replay.Release()
		if err := x.replay.Hold(d); err != nil || d.Empty() {
			return false, err
		}
		if restore, err := x.needsRestore(r, d); err != nil {
			return false, err
		} else if restore {
			return true, x.restore(r)
		}
		d = x.replay.Rewind()
	}
	switch r.Type {
	case format.TypeString:
		s, err := d.ReadString()
		x.command("SET", 1)
		x.argument(s)
		return true, err
	case format.TypeStream:
		return true, x.streamCommands(d)
	default:
		err := x.collection(r.Type, d)
		return !d.Empty(), err
	}
}

func (x *exporter) lose(kind format.LossKind, count uint64) {
	if count > 0 {
		_ = x.losses.Add(format.Loss{Kind: kind, Count: count, DB: x.key.DB, Key: x.key.Key, HasKey: true})
	}
}

func (x *exporter) loseAttributes(r *format.Record) {
	loseIf := func(has bool, kind format.LossKind) {
		if has {
			x.lose(kind, 1)
		}
	}
	loseIf(r.HasIdle, format.LossIdleTime)
	loseIf(r.HasFrequency, format.LossFrequency)
	loseIf(r.Sticky, format.LossSticky)
	loseIf(r.MemcachedFlags != 0, format.LossMemcachedFlags)
	loseIf(len(r.Metadata) > 0, format.LossKeyMetadata)
}

func (x *exporter) other(r *format.Record) {
	lose := func(kind format.LossKind, name []byte) {
		_ = x.losses.Add(format.Loss{Kind: kind, Count: 1, Key: name})
	}
	switch role := rules.RoleOf(r.Name); {
	case r.Type == format.TypeFunction && x.export.Target.Version.HoldsOpcode(format.OpFunction):
		if x.export.Replace {
			x.words(1, "FUNCTION", "LOAD", "REPLACE")
		} else {
			x.words(1, "FUNCTION", "LOAD")
		}
		x.argument(format.Bytes(r.Data))
	case r.Type == format.TypeFunction:
		lose(format.LossFunction, r.Name)
	case r.Type == format.TypeModuleAux:
		lose(format.LossModuleAux, []byte(r.Module.Name()))
	case r.Type == format.TypeSlotImport:
		lose(format.LossSlotImport, r.Name)
	case r.Type != format.TypeAux || !role.IsContent():
	case string(r.Name) == rules.ExpiringMember:
		lose(format.LossMemberExpiry, r.Data)
	case role != rules.MemberExpiry:
		lose(role.Loss(), r.Name)
	}
}
