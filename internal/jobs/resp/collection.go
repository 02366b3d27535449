package resp

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
)

// A command ends once it has this many elements or bytes, so that no one
// command blocks the server or fills its query buffer.
const (
	maxBatchElements = 512
	maxBatchBytes    = 256 << 10
)

// A batch is arguments that wait to be counted.
type batch struct {
	buf   []byte
	count int
}

func (b *batch) add(v format.Value) { b.buf, b.count = appendValue(b.buf, v), b.count+1 }

func (x *exporter) addingCommand(t format.Type) string {
	switch target := x.export.Target.Server; {
	case t == format.TypeList:
		return "RPUSH"
	case t == format.TypeSet:
		return "SADD"
	case t == format.TypeZSet:
		return "ZADD"
	case target.AtLeast(4, 0):
		return "HSET"
	}
	return "HMSET"
}

func (x *exporter) collection(t format.Type, d *decode.Decoder) error {
	name, b := x.addingCommand(t), &x.batch
	b.buf, b.count, x.expiries = b.buf[:0], 0, x.expiries[:0]
	var lostExpiries uint64
	for elements := 1; ; elements++ {
		e, err := d.NextElement()
		if err != nil {
			if err != io.EOF {
				return err
			}
			break
		}
		switch t {
		case format.TypeHash:
			b.add(e.Field)
		case format.TypeZSet:
			x.scratch = score.Append(x.scratch[:0], e.Score)
			b.add(format.Bytes(x.scratch))
		}
		b.add(e.Value)
		if e.HasExpiry && !x.queueExpiry(t, e) {
			lostExpiries++
		}
		if elements >= maxBatchElements || len(b.buf) >= maxBatchBytes {
			elements = 0
			if x.flush(name) != nil {
				return x.err
			}
		}
	}
	if t == format.TypeHash {
		x.lose(format.LossFieldExpiry, lostExpiries)
	} else {
		x.lose(format.LossMemberExpiry, lostExpiries)
	}
	return x.flush(name)
}

// queueExpiry readies the command that sets a field's expiry, if there is one.
func (x *exporter) queueExpiry(t format.Type, e *format.Element) bool {
	expiry := encode.FieldExpiry(x.export.Target.Version, e)
	if t != format.TypeHash || expiry == 0 {
		return false
	}
	command := appendBulk(appendWord(appendCount(x.expiries, 6), "HPEXPIREAT"), x.key.Key)
	command = appendWord(appendWord(appendValue(command, format.Int(expiry)), "FIELDS"), "1")
	x.expiries = appendValue(command, e.Field)
	return true
}

func (x *exporter) flush(name string) error {
	if b := &x.batch; b.count > 0 {
		x.command(name, b.count)
		x.write(b.buf)
		x.write(x.expiries)
		b.buf, b.count, x.expiries = b.buf[:0], 0, x.expiries[:0]
	}
	return x.err
}
