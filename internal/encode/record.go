package encode

import (
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/auxfield"
	"github.com/rdbzl/rdbzl/internal/decode"
	"github.com/rdbzl/rdbzl/internal/fault"
	"github.com/rdbzl/rdbzl/internal/library"
	"github.com/rdbzl/rdbzl/internal/seen"
	"github.com/rdbzl/rdbzl/internal/wire"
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
	switch {
	case db == e.db:
	case e.db == noDB && e.fork != nil:
		e.fork.firstDB, e.fork.firstKey = db, len(e.buf)
	default:
		e.buf = wire.AppendLength(append(e.buf, format.OpSelectDB.Code()), uint64(db))
	}
	e.db = db
}

// admit checks a key and selects its database.
func (e *Encoder) admit(key *format.Record) {
	var problem string
	switch {
	case e.payload && (e.db != noDB || len(e.libraries) > 0):
		problem = "a DUMP payload holds only one value"
	case e.payload:
		e.db = 0
	case key.DB < 0 || key.DB > math.MaxInt32:
		problem = "the database number is out of range"
	case e.options.Unique && !e.keys.Add(seen.Key(key.DB, key.Key)):
		problem = "the key stands twice"
	default:
		e.selectDB(key.DB)
	}
	if problem != "" {
		e.stop(fault.WithKey(fault.New(format.ErrInvalid, "%s", problem), key.DB, key.Key))
	}
}

// writeHead writes all of a key's record that comes before its value.
func (e *Encoder) writeHead(key *format.Record, encoding format.Encoding) {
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
		if err := decode.ValidateMetadata(key.Metadata); err != nil {
			e.stop(fault.WithKey(fault.New(format.ErrInvalid, "the key's metadata is malformed: %v", err), key.DB, key.Key))
		}
		e.buf = append(append(e.buf, format.OpKeyMetadata.Code()), key.Metadata...)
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

// begin starts a record with op if the version has it, else reports the loss.
func (e *Encoder) begin(op format.Opcode, kind format.LossKind, name []byte) bool {
	holds := e.version.HoldsOpcode(op)
	if holds {
		e.buf = append(e.buf, op.Code())
	} else {
		e.loseNamed(kind, name)
	}
	return holds
}

func (e *Encoder) refuse(reason string, args ...any) {
	e.stop(fault.New(format.ErrInvalid, reason, args...))
}

func (e *Encoder) writeOther(r *format.Record) {
	switch {
	case e.payload && (r.Type != format.TypeFunction || e.db != noDB):
		e.refuse("a DUMP payload holds one value, or function libraries")
	case r.Type == format.TypeAux:
		e.writeAux(r)
	case r.Type == format.TypeFunction:
		e.writeFunction(r)
	case r.Type == format.TypeModuleAux:
		if err := decode.ValidateModuleAux(r.Data); err != nil {
			e.refuse("the module aux data is malformed: %v", err)
		} else if e.begin(format.OpModuleAux, format.LossModuleAux, []byte(r.Module.Name())) {
			e.buf = append(e.buf, r.Data...)
		}
	case r.Type != format.TypeSizeHint && r.Type != format.TypeSlotInfo && r.Type != format.TypeSlotImport:
		e.refuse("the record's type is %s", r.Type)
	case r.Extent == nil || r.DB < 0 || r.DB > math.MaxInt32 || r.Type == format.TypeSlotInfo && len(r.Extent.Slots) != 1:
		e.refuse("the %s record has no proper database and Extent", r.Type)
	case r.Type == format.TypeSlotImport:
		e.writeSlotImport(r)
	default:
		e.writeHint(r)
	}
}

func (e *Encoder) writeAux(r *format.Record) {
	role := auxfield.RoleOf(r.Name)
	switch {
	case role == auxfield.MemberExpiry && !e.options.KeepForks:
		if string(r.Name) == auxfield.ExpiringMember {
			e.loseNamed(format.LossMemberExpiry, r.Data)
		}
		return
	case string(r.Name) == auxfield.DragonflyVersion:
		e.refuse("the aux field df-ver would make readers take the file for Dragonfly's")
		return
	case !role.IsContent() && !e.version.HoldsOpcode(format.OpAux):
		return
	}
	if e.begin(format.OpAux, role.Loss(), r.Name) {
		e.buf = e.appendString(e.appendName(e.buf, r.Name), format.Bytes(r.Data))
	}
}

func (e *Encoder) writeFunction(r *format.Record) {
	name, err := library.Name(r.Data)
	if e.exclusive(); e.err != nil {
		return
	}
	switch {
	case err != nil:
		e.refuse("%v", err)
	case e.libraries[string(name)]:
		e.refuse("function library %q stands twice", name)
	case e.begin(format.OpFunction, format.LossFunction, name):
		e.libraries[string(name)] = true
		e.buf = e.appendString(e.buf, format.Bytes(r.Data))
	}
}

// writeHint writes a size hint or slot info. They only speed up loading, so
// nothing is lost where the version lacks them.
func (e *Encoder) writeHint(r *format.Record) {
	op := format.OpResizeDB
	if r.Type == format.TypeSlotInfo {
		op = format.OpSlotInfo
	}
	if !e.version.HoldsOpcode(op) {
		return
	}
	e.selectDB(r.DB)
	if e.buf = append(e.buf, op.Code()); op == format.OpSlotInfo {
		e.appendSlot(r.Extent.Slots[0].First)
	}
	e.buf = wire.AppendLength(wire.AppendLength(e.buf, r.Extent.Keys), r.Extent.Expiring)
}

func (e *Encoder) writeSlotImport(r *format.Record) {
	if !e.begin(format.OpSlotImport, format.LossSlotImport, r.Name) {
		return
	}
	e.buf = wire.AppendLength(e.appendName(e.buf, r.Name), uint64(len(r.Extent.Slots)))
	for _, span := range r.Extent.Slots {
		if span.First > span.Last {
			e.refuse("%d-%d is no range of cluster slots", span.First, span.Last)
		}
		e.appendSlot(span.First)
		e.appendSlot(span.Last)
	}
}

func (e *Encoder) appendSlot(slot int) {
	if slot < 0 || slot >= wire.Slots {
		e.refuse("%d is no cluster slot", slot)
	}
	e.buf = wire.AppendLength(e.buf, uint64(slot))
}
