package encode

import (
	"fmt"
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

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
	e.stop(rdberr.New(format.ErrInvalid, reason, args...))
}

func (e *Encoder) writeOther(r *format.Record) {
	switch {
	case e.payload && (r.Type != format.TypeFunction || e.census.Keys > 0):
		e.refuse("a DUMP payload holds one value, or function libraries")
	case r.Type == format.TypeAux:
		e.writeAux(r)
	case r.Type == format.TypeFunction:
		e.writeFunction(r)
	case r.Type == format.TypeModuleAux:
		e.writeModuleAux(r.Data)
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

func (e *Encoder) writeModuleAux(data []byte) {
	if err := decode.ValidateModuleAux(data); err != nil {
		e.refuse("the module aux data is malformed: %v", err)
		return
	}
	r := format.Record{Type: format.TypeModuleAux, Module: moduleOf(data), Data: data}
	kind := format.LossModuleAux
	if servers.ModuleAuxIsEmpty(data) {
		kind = format.LossEmptyModuleAux
	}
	if loss, lost := e.lostModule(&r); lost {
		e.lose(loss)
	} else if name := r.Module.Name(); e.begin(format.OpModuleAux, kind, []byte(name)) {
		e.buf = append(e.buf, data...)
		e.census.addModule(name)
	}
}

func (e *Encoder) writeAux(r *format.Record) {
	role := rules.RoleOfRecord(r)
	switch {
	case role == rules.SlotImport && !e.knowsMigrationTasks(), !e.target.LoadsAux(r):
		e.loseNamed(role.Loss(), r.Name)
		return
	case role == rules.MemberExpiry && !e.options.KeepForks:
		if string(r.Name) == rules.ExpiringMember {
			e.loseNamed(format.LossMemberExpiry, r.Data)
		}
		return
	case string(r.Name) == rules.DragonflyVersion:
		e.refuse("the aux field df-ver would make readers take the file for Dragonfly's")
		return
	case !role.IsContent() && !e.version.HoldsOpcode(format.OpAux):
		return
	}
	if e.begin(format.OpAux, role.Loss(), r.Name) {
		e.buf = e.appendString(e.appendName(e.buf, r.Name), format.Bytes(r.Data))
	}
}

// knowsMigrationTasks reports whether the target may act on Redis's mark of an
// unfinished slot import. Other servers would ignore it.
func (e *Encoder) knowsMigrationTasks() bool {
	server := e.target.Server
	return server.Dialect == format.Redis && (server.AtLeast(8, 4) || e.target.Assumed || e.target.NumberOnly && server.AtLeast(7, 4))
}

func (e *Encoder) writeFunction(r *format.Record) {
	name, err := rules.LibraryName(r.Data)
	e.exclusive()
	if e.err != nil {
		return
	}
	switch {
	case err != nil:
		e.refuse("%v", err)
	case e.libraries[string(name)]:
		e.refuse("duplicate function library %q", name)
	case e.options.Target != nil && !e.target.LoadsEngine(r.Data):
		e.lose(format.Loss{Kind: format.LossFunction, Count: 1, Key: name, Module: fmt.Sprintf("the engine %.40q", rules.LibraryEngine(r.Data))})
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
	e.buf = append(e.buf, op.Code())
	if op == format.OpSlotInfo {
		e.appendSlot(r.Extent.Slots[0].First)
	}
	e.buf = wire.AppendLength(wire.AppendLength(e.buf, r.Extent.Keys), r.Extent.Expiring)
}

func (e *Encoder) writeSlotImport(r *format.Record) {
	if !e.begin(format.OpSlotImport, format.LossSlotImport, r.Name) {
		return
	}
	e.census.SlotImport = true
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
