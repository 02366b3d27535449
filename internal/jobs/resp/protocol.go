package resp

import (
	"encoding/binary"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A verb is the name of a command on a key, encoded as an argument.
type verb string

const (
	appendTo   verb = "$6\r\nAPPEND\r\n"
	armset     verb = "$6\r\nARMSET\r\n"
	arseek     verb = "$6\r\nARSEEK\r\n"
	del        verb = "$3\r\nDEL\r\n"
	hmset      verb = "$5\r\nHMSET\r\n"
	hpexpireat verb = "$10\r\nHPEXPIREAT\r\n"
	hset       verb = "$4\r\nHSET\r\n"
	pexpireat  verb = "$9\r\nPEXPIREAT\r\n"
	restore    verb = "$7\r\nRESTORE\r\n"
	rpush      verb = "$5\r\nRPUSH\r\n"
	sadd       verb = "$4\r\nSADD\r\n"
	set        verb = "$3\r\nSET\r\n"
	xadd       verb = "$4\r\nXADD\r\n"
	xclaim     verb = "$6\r\nXCLAIM\r\n"
	xsetid     verb = "$6\r\nXSETID\r\n"
	zadd       verb = "$4\r\nZADD\r\n"
)

func appendPrefixed(dst []byte, mark byte, n int) []byte {
	switch {
	case n < 10:
		return append(dst, mark, byte('0'+n), '\r', '\n')
	case n < 100:
		return append(dst, mark, byte('0'+n/10), byte('0'+n%10), '\r', '\n')
	}
	return append(escape.AppendInt(append(dst, mark), int64(n)), '\r', '\n')
}

func appendCount(dst []byte, arguments int) []byte { return appendPrefixed(dst, '*', arguments) }

// shortBulk is the largest size that has at most two digits.
const shortBulk = 99

// shortHeads has what comes before a short argument, as a word with its own
// length in the top byte.
var shortHeads = func() (heads [shortBulk + 1]uint64) {
	for size := range heads {
		var head [8]byte
		head[7] = byte(len(appendPrefixed(head[:0], '$', size)))
		heads[size] = binary.LittleEndian.Uint64(head[:])
	}
	return heads
}()

// appendBulk may overwrite dst up to its capacity.
func appendBulk(dst, b []byte) []byte {
	const room = 8 + shortBulk + 2
	start := len(dst)
	if len(b) > shortBulk || cap(dst)-start < room {
		return append(append(appendPrefixed(dst, '$', len(b)), b...), '\r', '\n')
	}
	out, head := (*[room]byte)(dst[start:start+room]), shortHeads[len(b)]
	binary.LittleEndian.PutUint64(out[:], head)
	at := int(head >> 56 & 7)
	binary.LittleEndian.PutUint16(out[at+len(b):], '\r'|'\n'<<8)
	copy(out[at:], b)
	return dst[:start+at+len(b)+2]
}

func appendWord(dst []byte, word string) []byte {
	return append(append(appendPrefixed(dst, '$', len(word)), word...), '\r', '\n')
}

func appendInt(dst []byte, n int64) []byte {
	const room = 4 + 8 + 2
	start := len(dst)
	if uint64(n) >= escape.ShortLimit || cap(dst)-start < room {
		var digits [32]byte
		return appendBulk(dst, escape.AppendInt(digits[:0], n))
	}
	out := (*[room]byte)(dst[start : start+room])
	digits, size := escape.ShortDigits(uint64(n))
	binary.LittleEndian.PutUint32(out[:], uint32(shortHeads[size]))
	binary.LittleEndian.PutUint64(out[4:], digits)
	out[4+size], out[5+size] = '\r', '\n'
	return dst[:start+6+size]
}

func appendValue(dst []byte, v format.Value) []byte {
	if v.IsInt() {
		n, _ := v.Int()
		return appendInt(dst, n)
	}
	return appendBulk(dst, v.Bytes())
}

// appendValues appends each value, or with a swap of 1 each pair in reverse. A short
// text that has the capacity is copied at a fixed size, with no branch on its own.
func appendValues(dst []byte, values []format.Value, swap int) []byte {
	const wide = 32
	const room = 8 + wide + 2
	for i := range values {
		v, start := values[i^swap], len(dst)
		if v.IsInt() {
			n, _ := v.Int()
			dst = appendInt(dst, n)
			continue
		}
		text := v.Bytes()
		if len(text) > wide || cap(text) < wide || cap(dst)-start < room {
			dst = appendBulk(dst, text)
			continue
		}
		out, in, head := (*[room]byte)(dst[start:start+room]), text[:wide], shortHeads[len(text)]
		binary.LittleEndian.PutUint64(out[:], head)
		at := int(head >> 56 & 7)
		*(*[wide / 2]byte)(out[at:]) = [wide / 2]byte(in)
		*(*[wide / 2]byte)(out[at+wide/2:]) = [wide / 2]byte(in[wide/2:])
		binary.LittleEndian.PutUint16(out[at+len(text):], '\r'|'\n'<<8)
		dst = dst[:start+at+len(text)+2]
	}
	return dst
}

func appendSelect(dst []byte, db int) []byte {
	return appendInt(appendWord(appendCount(dst, 2), "SELECT"), int64(db))
}

// command starts a command on the current key that has more arguments after it.
func (b *builder) command(name verb, more int) {
	b.commands++
	b.buf = append(append(appendCount(b.buf, 2+more), name...), b.name...)
}

// words starts a command that has more arguments after the given ones.
func (b *builder) words(more int, words ...string) {
	b.commands++
	b.buf = appendCount(b.buf, len(words)+more)
	for _, word := range words {
		b.word(word)
	}
}

func (b *builder) word(word string) { b.buf = appendWord(b.buf, word) }

func (b *builder) number(n int64) { b.buf = appendInt(b.buf, n) }

func (b *builder) id(id format.StreamID) {
	b.scratch = escape.AppendUint(append(escape.AppendUint(b.scratch[:0], id.MS), '-'), id.Seq)
	b.buf = appendBulk(b.buf, b.scratch)
}

func (b *builder) argument(v format.Value) {
	if v.IsInt() || len(v.Bytes()) < maxBatchBytes {
		b.buf = appendValue(b.buf, v)
		return
	}
	b.buf = appendPrefixed(b.buf, '$', v.Len())
	b.write(v.Bytes())
	b.buf = append(b.buf, '\r', '\n')
}

// write appends a part of a command, through the outlet if it is large.
func (b *builder) write(p []byte) {
	if len(p) < maxBatchBytes {
		b.buf = append(b.buf, p...)
	} else if b.err == nil {
		b.err = b.outlet.write(p)
	}
}

// A commandWriter is a builder as a writer of a command's bytes.
type commandWriter builder

func (w *commandWriter) Write(p []byte) (int, error) {
	(*builder)(w).write(p)
	return len(p), w.err
}
