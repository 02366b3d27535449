package resp

import (
	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/escape"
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

func appendBulk(dst, b []byte) []byte {
	return append(append(appendPrefixed(dst, '$', len(b)), b...), '\r', '\n')
}

func appendWord(dst []byte, word string) []byte {
	return append(append(appendPrefixed(dst, '$', len(word)), word...), '\r', '\n')
}

func appendValue(dst []byte, v format.Value) []byte {
	if v.IsInt() {
		n, _ := v.Int()
		return append(escape.AppendInt(appendPrefixed(dst, '$', v.Len()), n), '\r', '\n')
	}
	return appendBulk(dst, v.Bytes())
}

// command starts a command on the current key that has more arguments after it.
func (x *exporter) command(name string, more int) {
	x.Buf = appendWord(appendCount(x.Buf, 2+more), name)
	x.Buf = appendBulk(x.Buf, x.key.Key)
}

// words starts a command that has more arguments after the given ones.
func (x *exporter) words(more int, words ...string) {
	x.Buf = appendCount(x.Buf, len(words)+more)
	for _, word := range words {
		x.word(word)
	}
}

func (x *exporter) word(word string) { x.Buf = appendWord(x.Buf, word) }

func (x *exporter) number(n int64) { x.Buf = appendValue(x.Buf, format.Int(n)) }

func (x *exporter) id(id format.StreamID) {
	x.scratch = id.AppendTo(x.scratch[:0])
	x.Buf = appendBulk(x.Buf, x.scratch)
}

// argument appends v, in pieces if it is large.
func (x *exporter) argument(v format.Value) {
	if v.IsInt() || len(v.Bytes()) < maxBatchBytes {
		x.Buf = appendValue(x.Buf, v)
		return
	}
	x.Buf = appendPrefixed(x.Buf, '$', v.Len())
	x.write(v.Bytes())
	x.Buf = append(x.Buf, '\r', '\n')
}

func (x *exporter) write(p []byte) {
	if x.err == nil {
		_, x.err = x.Write(p)
	}
}
