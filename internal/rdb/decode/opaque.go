package decode

import (
	"bytes"
	"math"
	"math/bits"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

func (d *Decoder) moduleID() format.ModuleID {
	n, size := d.untracedLength("module id")
	if d.options.Trace != nil {
		d.traceModule(size, format.ModuleID(n))
	}
	return format.ModuleID(n)
}

func (d *Decoder) skipModule() {
	d.moduleID()
	d.skipModuleData()
}

func (d *Decoder) skipModuleData() { d.walkModuleData(nil) }

// WalkModule reads an untouched module value, and gives visit each piece with
// its tag. Unlike the raw bytes, the pieces do not depend on compression.
func (d *Decoder) WalkModule(visit func(tag uint64, piece format.Value)) error {
	d.value.phase = finished
	d.moduleID()
	d.walkModuleData(visit)
	return d.err
}

// walkModuleData follows the tags, which needs no knowledge of the module.
func (d *Decoder) walkModuleData(visit func(tag uint64, piece format.Value)) {
	for d.err == nil {
		start := d.Offset()
		var piece format.Value
		tag := d.length("module tag")
		switch {
		case tag == wire.ModuleEnd:
			return
		case tag == wire.ModuleSigned, tag == wire.ModuleUnsigned:
			piece = format.Int(int64(d.length("module integer")))
		case tag == wire.ModuleFloat:
			piece = format.Int(int64(d.unsigned(4, "module float's bits")))
		case tag == wire.ModuleDouble:
			piece = format.Int(int64(math.Float64bits(d.float("module double"))))
		case tag != wire.ModuleString:
			d.fail(format.ErrCorrupt, start, "module data has the unknown tag %d", tag)
		case visit == nil:
			d.skipString("module string")
		default:
			piece = d.str("module string", &d.scratch.value)
		}
		if visit != nil {
			visit(tag, piece)
		}
	}
}

// JSONText returns the document in the raw value of a RedisJSON or Dragonfly
// JSON key. RedisJSON 1, which stores a tree rather than text, has none.
func JSONText(encoding format.Encoding, module format.ModuleID, raw []byte, limits format.Limits) ([]byte, bool) {
	if !HoldsJSON(encoding, module) {
		return nil, false
	}
	var d Decoder
	d.configure(Options{Limits: limits})
	d.window = memoryWindow(raw, 0)
	if encoding == format.EncodingModule {
		d.moduleID()
		if d.length("module tag") != wire.ModuleString {
			return nil, false
		}
	}
	text := d.str("JSON text", &d.scratch.value)
	return text.Bytes(), d.err == nil
}

// HoldsJSON reports whether JSONText knows such values.
func HoldsJSON(encoding format.Encoding, module format.ModuleID) bool {
	if encoding == format.EncodingModule {
		return module.Name() == "ReJSON-RL" && (module.Version() == 2 || module.Version() == 3)
	}
	return encoding == format.EncodingDragonflyJSON || encoding == format.EncodingDragonflyOldJSON
}

func (d *Decoder) skipJSON() { d.skipString("JSON text") }

func (d *Decoder) skipOptions() {
	start := d.Offset()
	if options := d.length("options"); options != 0 {
		d.fail(format.ErrUnsupported, start, "the %s has the unknown options %d", d.value.encoding, options)
	}
}

func (d *Decoder) skipBloom() {
	d.skipOptions()
	d.float("growth factor")
	d.float("error rate")
	d.lengths("previous size", "current size", "capacity")
	d.repeat("filter count", func() {
		d.length("hash count")
		if d.value.encoding == format.EncodingDragonflyBloom {
			d.skipString("filter bits")
		} else {
			d.skipFilterPieces()
		}
	})
}

func (d *Decoder) skipFilterPieces() {
	for left := d.length("filter size"); left > 0 && d.err == nil; {
		start := d.Offset()
		size := d.length("piece size")
		if size == 0 || size > left {
			d.fail(format.ErrCorrupt, start, "a filter piece has %d bytes, with %d left to come", size, left)
		}
		d.skipBytes(size, "filter piece")
		left -= size
	}
}

func (d *Decoder) skipCountMin() {
	start := d.Offset()
	overflow, counters := bits.Mul64(d.length("width"), d.length("depth"))
	if overflow != 0 || counters >= 1<<60 {
		d.fail(format.ErrCorrupt, start, "the count-min sketch is impossibly large")
	}
	d.length("total")
	d.skipBytes(8*counters, "counters")
}

func (d *Decoder) skipTopK() {
	d.skipOptions()
	d.lengths("k", "width", "depth")
	d.float("decay")
	d.repeat("item count", func() {
		d.skipString("item")
		d.length("item's count")
	})
	d.skipBytes(d.length("counters size"), "counters")
}

func (d *Decoder) skipCuckoo() {
	d.lengths("slots per bucket", "max iterations", "expansion", "bucket count", "item count", "delete count")
	d.repeat("filter count", d.skipFilterPieces)
}

func (d *Decoder) skipCron() {
	d.skipString("script")
	d.time("start time")
	d.unsigned(8, "interval")
	d.repeat("key count", func() { d.skipString("cron key") })
	d.repeat("argument count", func() { d.skipString("cron argument") })
}

// capture returns, in scratch, the bytes that read takes.
func (d *Decoder) capture(scratch *[]byte, read func()) []byte {
	taken := bytes.NewBuffer((*scratch)[:0])
	d.startTee(taken, false)
	read()
	d.endTee()
	*scratch = taken.Bytes()
	return *scratch
}

func (d *Decoder) skipModuleAux() (id format.ModuleID) {
	id = d.moduleID()
	start := d.Offset()
	if tag := d.length("module tag"); tag != wire.ModuleUnsigned {
		d.fail(format.ErrCorrupt, start, "module aux data starts with the tag %d, not with its loading phase", tag)
	}
	d.length("loading phase")
	d.skipModuleData()
	return id
}

func (d *Decoder) skipKeyMetadata() {
	const maxClasses = 7
	start := d.Offset()
	classes := d.length("metadata class count")
	if classes > maxClasses {
		d.fail(format.ErrCorrupt, start, "the key has %d classes of metadata, and at most %d exist", classes, maxClasses)
	}
	d.times(classes, func() {
		d.unsigned(4, "metadata class")
		d.skipModuleData()
	})
}
