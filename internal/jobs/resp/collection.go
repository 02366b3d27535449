package resp

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/score"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A command ends once it has this many elements or bytes, so that no one
// command blocks the server or fills its query buffer.
const (
	maxBatchElements = 512
	maxBatchBytes    = 256 << 10
)

// A batch is arguments or commands that wait, and their number.
type batch struct {
	buf   []byte
	count int
}

func (b *batch) reset() { b.buf, b.count = b.buf[:0], 0 }

// adding returns the command that adds elements to a value, and how many
// arguments each element is.
func (b *builder) adding(t format.Type) (name verb, arguments int) {
	switch {
	case t == format.TypeList:
		return rpush, 1
	case t == format.TypeSet:
		return sadd, 1
	case t == format.TypeZSet:
		return zadd, 2
	case t == format.TypeArray:
		return armset, 2
	case b.options.Target.Server.AtLeast(4, 0):
		return hset, 2
	}
	return hmset, 2
}

func (b *builder) collection(t format.Type, d *decode.Decoder) error {
	b.batch.reset()
	b.expiries.reset()
	var lostExpiries uint64
	var cursor []byte
	for {
		e, err := d.NextElement()
		if err == io.EOF {
			break
		}
		if err != nil {
			return err
		}
		if e.Kind == format.ArrayCursor {
			cursor = escape.AppendUint(nil, e.Index+1) // ARSEEK names the next index, and the file the last
			continue
		}
		buf := b.batch.buf
		switch t {
		case format.TypeHash:
			buf = appendValue(buf, e.Field)
		case format.TypeZSet:
			buf = appendBulk(buf, score.Append(b.scratch[:0], e.Score))
		case format.TypeArray:
			buf = appendBulk(buf, escape.AppendUint(b.scratch[:0], e.Index))
		}
		b.batch = batch{appendValue(buf, e.Value), b.batch.count + 1}
		if e.HasExpiry && !b.queueExpiry(t, e) {
			lostExpiries++
			if b.stopAtLoss {
				break
			}
		}
		if len(b.batch.buf) < maxBatchBytes/2 {
			b.addRun(t, d.NextRun(maxBatchElements-b.batch.count))
		}
		if b.batch.count < maxBatchElements && len(b.batch.buf) < maxBatchBytes {
			continue
		}
		b.fits(max(e.Field.Len(), e.Value.Len()), "element")
		if b.flushBatch(t) != nil {
			return b.err
		}
	}
	if t == format.TypeHash {
		b.lose(format.LossFieldExpiry, lostExpiries)
	} else {
		b.lose(format.LossMemberExpiry, lostExpiries)
	}
	if b.flushBatch(t) == nil && cursor != nil {
		b.command(arseek, 1)
		b.argument(format.Bytes(cursor))
	}
	return b.err
}

func (b *builder) addRun(t format.Type, run []format.Value) {
	count, swap := len(run), 0
	if t == format.TypeHash || t == format.TypeZSet {
		count /= 2
	}
	if t == format.TypeZSet { // whose score comes first
		swap = 1
	}
	b.batch = batch{appendValues(b.batch.buf, run, swap), b.batch.count + count}
}

// queueExpiry readies the command that sets a field's expiry, if there is one.
func (b *builder) queueExpiry(t format.Type, e *format.Element) bool {
	expiry := encode.FieldExpiry(b.options.Target.Version, e)
	if t != format.TypeHash || expiry == 0 {
		return false
	}
	if expiry < b.nowMS {
		b.facts.ExpiredFields++
	}
	command := appendInt(append(append(appendCount(b.expiries.buf, 6), hpexpireat...), b.name...), expiry)
	command = appendValue(appendWord(appendWord(command, "FIELDS"), "1"), e.Field)
	b.expiries = batch{command, b.expiries.count + 1}
	return true
}

func (b *builder) flushBatch(t format.Type) error {
	if b.batch.count > 0 && b.between() == nil {
		name, arguments := b.adding(t)
		b.command(name, arguments*b.batch.count)
		b.write(b.batch.buf)
		b.write(b.expiries.buf)
		b.commands += b.expiries.count
	}
	b.batch.reset()
	b.expiries.reset()
	return b.err
}
