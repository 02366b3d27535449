package encode

import (
	"encoding/binary"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/codec/lzf"
	"github.com/rdbzl/rdbzl/internal/rdb/wire"
)

// appendString appends v as a server would: as an integer if it is one of 32
// bits, else compressed if that saves enough, else as it is.
func (e *Encoder) appendString(dst []byte, v format.Value) []byte {
	const shortestCompressed = 21
	return e.appendStringFrom(dst, v, shortestCompressed)
}

// appendName is for keys, of which few are long enough to gain by compression.
func (e *Encoder) appendName(dst, name []byte) []byte {
	const shortestCompressed = 256
	return e.appendStringFrom(dst, format.Bytes(name), shortestCompressed)
}

func (e *Encoder) appendStringFrom(dst []byte, v format.Value, shortestCompressed int) []byte {
	if n, ok := v.Int(); ok {
		return appendIntString(dst, n)
	}
	text := v.Bytes()
	if len(text) >= shortestCompressed && !e.options.NoCompression {
		if e.compressor == nil {
			e.compressor = new(lzf.Compressor)
		}
		const leastSaving = 4
		var ok bool
		e.scratch.compressed, ok = e.compressor.Append(e.scratch.compressed[:0], text, len(text)-leastSaving)
		if ok {
			dst = wire.AppendLength(append(dst, wire.StringLZF), uint64(len(e.scratch.compressed)))
			return append(wire.AppendLength(dst, uint64(len(text))), e.scratch.compressed...)
		}
	}
	return append(wire.AppendLength(dst, uint64(len(text))), text...)
}

func appendIntString(dst []byte, n int64) []byte {
	switch n {
	case int64(int8(n)):
		return append(dst, wire.StringInt8, byte(n))
	case int64(int16(n)):
		return append(dst, wire.StringInt16, byte(n), byte(n>>8))
	case int64(int32(n)):
		return binary.LittleEndian.AppendUint32(append(dst, wire.StringInt32), uint32(n))
	}
	v := format.Int(n)
	return v.AppendTo(append(dst, byte(v.Len())))
}
