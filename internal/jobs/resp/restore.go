package resp

import (
	"cmp"
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
)

// mayNeedRestore reports whether the value must be held and looked at before
// its first command is written.
func (b *builder) mayNeedRestore(r *format.Record) bool {
	return b.options.Restore || !rules.IsUniversal(r.Type) || r.Type == format.TypeHash && decode.HasExpiringElements(r.Encoding)
}

// needsRestore decides for the value that is held, which d has just read.
func (b *builder) needsRestore(r *format.Record, d *decode.Decoder) (bool, error) {
	small := b.replay.Size() <= b.options.MaxRestore
	switch {
	case rules.IsEncoded(r.Type), small && (b.options.Restore || r.Type == format.TypeArray):
		return true, nil
	case r.Type == format.TypeArray:
		// Whether a server reads a text as the same float is its own affair.
		return b.anyElement(func(e *format.Element) bool { return e.Kind == format.ArrayFloat })
	case r.Type == format.TypeHash && decode.HasExpiringElements(r.Encoding):
		// Redis loads later expiries than its commands accept.
		target := b.options.Target
		return b.anyElement(func(e *format.Element) bool {
			return encode.FieldExpiry(target.Version, e) > target.LatestFieldExpiryCommand()
		})
	case r.Type != format.TypeStream:
		return false, nil
	case d.IrregularStream():
		return true, nil
	}
	rebuildable, err := b.planStream()
	return !rebuildable, err
}

func (b *builder) anyElement(matches func(*format.Element) bool) (found bool, err error) {
	err = b.replay.Rewind().Each(func(e *format.Element) error {
		found = found || matches(e)
		return nil
	})
	return found, err
}

// payloadVersion returns the oldest version that takes the value as it is, so
// that as many servers as possible accept the payload.
func (b *builder) payloadVersion(encoding format.Encoding) format.Version {
	target := b.options.Target.Version
	newestShared := format.RDB(11)
	for v := format.RDB(0).Writable(); target.Holds(encoding) && v.Number < target.Number; v.Number++ {
		if v.Holds(encoding) && (target.Dialect == format.Redis || v.Number <= newestShared.Number) {
			return v
		}
	}
	return target
}

// restore appends the RESTORE of the value that is held.
func (b *builder) restore(r *format.Record) error {
	value := *r
	value.Metadata = nil // its place in a payload is not certain; addKey reports it
	return b.restoreWith(func(e *encode.Encoder) error { return e.Copy(&value, b.replay.Rewind()) })
}

// restoreString carries a string that is too long for an argument, if it is
// short enough once it is compressed.
func (b *builder) restoreString(s format.Value) error {
	return b.restoreWith(func(e *encode.Encoder) error {
		return cmp.Or(e.WriteRecord(&format.Record{Type: format.TypeString}), e.WriteElement(&format.Element{Value: s}))
	})
}

func (b *builder) restoreWith(writeValue func(*encode.Encoder) error) (err error) {
	defer b.payload.Reset()
	version := b.payloadVersion(b.key.Encoding)
	if b.encoder == nil {
		b.encoder, err = encode.NewPayload(&b.payload, version, encode.Options{Target: b.options.Target, OnLoss: b.onLoss})
		if err != nil {
			return err
		}
	}
	b.encoder.ResetPayload(version)
	if err := cmp.Or(writeValue(b.encoder), b.encoder.Close()); err != nil {
		return err
	}
	size := b.payload.Len()
	if size > b.options.MaxArgument {
		b.tooLarge("RESTORE payload, which alone can rebuild this "+b.key.Type.String()+",", size)
		return b.err
	}
	b.command(restore, 2)
	b.word("0")
	b.buf = append(strconv.AppendInt(append(b.buf, '$'), size, 10), '\r', '\n')
	_, err = b.payload.WriteTo((*commandWriter)(b))
	b.buf = append(b.buf, '\r', '\n')
	return err
}
