package resp

import (
	"strconv"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/rules"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

const (
	// maxArgument is the default of a server's proto-max-bulk-len.
	maxArgument = 512 << 20
	// maxChosenRestore leaves room for a value to grow in an older encoding.
	maxChosenRestore = maxArgument / 8
)

// needsRestore decides for the value that is held, which d has just read.
func (x *exporter) needsRestore(r *format.Record, d *decode.Decoder) (bool, error) {
	switch {
	case r.Type == format.TypeArray, rules.IsEncoded(r.Type), x.export.Restore && x.replay.Size() <= maxChosenRestore:
		return true, nil
	case r.Type != format.TypeStream:
		return false, nil
	case d.IrregularStream():
		return true, nil
	}
	rebuildable, err := x.planStream()
	return !rebuildable, err
}

// payloadVersion returns the oldest version that takes the value as it is, so
// that as many servers as possible accept the payload.
func (x *exporter) payloadVersion(encoding format.Encoding) format.Version {
	target := x.export.Target.Version
	newestShared := format.RDB(11)
	for v := format.RDB(0).Writable(); target.Holds(encoding) && v.Number < target.Number; v.Number++ {
		if v.Holds(encoding) && (target.Dialect == format.Redis || v.Number <= newestShared.Number) {
			return v
		}
	}
	return target
}

func (x *exporter) restore(r *format.Record) (err error) {
	defer x.payload.Reset()
	version := x.payloadVersion(r.Encoding)
	if x.encoder == nil {
		x.encoder, err = encode.NewPayload(&x.payload, version, encode.Options{OnLoss: x.losses.Add})
		if err != nil {
			return err
		}
	}
	x.encoder.ResetPayload(version)
	value := *r
	value.Metadata = nil // its place in a payload is not certain; Record reports it
	if err := x.encoder.Copy(&value, x.replay.Rewind()); err != nil {
		return err
	}
	if err := x.encoder.Close(); err != nil {
		return err
	}
	if size := x.payload.Len(); size > maxArgument {
		return rdberr.WithKey(rdberr.New(format.ErrLimit, "only RESTORE can rebuild this %s, and its %d bytes are more than a server takes; move it in a snapshot, and leave it out here with the option Filter.Exclude", r.Type, size), r.DB, r.Key)
	}
	x.command("RESTORE", 2)
	x.word("0")
	x.Buf = append(strconv.AppendInt(append(x.Buf, '$'), x.payload.Len(), 10), '\r', '\n')
	_, err = x.payload.WriteTo(x.Output)
	x.Buf = append(x.Buf, '\r', '\n')
	return err
}
