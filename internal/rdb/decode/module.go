package decode

import (
	"math"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/redisjson"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

func (d *fieldDecoder) moduleID() format.ModuleID {
	n, size := d.untracedLength("module id")
	if d.options.Trace != nil {
		d.traceModule(size, format.ModuleID(n))
	}
	return format.ModuleID(n)
}

func (d *fieldDecoder) skipModule() {
	d.moduleID()
	d.skipModuleData()
}

func (d *fieldDecoder) skipModuleData() { d.walkModuleData(nil) }

// WalkModule reads an untouched module value, and gives visit each piece with
// its tag. Unlike the raw bytes, the pieces do not depend on compression.
func (d *Decoder) WalkModule(visit func(tag uint64, piece format.Value)) error {
	d.value.phase = finished
	d.moduleID()
	d.walkModuleData(visit)
	return d.err
}

// walkModuleData follows the tags, which needs no knowledge of the module.
func (d *fieldDecoder) walkModuleData(visit func(tag uint64, piece format.Value)) {
	for d.err == nil {
		start := d.offset()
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

// RedisJSON saves a document as text in the first of its encodings here and the
// one after, and as CBOR in the last.
const firstTextJSON, binaryJSON = 2, 4

// JSONText returns the document in the raw value of a RedisJSON or Dragonfly
// JSON key. RedisJSON 1, which stores a tree rather than text, has none.
func JSONText(encoding format.Encoding, module format.ModuleID, raw []byte, limits format.Limits) ([]byte, bool) {
	if !HoldsJSON(encoding, module) {
		return nil, false
	}
	d := fragmentDecoder(raw, limits)
	if encoding == format.EncodingModule {
		d.moduleID()
		if d.length("module tag") != wire.ModuleString {
			return nil, false
		}
	}
	text := d.str("JSON text", &d.scratch.value)
	if encoding == format.EncodingModule && module.Version() == binaryJSON && d.err == nil {
		return redisjson.AppendText(nil, text.Bytes())
	}
	return text.Bytes(), d.err == nil
}

// HoldsJSON reports whether JSONText knows such values.
func HoldsJSON(encoding format.Encoding, module format.ModuleID) bool {
	if encoding == format.EncodingModule {
		return module.Name() == "ReJSON-RL" && module.Version() >= firstTextJSON && module.Version() <= binaryJSON
	}
	return encoding == format.EncodingDragonflyJSON || encoding == format.EncodingDragonflyOldJSON
}

func (d *fieldDecoder) skipModuleAux() (id format.ModuleID) {
	id = d.moduleID()
	start := d.offset()
	if tag := d.length("module tag"); tag != wire.ModuleUnsigned {
		d.fail(format.ErrCorrupt, start, "module aux data starts with the tag %d, not with its loading phase", tag)
	}
	d.length("loading phase")
	d.skipModuleData()
	return id
}

func (d *fieldDecoder) skipKeyMetadata() {
	const maxClasses = 7
	start := d.offset()
	classes := d.length("metadata class count")
	if classes > maxClasses {
		d.fail(format.ErrCorrupt, start, "the key has %d classes of metadata, and at most %d exist", classes, maxClasses)
	}
	d.times(classes, func() {
		d.unsigned(4, "metadata class")
		d.skipModuleData()
	})
}

// A MetadataClass is one module's part of a key's metadata.
type MetadataClass struct {
	// Name has four characters.
	Name string
	// Ignorable says that a server without the module skips it and loads the key.
	Ignorable bool
	// Encoded is the part of the metadata that belongs to the class.
	Encoded []byte
}

// MetadataClasses splits the Metadata of a key, up to any fault. Metadata is the
// number of classes, as a length, followed by each class.
func MetadataClasses(data []byte) (classes []MetadataClass) {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-"
	d := fragmentDecoder(data, format.Limits{})
	d.repeat("metadata class count", func() {
		start := d.pos
		spec := d.unsigned(4, "metadata class")
		d.skipModuleData()
		if d.err == nil {
			name := []byte{alphabet[spec>>26], alphabet[spec>>20&63], alphabet[spec>>14&63], alphabet[spec>>8&63]}
			classes = append(classes, MetadataClass{string(name), spec&1 != 0, data[start:d.pos]})
		}
	})
	return classes
}
