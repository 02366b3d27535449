package decode

import (
	"math/bits"

	"github.com/rdbzl/rdbzl/format"
)

func (d *valueDecoder) skipJSON() { d.skipString("JSON text") }

func (d *valueDecoder) skipOptions() {
	start := d.offset()
	if options := d.length("options"); options != 0 {
		d.fail(format.ErrUnsupported, start, "the %s has the unknown options %d", d.value.encoding, options)
	}
}

func (d *valueDecoder) skipBloom() {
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

func (d *valueDecoder) skipFilterPieces() {
	for left := d.length("filter size"); left > 0 && d.err == nil; {
		start := d.offset()
		size := d.length("piece size")
		if size == 0 || size > left {
			d.fail(format.ErrCorrupt, start, "a filter piece has %d bytes, with %d left to come", size, left)
		}
		d.skipBytes(size, "filter piece")
		left -= size
	}
}

func (d *valueDecoder) skipCountMin() {
	start := d.offset()
	overflow, counters := bits.Mul64(d.length("width"), d.length("depth"))
	if overflow != 0 || counters >= 1<<60 {
		d.fail(format.ErrCorrupt, start, "the count-min sketch is impossibly large")
	}
	d.length("total")
	d.skipBytes(8*counters, "counters")
}

func (d *valueDecoder) skipTopK() {
	d.skipOptions()
	d.lengths("k", "width", "depth")
	d.float("decay")
	d.repeat("item count", func() {
		d.skipString("item")
		d.length("item's count")
	})
	d.skipBytes(d.length("counters size"), "counters")
}

func (d *valueDecoder) skipCuckoo() {
	d.lengths("slots per bucket", "max iterations", "expansion", "bucket count", "item count", "delete count")
	d.repeat("filter count", d.skipFilterPieces)
}

func (d *valueDecoder) skipCron() {
	d.sawKeyDB()
	d.skipString("script")
	d.time("start time")
	d.unsigned(8, "interval")
	d.repeat("key count", func() { d.skipString("cron key") })
	d.repeat("argument count", func() { d.skipString("cron argument") })
}

// skipPathHash passes over Valkey's tree of paths, each with a hash of its own.
func (d *valueDecoder) skipPathHash() {
	v := &d.value
	var paths MemberSet
	d.repeat("path count", func() {
		path := d.str("path", &d.scratch.field)
		if d.comparesMembers() && !paths.Add(path, d.options.Strictness) {
			d.duplicate("path", path)
		}
		start := d.offset()
		fields := d.length("field count")
		if fields == 0 {
			d.fail(format.ErrCorrupt, start, "a path of the path hash has no fields")
		}
		v.members.Reset(fields)
		d.times(fields, func() {
			field := d.str(labelField, &d.scratch.field)
			if d.comparesMembers() && !v.members.Add(field, d.options.Strictness) {
				d.duplicate("field", field)
			}
			d.skipString(labelValue)
		})
	})
}
