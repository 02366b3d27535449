package decode

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// nodeWalk is the state within the listpack of a stream node:
//
//	live count, deleted count, n, n master fields, 0
//	each entry: flags, ms - master ms, seq - master seq,
//	            n values, or m and m pairs of field and value,
//	            the number of listpack entries before this one in the entry
type nodeWalk struct {
	master       format.StreamID
	masterFields []format.Value
	// live is the count that the node announces, and deletedLeft what remains
	// of its count of deleted entries.
	entriesLeft, live, deletedLeft int64

	// lastID spans the nodes of a stream.
	lastID format.StreamID
}

func (d *valueDecoder) openNode() {
	n := &d.value.stream.node
	d.value.blob.Master = n.master
	n.live, n.deletedLeft = d.requiredInt("stream node's entry count"), d.requiredInt("stream node's deleted count")
	n.entriesLeft = n.live + n.deletedLeft
	d.value.stream.counted += uint64(n.live)
	d.value.mark(rules.DeadNode, n.live <= 0)
	fields := d.requiredInt("stream node's field count")
	if n.entriesLeft < 0 || fields < 0 {
		d.entryCorrupt("stream node has a negative count")
	}
	for n.masterFields = n.masterFields[:0]; fields > 0 && d.err == nil; fields-- {
		n.masterFields = append(n.masterFields, d.required("stream node's master field"))
	}
	if d.requiredInt("end of the master fields") != 0 {
		d.entryCorrupt("stream node's master fields do not end in 0")
	}
}

// streamEntry reads the node's next entry that is not deleted.
func (d *valueDecoder) streamEntry() bool {
	n, part := &d.value.stream.node, &d.value.stream.part
	for ; n.entriesLeft > 0 && d.err == nil; n.entriesLeft-- {
		flags := d.requiredInt("stream entry's flags")
		part.ID.MS = n.master.MS + uint64(d.requiredInt("stream entry's time"))
		part.ID.Seq = n.master.Seq + uint64(d.requiredInt("stream entry's sequence number"))
		taken := 3 + d.streamFields(flags&wire.EntrySameFields != 0)
		if recorded := d.requiredInt("stream entry's length"); recorded != taken {
			d.entryCorrupt("stream entry %s has %d parts, but records %d", part.ID, taken, recorded)
		}
		if flags&wire.EntryDeleted == 0 {
			if part.ID.Compare(n.lastID) <= 0 || len(part.Fields) == 0 {
				d.value.stream.irregular = true
			}
			n.lastID = part.ID
			n.entriesLeft--
			d.element.Kind = format.StreamEntry
			return true
		}
		n.deletedLeft--
	}
	d.value.mark(rules.WrongDeletedCount, n.deletedLeft != 0)
	if _, more := d.entry(); more {
		d.entryCorrupt("stream node holds more than its counts announce")
	}
	return false
}

// streamFields reads an entry's fields and returns how many listpack entries
// that took.
func (d *valueDecoder) streamFields(sameAsMaster bool) (taken int64) {
	s := &d.value.stream
	fields := s.part.Fields[:0]
	if sameAsMaster {
		for i := 0; i < len(s.node.masterFields) && d.err == nil; i++ {
			fields = append(fields, s.node.masterFields[i], d.required("stream entry's value"))
		}
		s.part.Fields = fields
		return int64(len(fields) / 2)
	}
	count := d.requiredInt("stream entry's field count")
	if count < 0 {
		d.entryCorrupt("stream entry has a negative field count")
	}
	for ; count > 0 && d.err == nil; count-- {
		fields = append(fields, d.required("stream entry's field"), d.required("stream entry's value"))
	}
	s.part.Fields = fields
	return 1 + int64(len(fields))
}
