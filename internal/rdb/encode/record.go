package encode

import (
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// WriteRecord starts a key, whose elements must follow, or writes a record that
// is no key.
func (e *Encoder) WriteRecord(r *format.Record) error {
	if e.EndValue() != nil {
		return e.err
	}
	if r.Type.IsKey() {
		e.Revise(r)
		e.beginValue()
	} else {
		e.writeOther(r)
		e.flushIfFull()
	}
	return e.err
}

// Revise replaces what WriteRecord was told about the current key, but for its
// type. It needs Options.Revisable.
func (e *Encoder) Revise(r *format.Record) {
	e.key = *r
	e.owned.key, e.owned.metadata = append(e.owned.key[:0], r.Key...), append(e.owned.metadata[:0], r.Metadata...)
	e.key.Key, e.key.Metadata = e.owned.key, e.owned.metadata
}

func (e *Encoder) selectDB(db int) {
	e.census.HighestDB = max(e.census.HighestDB, db)
	if e.fork != nil {
		e.buf = e.fork.run.Select(e.buf, db, appendSelect)
	} else {
		e.buf = e.selected.Select(e.buf, db, appendSelect)
	}
}

func appendSelect(dst []byte, db int) []byte {
	return wire.AppendLength(append(dst, format.OpSelectDB.Code()), uint64(db))
}

// admit checks a key and selects its database.
func (e *Encoder) admit(key *format.Record) {
	if e.payload && (e.census.Keys > 0 || len(e.libraries) > 0) {
		e.stop(rdberr.WithKey(rdberr.New(format.ErrInvalid, "a DUMP payload holds only one value"), key.DB, key.Key))
	}
	e.enterDB(key)
	if e.keys != nil && e.err == nil {
		e.unchecked.Add(dedup.Key(key.DB, key.Key), key)
		if e.fork == nil {
			e.stop(e.keys.Take(&e.unchecked))
		}
	}
}

func (e *Encoder) enterDB(key *format.Record) {
	switch {
	case e.payload:
	case key.DB < 0 || key.DB > math.MaxInt32:
		e.stop(rdberr.WithKey(rdberr.New(format.ErrInvalid, "the database number is out of range"), key.DB, key.Key))
	default:
		e.selectDB(key.DB)
	}
}

// writeHead writes all of a key's record that comes before its value.
func (e *Encoder) writeHead(key *format.Record, encoding format.Encoding) {
	e.census.addKey(key, e.nowMS)
	if e.payload {
		if len(key.Metadata) > 0 {
			e.loseOfKey(key, format.LossKeyMetadata, 1)
		}
		e.buf = append(e.buf, encoding.Code())
		return
	}
	if key.HasExpiry {
		expiry := key.ExpireMS
		if expiry == -1 { // which a server takes for no expiry; this is as long past
			expiry = -2
		}
		e.buf = wire.AppendInt64(append(e.buf, format.OpExpireMS.Code()), expiry)
	}
	if key.HasIdle && e.holdsFor(key, format.OpIdle, format.LossIdleTime) {
		e.buf = wire.AppendLength(append(e.buf, format.OpIdle.Code()), key.IdleSeconds)
	}
	if key.HasFrequency && e.holdsFor(key, format.OpFrequency, format.LossFrequency) {
		e.buf = append(e.buf, format.OpFrequency.Code(), key.Frequency)
	}
	if key.Sticky {
		e.loseOfKey(key, format.LossSticky, 1)
	}
	if key.MemcachedFlags != 0 {
		e.loseOfKey(key, format.LossMemcachedFlags, 1)
	}
	if len(key.Metadata) > 0 && e.holdsFor(key, format.OpKeyMetadata, format.LossKeyMetadata) {
		e.writeMetadata(key)
	}
	e.buf = e.appendName(append(e.buf, encoding.Code()), key.Key)
}

func (e *Encoder) holdsFor(key *format.Record, op format.Opcode, kind format.LossKind) bool {
	holds := e.version.HoldsOpcode(op)
	if !holds {
		e.loseOfKey(key, kind, 1)
	}
	return holds
}
