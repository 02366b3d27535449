package decode

import (
	"fmt"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// readOpcode reads the opcode at the current position and its payload. It
// reports whether that made a record, in d.record.other.
func (d *Decoder) readOpcode(op format.Opcode) bool {
	if op == 0 || d.input == dumpPayload && op != format.OpKeyMetadata && op != format.OpFunction && op != format.OpFunctionRC {
		d.refuse(d.buf[d.pos])
		return false
	}
	if d.mode == framing && (op == format.OpHashTemplate || op == format.OpEOF) {
		d.stop(ErrEndMark) // these are for the Decoder of the whole file
		return false
	}
	start := d.offset()
	d.pos++
	if d.options.Trace != nil {
		d.traceNamed(1, LabelOpcode, op.String())
	}
	if d.record.counted&(1<<op) == 0 && d.census != nil {
		d.countOpcode(op, start)
	}
	if d.readKeyPrefix(op) {
		d.record.prefixed = true
		return false
	}
	switch op {
	case format.OpSelectDB:
		if db := d.smallLength("database number"); d.err == nil {
			d.db = db
			d.countDB(db, start)
		}
	case format.OpEnterpriseSlot:
		d.length("slot number")
	case format.OpHashTemplate:
		d.readTemplate()
	case format.OpEOF:
		d.readTrailer()
	default:
		d.record.other = format.Record{Offset: start}
		return d.readOther(op)
	}
	return false
}

func (d *Decoder) refuse(code byte) {
	name, known := d.version.Unreadable(code)
	switch {
	case known:
		d.fail(format.ErrUnsupported, d.offset(), "type or opcode %d of %s (%s) cannot be read by this release", code, d.version, name)
	case !d.version.Known():
		d.fail(format.ErrUnsupported, d.offset(), "type or opcode %d of %s is newer than this release", code, d.version)
	default:
		d.fail(format.ErrUnsupported, d.offset(), "%s has no type or opcode %d here: the data is damaged, or from an unknown server", d.version, code)
	}
}

// readKeyPrefix reads the opcodes that describe the next key.
func (d *Decoder) readKeyPrefix(op format.Opcode) bool {
	switch key := &d.record.key; op {
	case format.OpExpireMS:
		// Servers take -1 for no expiry.
		key.ExpireMS, key.HasExpiry = d.time("expiry"), true
		if key.ExpireMS == -1 {
			key.ExpireMS, key.HasExpiry = 0, false
		}
	case format.OpExpireSeconds:
		key.ExpireMS, key.HasExpiry = int64(int32(d.unsigned(4, "expiry in seconds")))*1000, true
	case format.OpIdle:
		key.IdleSeconds, key.HasIdle = d.length("idle seconds"), true
	case format.OpFrequency:
		key.Frequency, key.HasFrequency = uint8(d.unsigned(1, "access frequency")), true
	case format.OpKeyMetadata:
		key.Metadata = d.capture(&d.scratch.metadata, d.skipKeyMetadata)
		if d.need(1, "key after its metadata") && d.codes[d.buf[d.pos]].opcode != 0 {
			d.corrupt(0, "an opcode stands between a key's metadata and its type")
		}
	case format.OpEnterpriseRAMLRU:
		d.length("RAM LRU")
	case format.OpDragonflyMask:
		const sticky, memcached = 1, 2
		flags := d.unsigned(4, "key flags")
		key.Sticky = flags&sticky != 0
		if flags&memcached != 0 {
			key.MemcachedFlags = uint32(d.unsigned(4, "memcached flags"))
		}
	default:
		return false
	}
	return true
}

// readOther reads the records that are no keys.
func (d *Decoder) readOther(op format.Opcode) bool {
	switch r := &d.record.other; op {
	case format.OpAux:
		r.Type, r.Name, r.Data = format.TypeAux, d.heldText("aux name", &d.scratch.field), d.heldText("aux value", &d.scratch.value)
		if rules.IsKeyDBs(r.Name) {
			d.sawKeyDB()
		}
		if slots, importing := rules.ImportedSlots(r); importing {
			d.note(format.NoteSlotImport, r.Offset, "the import of the slots %.60q was unfinished: their keys may be incomplete", slots)
		}
		return d.keepAux()
	case format.OpResizeDB:
		d.readExtent(format.TypeSizeHint, d.record.extent.Slots[:0])
	case format.OpSlotInfo:
		slot := d.smallLength("slot")
		d.readExtent(format.TypeSlotInfo, append(d.record.extent.Slots[:0], format.SlotRange{First: slot, Last: slot}))
	case format.OpSlotImport:
		d.readSlotImport()
	case format.OpModuleAux:
		r.Type, r.Data = format.TypeModuleAux, d.capture(&d.scratch.blob, func() { r.Module = d.skipModuleAux() })
	case format.OpFunction:
		d.nameFunction(d.heldText("function library", &d.scratch.value))
	case format.OpFunctionRC:
		d.readFunctionRC()
	default:
		d.readDragonflyOpcode(op)
		return false
	}
	return true
}

func (d *Decoder) readExtent(t format.Type, slots []format.SlotRange) {
	d.record.extent = format.Extent{Slots: slots, Keys: d.length("key count"), Expiring: d.length("expiring key count")}
	d.record.other.Type, d.record.other.DB, d.record.other.Extent = t, d.db, &d.record.extent
}

func (d *Decoder) readSlotImport() {
	r := &d.record.other
	d.record.extent = format.Extent{Slots: d.record.extent.Slots[:0]}
	r.Type, r.Name, r.Extent = format.TypeSlotImport, d.heldText("import job name", &d.scratch.field), &d.record.extent
	slots := 0
	d.repeat("slot range count", func() {
		start := d.offset()
		span := format.SlotRange{First: d.smallLength("first slot"), Last: d.smallLength("last slot")}
		if span.First > span.Last || span.Last >= wire.Slots {
			d.fail(format.ErrCorrupt, start, "%d-%d is no range of cluster slots", span.First, span.Last)
		}
		slots += span.Last - span.First + 1
		d.record.extent.Slots = append(d.record.extent.Slots, span)
	})
	if len(d.record.extent.Slots) > 0 {
		first := d.record.extent.Slots[0]
		d.note(format.NoteSlotImport, r.Offset, "the import of %d slots, starting with %d-%d, was unfinished: their keys may be incomplete", slots, first.First, first.Last)
	}
}

// readFunctionRC reads a library of Redis 7.0's release candidates, and gives
// it the first line that Redis 7.0 gives it.
func (d *Decoder) readFunctionRC() {
	name := d.str("library name", &d.scratch.field).String()
	engine := d.str("engine name", &d.scratch.field).String()
	if d.length("description flag") != 0 {
		d.skipString("library description")
	}
	d.nameFunction(d.str("function library", &d.scratch.value).AppendTo(fmt.Appendf(nil, "#!%s name=%s\n", engine, name)))
}

func (d *Decoder) nameFunction(code []byte) {
	name, err := rules.LibraryName(code)
	if err != nil {
		d.fail(format.ErrCorrupt, d.record.other.Offset, "%v", err)
	}
	d.record.other.Type, d.record.other.Name, d.record.other.Data = format.TypeFunction, name, code
}
